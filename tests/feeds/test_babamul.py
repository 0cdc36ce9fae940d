import pytest

from pcad_stream.formats.curve_message import Malformed
from tests.support import alerts
from tests.support.decoding import good_points, saved


@pytest.mark.parametrize("zero_point", [46.4, 31.4])
def test_real_ztf_alerts_keep_their_magnitudes_in_their_own_band(data, zero_point):
    signs = set()
    for path in data.glob("alerts/ztf/*.avro"):
        [alert], _ = saved(path)
        direct = good_points("survey", alerts.container(alert | {"fp_hists": None}))
        points = good_points("babamul", alerts.babamul_ztf(alert, zero_point))
        assert bool(points) == bool(direct)
        if points:
            signs.add(alert["candidate"]["isdiffpos"])
            assert points[0] == direct[0]
            assert {point.band for point in points} == {direct[0].band}
            mags = {point.mjd: point.mag for point in points}
            # Where two fields overlap, the star has two references, and Babamul tells only one.
            assert max(abs(mags[point.mjd] - point.mag) for point in direct if point.band == direct[0].band) < 0.1
    assert signs == {"t", "f"}


def test_an_unknown_unit_of_flux_is_refused(stars):
    with pytest.raises(Malformed, match=r"zero point of psfFlux is 23\.9"):
        good_points("babamul", alerts.babamul_ztf(alerts.ztf(stars[0], range(3)), 23.9))
