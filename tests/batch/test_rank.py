import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pcad_stream as pcad
from pcad_stream.formats.curve_message import encode
from tests.support.lyrae import PERIOD, observe, pulse
from tests.support.tables import table


def test_train_then_rank_equals_rank_alone_and_the_api(cli, survey_path):
    assert cli("train", survey_path, "-o", "model", "--k", 4).code == 0
    printed = cli("rank", survey_path, "--model", "model", "-o", "a.csv", "--top", 3).out
    cli("rank", survey_path, "-o", "b.csv", "--k", 4, "--top", 3)
    assert table("a.csv") == table("b.csv")
    expected = pcad.score(pcad.load("model"), pcad.read(survey_path)).top(400)
    assert [(row["id"], float(row["p_value"])) for row in table("a.csv")] == [(s.id, s.p_value) for s in expected]
    assert [line.split()[0] for line in printed.splitlines()[1:]] == [score.id for score in expected[:3]]


def test_rank_prints_the_top_of_each_cluster(cli, survey_path, model, model_path):
    printed = cli("rank", survey_path, "--model", model_path, "--by", "local_score", "--top", 2).out
    expected = pcad.score(model, pcad.read(survey_path)).top_per_cluster(2)
    assert [line.split()[0] for line in printed.splitlines()[1:]] == [s.id for top in expected.values() for s in top]


def test_rank_gives_the_reasons_of_the_stars_that_would_alert(cli, model_path):
    stopped = replace(observe(lambda t: pulse(t) * (t < 61180)), id="stopped")
    curves = [stopped, observe(), replace(observe(period=2 * PERIOD), id="doubled")]
    Path("in.jsonl").write_bytes(b"\n".join(map(encode, curves)))
    result = cli("rank", "in.jsonl", "--model", model_path, "--alert-rate", 0.02, "-o", "out.csv")
    rows = {row["id"]: row for row in table("out.csv")}
    assert [rows[name]["why"].split()[:1] for name in ("stopped", "lyra", "doubled")] == [["change"], [], []]
    assert float(rows["stopped"]["changed_at"]) == pytest.approx(61180, abs=30)
    assert float(rows["doubled"]["given_period"]) == 2 * PERIOD
    assert "change at 611" in result.out
    assert "period corrected from 1.14247" in result.out
    assert "Corrected the period of 1." in result.err


def test_with_corrections_off_every_score_is_at_the_given_period(cli, survey_path, monkeypatch):
    Path("in.jsonl").write_bytes(encode(observe(period=2 * PERIOD)))
    cli("train", survey_path, "-o", "literal.json", "--k", 3, "--no-correct-periods")
    result = cli("rank", "in.jsonl", "--model", "literal.json", "--alert-rate", 0.02, "-o", "out.csv")
    [row] = table("out.csv")
    assert (float(row["period"]), row["given_period"], row["hint"]) == (2 * PERIOD, "", "half_period")
    assert "hint: half_period" in result.out
    monkeypatch.setenv("PCAD_CORRECT_PERIODS", "true")
    assert "the model corrects no period" in cli("rank", "in.jsonl", "--model", "literal.json").err


@pytest.mark.parametrize("by", ["p_value", "shape_p_value", "time_p_value", "global_score"])
def test_a_printed_star_has_reasons_if_it_is_strange_and_the_file_saves_them(
    cli, survey_path, model_path, model, stars, by
):
    printed = cli("rank", survey_path, "--model", model_path, "--by", by, "--top", 8, "-o", "out.csv").out
    lines = printed.splitlines()[1:]
    top = pcad.score(model, stars[:400]).top(8, by=by)
    assert [getattr(score, by) for score in top] == sorted(getattr(pcad.score(model, stars[:400]), by))[:8]
    rows = {row["id"]: row for row in table("out.csv")}
    for line, star in zip(lines, top, strict=True):
        assert (line.split()[0], bool(star.why)) == (star.id, star.p_value < 0.05)
        assert ", ".join(star.why) in line
        assert (rows[star.id]["why"].split(), rows.pop(star.id)["family"]) == (list(star.why), star.family or "")
    assert all(bool(row["why"]) == (float(row["p_value"]) < 0.05) for row in rows.values())


def test_a_star_resembles_the_catalogued_members_of_its_family(cli, model_path, stars, tmp_path):
    [eccentric] = (star for star in stars if star.meta["kind"] == "eccentric binary")
    (tmp_path / "in.jsonl").write_bytes(b"\n".join(encode(replace(eccentric, id=name)) for name in "abcd"))
    (tmp_path / "known.csv").write_text("id,type\nb,EA\nc,EA\nd,EB\n003640-5557.8,EC\nJ1200.5+30,EC\n")
    first = cli("rank", "in.jsonl", "--model", model_path, "--known", "known.csv").out.splitlines()[1]
    assert first.endswith("family: eccentric eclipses, 2 of 3 catalogued stars in its family are EA")


@pytest.mark.parametrize("kind", ["csv", "jsonl"])
def test_a_row_has_the_position_size_mark_and_note_at_a_kept_period(cli, model, model_path, kind):
    curves = [replace(observe(period=2 * PERIOD), ra=10.5, dec=-20.25), replace(observe(points=9), id="sparse")]
    Path("in.jsonl").write_bytes(b"\n".join(map(encode, curves)))
    Path("marks.csv").write_text(f"id,mark,note,kept_period\nlyra,known,mine,{3 * PERIOD}\n")
    cli("rank", "in.jsonl", "--model", model_path, "--marks", "marks.csv", "-o", f"out.{kind}")
    lyra, sparse = table("out.csv") if kind == "csv" else map(json.loads, Path("out.jsonl").read_text().splitlines())
    numbers = [float(lyra[name]) for name in ("ra", "dec", "n_points", "magnitude", "period")]
    assert numbers == pytest.approx([10.5, -20.25, 240, np.median(curves[0].mag), 3 * PERIOD])
    assert (lyra["mark"], lyra["note"], lyra["period_source"]) == ("known", "mine", "kept")
    assert (int(sparse["n_points"]), sparse["amplitude"] or None, sparse["mark"] or None) == (9, None, None)
    [row] = pcad.score(model, pcad.prepare(curves[:1]), marks="marks.csv").to_arrow().to_pylist()
    assert (row["period"], row["note"]) == (3 * PERIOD, "mine")
    assert pcad.score(model, observe())[0].amplitude == pytest.approx(0.85, abs=0.05)
