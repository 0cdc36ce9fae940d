from dataclasses import replace
from pathlib import Path

import pytest

import pcad_stream as pcad
from pcad_stream.formats.curve_message import encode
from tests.support.lyrae import PERIOD, observe, pulse
from tests.support.tables import table


def test_train_then_rank_equals_rank_alone_and_the_api(cli, survey_path):
    assert cli("train", survey_path, "-o", "model", "--k", 4).code == 0
    printed = cli("rank", survey_path, "--model", "model", "-o", "a.csv", "--top", 3).out
    cli("rank", survey_path, "-o", "b.csv", "--k", 4)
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
