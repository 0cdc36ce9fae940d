import json

import numpy as np
import pytest

from tests.support import alerts
from tests.support.decoding import good_points, saved


def test_a_raw_alert_with_nan_for_missing_values_gives_its_point(data):
    message = alerts.Message(None, (data / "alerts/rubin/framed_v9_0.bin").read_bytes())
    [point] = good_points("survey", message, schema_dir=data / "alerts/rubin/schemas")
    assert (point.band, point.mag) == ("r", pytest.approx(19.784, abs=5e-4))


def test_a_real_lasair_alert_is_read_with_and_without_its_envelope(data):
    alert = json.loads((data / "alerts/lasair/rubin_full.json").read_text())
    fluxes = [source["scienceFlux"] for source in alert["diaSourcesList"]]
    for row in (alert, {"diaObjectId": 1, "UTC": "2026-01-01 00:00:00", "alert": alert}):
        points = good_points("lasair", alerts.Message(None, json.dumps(row).encode()))
        assert [point.mag for point in points] == pytest.approx(31.4 - 2.5 * np.log10(fluxes))


def test_real_alerts_give_the_same_points_from_fink_and_lasair(data):
    real, schema = saved(data / "alerts/rubin/via_fink.avro")
    from_fink = good_points("fink", alerts.fink(real[0], schema))
    assert len(from_fink) > 700
    assert from_fink == good_points("lasair", alerts.lasair(real[0]))


def test_a_flag_also_drops_the_forced_point_of_its_visit(stars):
    alert = alerts.rubin(stars[0], range(3))
    alert["prvDiaForcedSources"].append(dict(alert["diaSource"]))
    alert["diaSource"]["pixelFlags_saturatedCenter"] = True
    assert len(good_points("fink", alerts.fink(alert))) == 2
