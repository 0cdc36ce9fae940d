from pathlib import Path

import numpy as np

from pcad_stream.ingest.seed import heliocentric_lead
from tests.support.ztf_alerts import packet


def test_seeding_from_an_archive_with_heliocentric_times(bridge, star, cli, tmp_path):
    hjd = star.time + heliocentric_lead(star.time, star.ra, star.dec) + 2400000.5
    rows = (f"1,120,-30,zg,{hjd[n]},{star.mag[n]},{star.err[n]}\n" for n in range(60))
    Path("irsa.csv").write_text("oid,ra,dec,filtercode,hjd,mag,magerr\n" + "".join(rows))
    assert "1 seeded" in cli("ingest", "--catalog", tmp_path / "cat.csv", "--seed-from", "irsa.csv").err
    [curve] = bridge.run(packet(star, range(55, 61)))
    np.testing.assert_allclose(curve.time, star.time[:61], atol=1e-5, rtol=0)
