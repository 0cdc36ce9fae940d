import numpy as np

from pcad_stream.ingest.seed import heliocentric_lead
from tests.support.tables import table


def test_the_heliocentric_correction_is_irsas(data):
    rows = table(data / "formats/ztf_irsa.csv")
    hjd, mjd, exposure = (np.array([float(row[name]) for row in rows]) for name in ("hjd", "mjd", "exptime"))
    ours = heliocentric_lead(mjd, float(rows[0]["ra"]), float(rows[0]["dec"]))
    assert np.abs((hjd - 2400000.5 - mjd - ours) * 86400 - exposure / 2).max() < 10
