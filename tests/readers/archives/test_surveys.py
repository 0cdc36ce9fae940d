"""The layouts of whole surveys: nested columns, partitioned folders, and the pieces that they are cut into."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pcad_stream as pcad
from pcad_stream.readers.archives import pieces
from pcad_stream.readers.archives.options import ReadOptions
from pcad_stream.readers.archives.read import read_paths
from tests.support.star_rows import star_rows


def test_rubins_forced_photometry_is_not_mixed_with_its_detections(cli, inspect):
    detections = [{"midpointMjdTai": [1.0, 2], "band": ["r", "r"], "psfFlux": [1.0, 2], "scienceFlux": [5.0, 6]}]
    forced = [{"midpointMjdTai": [3.0, 4], "band": ["g", "g"], "psfFlux": [7.0, 8], "psfDiffFlux": [3.0, 4]}]
    table = pa.table({"diaObjectId": [2**60 + 1], "diaSource": detections, "diaObjectForcedSource": forced})
    pq.write_table(table, "a.parquet")
    with pytest.warns(UserWarning, match="for another: --time-column diaSource.midpointMjdTai"):
        [curve] = pcad.read("a.parquet")
    assert (curve.id, curve.band, curve.time.tolist(), curve.flux.tolist()) == (str(2**60 + 1), "g", [3, 4], [7, 8])
    [other] = inspect("a.parquet", "--time-column", "diaSource.midpointMjdTai")
    assert (other["band"], other["columns"]["flux"], other["warnings"]) == ("r", "diaSource.scienceFlux", [])


def test_a_mean_magnitude_does_not_hide_the_nested_ones(tmp_path, stars):
    pq.write_table(star_rows(stars[:2]).append_column("mag", [[15.0, 16.0]]), tmp_path / "a.parquet")
    assert [curve.mag.tolist() for curve in pcad.read(tmp_path)] == [star.mag.tolist() for star in stars[:2]]


def test_a_partitioned_folder_keeps_its_bands(tmp_path, stars):
    pq.write_to_dataset(star_rows(stars[:3]).append_column("band", [["g", "r", "g"]]), tmp_path, ["band"])
    assert {curve.id: curve.band for curve in pcad.read(tmp_path)} == dict(
        zip((s.id for s in stars), "grg", strict=False)
    )


def test_only_files_of_whole_stars_are_cut(tmp_path, stars, monkeypatch):
    monkeypatch.setattr(pieces, "_SMALLEST", 20_000)
    whole, points, text = paths = [Path(tmp_path, name) for name in ("whole.parquet", "points.parquet", "a.csv")]
    pq.write_table(star_rows(stars[:60]), whole, row_group_size=5)
    rows = [{"id": s.id, "time": time, "mag": mag} for s in stars[:60] for time, mag in zip(s.time, s.mag, strict=True)]
    pq.write_table(pa.Table.from_pylist(rows), points, row_group_size=500)
    text.write_text("1 2 3")
    *parts, of_points, of_text = pieces.cut(paths, ReadOptions(), 2)
    assert len(parts) > 3
    assert [row for part in parts for row in part.rows] == list(range(60))
    assert all(part.rows.start % 5 == 0 for part in parts)
    assert [(*piece.sizes, piece.rows) for piece in (of_points, of_text)] == [(points, None), (text, None)]


def test_one_large_row_group_is_shared_out(tmp_path, stars, monkeypatch):
    monkeypatch.setattr(pieces, "_SMALLEST", 20_000)
    monkeypatch.setattr("pcad_stream.readers.tables.containers._STARS_AT_ONCE", 7)
    pq.write_table(star_rows(stars[:61]), tmp_path / "a.parquet")
    parts = pieces.cut([tmp_path / "a.parquet"], ReadOptions(), 3)
    curves = [one.curve for part in parts for one in read_paths(part.sizes, ReadOptions(), pytest.fail, part.rows)]
    assert len(parts) == 3
    assert [(curve.id, curve.mag.tolist()) for curve in curves] == [(star.id, star.mag.tolist()) for star in stars[:61]]
