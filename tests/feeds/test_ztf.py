import io

import fastavro
import numpy as np
import pytest

from pcad_stream.feeds.avro import Packets
from pcad_stream.feeds.surveys import SURVEYS
from pcad_stream.feeds.ztf import total_magnitude
from tests.support.tables import table


def test_real_ztf_packets_decode_to_the_right_photometry(data):
    followed = 0
    for path in sorted(data.glob("alerts/ztf/*.avro")):
        alert, opened = (
            next(fastavro.reader(io.BytesIO(path.read_bytes()))),
            Packets(None, None).open(path.read_bytes()),
        )
        seen, points = alert["candidate"], list(SURVEYS["ztf"].photometry(opened))
        assert SURVEYS["ztf"].identify(opened) == (alert["objectId"], seen["ra"], seen["dec"])
        assert "cutoutScience" not in opened.read("candidate", "prv_candidates")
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


@pytest.mark.parametrize("fid", ["1", "2"])
def test_the_formula_gives_alerces_magnitudes_from_a_few_references(data, fid):
    rows = [
        row for row in table(data / "alerts/ztf/ZTF18aasycma_history.csv") if row["fid"] == fid and row["magpsf_corr"]
    ]
    change, sign, total = (
        np.array([float(row[name]) for row in rows]) for name in ("magpsf", "isdiffpos", "magpsf_corr")
    )
    implied = (-2.5 * np.log10(10 ** (-0.4 * total) - sign * 10 ** (-0.4 * change))).round(3)
    values, counts = np.unique(implied, return_counts=True)
    references = values[np.argsort(-counts)[:4]]
    errors = [
        min(abs(total_magnitude(d, 0, ref, 0, s > 0)[0] - m) for ref in references)
        for d, s, m in zip(change, sign, total, strict=True)
    ]
    assert np.mean(np.array(errors) < 0.002) > 0.97
