"""`--joint`, in the commands that read files and in the API."""

from pathlib import Path

import numpy as np
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import pcad_stream as pcad
from benchmarks.bands import of_band
from pcad_stream.formats.curve_message import encode
from tests.support.star_rows import point_rows, star_rows
from tests.support.tables import table


@pytest.fixture
def few(joint_stars):
    return joint_stars[:120]


def a_point_a_row(stars):
    pyarrow.csv.write_csv(point_rows(stars), "in.csv")
    return ["in.csv"]


def a_star_a_row(stars):
    pq.write_table(star_rows(stars), "in.parquet")
    return ["in.parquet"]


def a_file_a_band(stars):
    for band in "ugrizy":
        in_band = (of_band(star, band) for star in stars if band in star.bands)
        Path(f"{band}.jsonl").write_bytes(b"\n".join(map(encode, in_band)))
    return [f"{band}.jsonl" for band in "ugrizy"]


@pytest.mark.parametrize("layout", [a_point_a_row, a_star_a_row, a_file_a_band])
def test_a_joint_model_gives_one_row_a_star_from_any_layout(cli, few, joint_model, joint_model_path, layout):
    assert cli("rank", *layout(few), "--model", joint_model_path, "-o", "out.csv").code == 0
    rows = sorted(table("out.csv"), key=lambda row: row["id"])
    assert [(row["id"], row["bands"]) for row in rows] == [(s.id, ",".join(sorted(set(s.bands)))) for s in few]
    np.testing.assert_allclose([float(row["p_value"]) for row in rows], pcad.score(joint_model, few).p_value, atol=0.01)


def test_train_then_rank_equals_rank_alone(cli, few):
    fitting = (*a_point_a_row(few), "--joint", "--k", 2)
    assert cli("train", *fitting, "-o", "model.json").code == 0
    cli("rank", "in.csv", "--model", "model.json", "-o", "a.csv")
    cli("rank", *fitting, "-o", "b.csv")
    assert table("a.csv") == table("b.csv")
    assert len(table("a.csv")) == len(few)


def test_without_the_joint_flag_there_is_a_row_a_band_and_advice_to_use_it(cli, few):
    result = cli("rank", *a_point_a_row(few), "--k", 2, "-o", "out.csv")
    assert "--joint" in result.err
    assert len(table("out.csv")) > 5 * len(few)


def test_a_model_of_one_band_says_that_it_cannot_be_joint(cli, few, model_path):
    result = cli("rank", *a_point_a_row(few), "--joint", "--model", model_path)
    assert "the model judges one band at a time" in result.err


def test_a_band_that_the_model_never_saw_is_told(cli, few, joint_model_path):
    a_point_a_row(few)
    Path("in.csv").write_text(Path("in.csv").read_text().replace('"u"', '"J"'))
    result = cli("rank", "in.csv", "--model", joint_model_path, "-o", "out.csv")
    assert "left out" in result.err
    assert not any("J" in row["bands"] for row in table("out.csv"))


def test_similar_lists_each_star_once(cli, few):
    printed = cli("similar", few[0].id, *a_point_a_row(few), "--joint").out
    names = [line.split()[0] for line in printed.splitlines()[1:]]
    assert len(names) == len(set(names)) > 5


def test_the_api_reads_tables_and_files_jointly(cli, few, joint_model):
    expected = pcad.score(joint_model, few).p_value
    for stars in (point_rows(few), star_rows(few), pcad.read(*a_file_a_band(few), joint=True)):
        scores = sorted(pcad.score(joint_model, stars), key=lambda score: score.id)
        np.testing.assert_allclose([score.p_value for score in scores], expected, atol=0.01)
    assert sorted(pcad.fit(point_rows(few), k=2, joint=True).bands) == sorted("ugrizy")
