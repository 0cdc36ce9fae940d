import numpy as np
import pytest

from pcad_stream.feeds.ztf import flux_of, total
from tests.support.alerts import Message
from tests.support.decoding import good_points, opened, saved
from tests.support.tables import table


def test_real_ztf_packets_decode_to_the_right_photometry(data):
    followed = 0
    for path in sorted(data.glob("alerts/ztf/*.avro")):
        [alert], message = saved(path)[0], Message(None, path.read_bytes())
        (layout, packet), seen, points = opened("survey", message), alert["candidate"], good_points("survey", message)
        assert layout.identify(packet) == (alert["objectId"], seen["ra"], seen["dec"])
        assert "cutoutScience" not in packet.read("candidate", "prv_candidates", "fp_hists")
        if seen["distnr"] > 5:
            assert points == []
            continue
        change = 10 ** (0.4 * (seen["magnr"] - seen["magpsf"])) * (1 if seen["isdiffpos"] == "t" else -1)
        assert points[0][:3] == (
            "gr"[seen["fid"] - 1],
            seen["jd"] - 2400000.5,
            pytest.approx(seen["magnr"] - 2.5 * np.log10(1 + change)),
        )
        followed += 1
    assert followed == 8


def test_forced_photometry_adds_epochs_and_agrees_with_the_detections(data):
    epochs, differences = {}, []
    for path in data.glob("alerts/ztf/*.avro"):
        mags = epochs[path.stem] = {}
        for point in good_points("survey", Message(None, path.read_bytes())):
            if point.mjd in mags:
                differences.append(point.mag - mags[point.mjd])
            mags[point.mjd] = point.mag
    assert len(epochs["2475433850215010007"]) == 4 + 13
    assert len(differences) > 25
    assert np.abs(differences).max() < 0.04


@pytest.mark.parametrize("fid", ["1", "2"])
def test_reference_plus_change_gives_alerces_corrected_magnitudes(data, fid):
    rows = [
        row for row in table(data / "alerts/ztf/ZTF18aasycma_history.csv") if row["fid"] == fid and row["magpsf_corr"]
    ]
    change, sign, whole = (
        np.array([float(row[name]) for row in rows]) for name in ("magpsf", "isdiffpos", "magpsf_corr")
    )
    implied = (-2.5 * np.log10(10 ** (-0.4 * whole) - sign * 10 ** (-0.4 * change))).round(3)
    values, counts = np.unique(implied, return_counts=True)
    references = values[np.argsort(-counts)[:4]]
    errors = [
        min(abs(total(s * flux_of(d), 0, flux_of(ref), 0)[1] - m) for ref in references)
        for d, s, m in zip(change, sign, whole, strict=True)
    ]
    assert np.mean(np.array(errors) < 0.002) > 0.97
