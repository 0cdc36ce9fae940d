"""Made-up files in the layouts of real archives, each with its right reading."""

import json
from pathlib import Path

import pytest

from pcad_stream.review.marks_file import read_marks

FOLDER = Path(__file__).with_name("cases")
CASES = json.loads((FOLDER / "cases.json").read_text())
# Where a case allows several readings, the one that is ours.
OURS = {
    "aavso_colon.tsv": {"n_points": 60},
    "asas3.dat": {"columns": {"mag": "MAG_1", "err": "MER_1"}},
    "eros.time": {"columns": {"mag": "MagR", "err": "ErMagR"}},
    "cdips.fits": {"columns": {"time": "TMID_BJD", "mag": "IRM1"}},
    "error_bounds.dat": {"columns": {"err": None}, "warning": "no errors of these magnitudes"},
    "fink_lsst_transfer.parquet": {"n_points": {"g": 15, "r": 15}},
    "hats_doubly_nested.parquet": {"ids": ["Star A", "Star A"], "period": [0.5731, 0.5731]},
    "tasoc.fits": {"columns": {"flux": "FLUX_RAW"}},
    "unix_seconds.csv": {"warning": "Unix time"},
}


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join([case["file"], *case["args"]]))
def test_each_archives_layout_is_read_as_its_case_expects(inspect, monkeypatch, case):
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
    if "ids" in expected:
        assert [curve["id"] for curve in curves] == expected["ids"]
    if "warning" in expected:
        assert expected["warning"] in "".join(curves[0]["warnings"])
    columns = expected.get("columns", {})
    assert {role: curves[0]["columns"].get(role) for role in columns} == columns


def test_marks_under_a_title_row_are_read():
    notes = {mark.id: mark.note for mark in read_marks(FOLDER / "marks_title_row.csv")}
    assert notes == {"Alpha Xyz": "look again", "Beta Xyz": "blended pair"}
