"""Points that lie deep in a table, or in a broker's JSON."""

import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pcad_stream as pcad
from pcad_stream.readers.archives import pieces
from pcad_stream.readers.archives.frames import read_table
from pcad_stream.readers.archives.options import ReadOptions
from tests.readers.archives.test_cases import FOLDER

POINTS = [{"mjd": 60000.1 + n, "mag": 15 + n / 10} for n in range(6)]
COLUMNS = {name: [point[name] for point in POINTS] for name in POINTS[0]}
LIMITS = [{"mjd": 59000.1 + n, "diffmaglim": 20.5} for n in range(9)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "row",
    [
        {"id": "a", "nondet": LIMITS, "lc": POINTS},
        {"objectid": "a", "lc": [point | {"id": n} for n, point in enumerate(POINTS)]},
        {"lc": [point | {"objectid": "a"} for point in POINTS]},
        {"id": "a", "lc": {f"lc_{name}": cells for name, cells in COLUMNS.items()}},
        {"star": {"id": "a", "mag": 3.0}, "survey": {"lc": POINTS}},
        {"name": "a", "matches": [{"objectid": 5, "mag": 3.0, "lc": POINTS}]},
        {"name": "a", "matches": [{"objectid": 5, **COLUMNS}]},
    ],
)
def test_the_star_and_its_points_are_found_at_any_depth(tmp_path, row):
    pq.write_table(pa.Table.from_pylist([row]), tmp_path / "a.parquet")
    assert [(curve.id, curve.mag.tolist()) for curve in pcad.read(tmp_path)] == [("a", COLUMNS["mag"])]


def test_a_cross_matchs_suffixes_hide_no_column(inspect):
    left = {"ra_error_vsx": 0.1, "Name_vsx": "a", "ra_vsx": 10.0, "Period_vsx": 0.5}
    right = {"objra_ztf_dr22": 10.0, "filterid_ztf_dr22": 2, "lc_ztf_dr22": POINTS, "_dist_arcsec": 0.1}
    pq.write_table(pa.Table.from_pylist([left | right]), "a.parquet")
    [curve] = inspect("a.parquet")
    assert [curve[key] for key in ("id", "band", "period", "ra")] == ["a", "r", 0.5, 10]


def test_a_cross_match_in_memory_keeps_a_curve_a_row():
    rows = [{"id": "a", "period": 1.0, "ztf": []}, {"id": "b", "period": 1.0, "ztf": [{"lc": POINTS}]}]
    stars = read_table(pa.Table.from_pylist(rows), (), {}, False, pytest.fail)
    assert (stars.reasons, stars.curves[1].id, len(stars.curves[1].mag)) == ({0: "too_few_points"}, "b", 6)


def test_alerts_in_parquet_merge(inspect):
    alert = json.loads((FOLDER / "lasair_ztf_alert.json").read_text())
    del alert["annotations"]
    earlier = alert | {"candidate": alert["prv_candidates"][5], "prv_candidates": alert["prv_candidates"][:5]}
    paths = [Path("a.parquet"), Path("b.parquet")]
    for path, row in zip(paths, (earlier, alert), strict=True):
        pq.write_table(pa.Table.from_pylist([row]), path)
    assert [(curve["n_points"], curve["archive"]) for curve in inspect(".")] == [(20, "ztf packets")]
    assert len(pieces.cut(paths, ReadOptions(), 2)) == 1


RUBIN = [{"diaObjectId": 2**60 + 1, "mjd": 6e4 + n, "scienceFlux": 4e3, "psfFlux": 9.5} for n in range(6)]
ANTARES = [
    {"alert_id": n, "mjd": 6e4 + n, "properties": {"ant_mjd": 6e4 + n, "ant_mag": 19, "ztf_fid": 2}} for n in range(7)
]
for alert in ANTARES[1:]:
    alert["properties"] |= {"ztf_magpsf": 19, "ztf_sigmapsf": 0.1, "ztf_magnr": 15, "ztf_isdiffpos": "t"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("document", "star"),
    [
        ({"non_detections": LIMITS, "detections": POINTS}, ("a", None)),
        ([{"objectId": "b", "objectData": {"ncand": 6}, "candidates": POINTS}], ("b", None)),
        ({"detections": [row | {"band": 3, "band_name": "i"} for row in RUBIN]}, (str(2**60 + 1), "i")),
        ([{f"r:{key}": cell for key, cell in row.items()} for row in RUBIN], (str(2**60 + 1), None)),
        (ANTARES, ("a", "r")),
        ({"data": {"attributes": {"lightcurve": "mjd,mag\n" + "".join(f"{n}.5,15\n" for n in range(6))}}}, ("a", None)),
        (["date_jd,magcal_magdep", *(f"241000{n}.5,12.5" for n in range(6))], ("a", None)),
        (COLUMNS, ("a", None)),
        ({name: dict(enumerate(cells)) for name, cells in COLUMNS.items()}, ("a", None)),
    ],
)
def test_json_as_services_give_it(inspect, document, star, encoding):
    Path("a.json").write_text(json.dumps(document, indent=1), encoding)
    assert [(curve["id"], curve["band"], curve["n_points"]) for curve in inspect("a.json")] == [(*star, 6)]


def test_another_list_of_points_is_named_and_can_be_taken(inspect):
    Path("a.json").write_text(json.dumps({"detections": POINTS[:2], "forced_photometry": POINTS}))
    assert "--time-column forced_photometry.mjd" in inspect("a.json")[0]["warnings"][0]
    assert inspect("a.json", "--time-column", "forced_photometry.mjd")[0]["n_points"] == 6


def test_a_brokers_differences_alone_are_refused(read):
    with pytest.raises(ValueError, match="only the difference"):
        read(json.dumps([{"mjd": 6e4, "magpsf": 18.5, "magpsf_corr": None}]))


def test_zubercals_errors_are_scaled_and_its_band_comes_from_the_files_name(tmp_path):
    rows = [point | {"objectid": 1, "magerr": 150, "info": 0, "flag": 0, "fieldid": 3} for point in POINTS]
    pq.write_table(pa.Table.from_pylist(rows), tmp_path / "ztf_0065_1990_g.parquet")
    [curve] = pcad.read(tmp_path)
    assert (curve.band, curve.err[0]) == ("g", 0.015)
