import numpy as np
import pytest
from astropy import units
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.time import Time
from astropy.utils import iers

from pcad_stream.feeds.barycentre import light_lead, to_barycentre, to_telescope
from tests.support.tables import table

pytestmark = pytest.mark.filterwarnings("error::erfa.ErfaWarning")


@pytest.mark.parametrize("scale", ["utc", "tai"])
@pytest.mark.parametrize(("ra", "dec"), [(0, 0), (120, 20), (270, 66.5), (80, -69)])
def test_barycentric_times_agree_with_astropy_and_convert_back(scale, ra, dec):
    mjd = np.random.default_rng(0).uniform(53_500, 60_300, 40)
    palomar = EarthLocation.from_geodetic(-116.865, 33.356, 1712)
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        time = Time(mjd, format="mjd", scale=scale, location=palomar)
        theirs = (time.tdb + time.light_travel_time(SkyCoord(ra, dec, unit=units.deg))).mjd
    ours = to_barycentre(mjd, ra, dec, scale == "tai")
    assert np.abs(ours - theirs).max() * 86400 < 0.1
    assert np.abs(to_telescope(ours, ra, dec, scale == "tai") - mjd).max() * 86400 < 0.1


def test_far_dates_and_no_dates_raise_no_warning():
    assert np.isfinite(to_barycentre(np.array([15_100.0, 88_000.0]), 1, 2, False)).all()
    assert len(to_barycentre(np.empty(0), 1, 2, False)) == 0


def test_the_light_lead_accounts_for_irsas_heliocentric_times(data):
    rows = table(data / "formats/ztf_irsa.csv")
    hjd, mjd, exposure = (np.array([float(row[name]) for row in rows]) for name in ("hjd", "mjd", "exptime"))
    ours = light_lead(mjd, float(rows[0]["ra"]), float(rows[0]["dec"]))
    assert np.abs((hjd - 2400000.5 - mjd - ours) * 86400 - exposure / 2).max() < 10
