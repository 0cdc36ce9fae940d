"""No command shows one entry, so this goes through private code."""

import pytest

import pcad_stream as pcad
from pcad_stream.formats import reservoir_entry
from tests.released.redis_contents import as_bytes

# Format 1 kept the prepared curve itself. Format 2 keeps the points, rounded to 16 bits.
CLOSE_BY_FORMAT = {1: 1e-3, 2: 0.03}


def test_a_stored_entry_scores_as_its_curve_did(release, tmp_path):
    stored = {key.rpartition(":")[2]: item["value"] for key, item in release.read("redis.json.gz").items()}
    (tmp_path / "model.json").write_bytes(as_bytes(stored["models"][stored["state"]["current"]]))
    scored = release.read("records.json.gz")["alerts"]
    entries = [as_bytes(stored["stars"][star]) for star in scored]
    model = pcad.load(tmp_path / "model.json")
    curves, prepared = reservoir_entry.decode(entries, model.preparation)
    now = model.engine.examine(curves, prepared).scored
    close = CLOSE_BY_FORMAT[entries[0][0]]
    assert now.p_value == pytest.approx([record["p_value"] for record in scored.values()], rel=close)
    assert {curve.band for curve in curves} - {None} == {"g"}
