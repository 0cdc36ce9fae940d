"""Made-up files in the layouts of real archives, each with its right reading."""

import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).with_name("cases")
CASES = json.loads((FOLDER / "cases.json").read_text())
# Where a case allows several readings, the one that is ours.
OURS = {
    "aavso_colon.tsv": {"n_points": 60},
    "asas3.dat": {"columns": {"mag": "MAG_1", "err": "MER_1"}},
    "eros.time": {"columns": {"mag": "MagR", "err": "ErMagR"}},
}


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join([case["file"], *case["args"]]))
def test_case(inspect, monkeypatch, case):
    monkeypatch.chdir(FOLDER)
    curves, expected = inspect(case["file"], *case["args"]), case["expect"] | OURS.get(case["file"], {})
    assert len(curves) == expected["curves"]
    if "bands" in expected:
        assert {curve["band"] for curve in curves} == set(expected["bands"])
    if isinstance(points := expected.get("n_points"), dict):
        assert {curve["band"]: curve["n_points"] for curve in curves} == points
    elif points:
        assert [curve["n_points"] for curve in curves] == (points if isinstance(points, list) else [points])
    if periods := expected.get("period"):
        wanted = periods if isinstance(periods, list) else [periods]
        assert [curve["period"] for curve in curves] == pytest.approx(wanted, rel=0.005)
    assert expected.get("columns", {}).items() <= curves[0]["columns"].items()
