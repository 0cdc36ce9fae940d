from pathlib import Path

import numpy as np
import pytest

from pcad_stream.feeds.barycentre import light_lead, to_telescope
from tests.support import alerts


@pytest.mark.parametrize("column", ["mjd", "hjd", "bjd"])
@pytest.mark.parametrize("survey", ["ztf", "rubin"])
def test_seeds_and_alerts_meet_on_one_time_scale(bridge, star, cli, tmp_path, column, survey):
    utc = to_telescope(star.time, star.ra, star.dec, is_tai=False)
    time = {"mjd": utc, "hjd": utc + light_lead(utc, star.ra, star.dec) + alerts.JD, "bjd": star.time + alerts.JD}
    rows = (f"1,120,-30,zg,{time[column][n]},{star.mag[n]},{star.err[n]}\n" for n in range(60))
    Path("irsa.csv").write_text(f"oid,ra,dec,filtercode,{column},mag,magerr\n" + "".join(rows))
    flags = ("--feed", "fink", "--survey", survey, "--catalog", tmp_path / "cat.csv")
    assert "1 seeded" in cli("ingest", *flags, "--seed-from", "irsa.csv").err
    alert = alerts.ztf(star, range(55, 61)) if survey == "ztf" else alerts.rubin(star, range(55, 61), diaObjectId=5)
    [curve] = bridge.run(alerts.fink(alert), feed="fink", survey=survey)
    np.testing.assert_allclose(curve.time, star.time[:61], atol=3e-6, rtol=0)


def test_a_file_of_saved_alerts_seeds_a_history(bridge, star, cli, tmp_path):
    Path("saved.avro").write_bytes(alerts.packet(star, range(40)))
    assert "1 seeded" in cli("ingest", "--catalog", tmp_path / "cat.csv", "--seed-from", "saved.avro").err
    [curve] = bridge.run(alerts.packet(star, range(38, 41)))
    np.testing.assert_allclose(curve.time, star.time[:41], atol=3e-6, rtol=0)
