"""What a star is, and what is odd of it for its kind. The stars are simulated."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

import pcad_stream as pcad
from pcad_stream.formats import model_file
from pcad_stream.formats.curve_message import encode
from pcad_stream.notify import text
from pcad_stream.reporting.alert_text import kind_for
from pcad_stream.simulate import simulate
from tests.support.lyrae import PERIOD, alerts_for, observe

LYRA, HOSTILE = "RR Lyrae, fundamental", "=<b>@all</b>"


def type_of(star):
    return {LYRA: "RRab", "Cepheid": HOSTILE}.get(star.meta["kind"], star.meta["kind"])


@pytest.fixture(scope="module")
def named(stars):
    return pcad.fit(stars[:600], k=5, seed=1, known={star.id: type_of(star) for star in stars})


def slow_riser():
    def signal(time):
        return np.interp(time / PERIOD % 1, [0, 0.28, 1], [0.4, -0.4, 0.4])

    return observe(signal)


def test_unseen_stars_are_named_and_no_p_value_moves(named, other_model):
    unseen = [star for star in simulate(400, seed=5) if not star.meta["planted"]]
    scores = pcad.score(model_file.decode(named.document), unseen)
    assert np.mean([score.star_type == type_of(star) for score, star in zip(scores, unseen, strict=True)]) > 0.93
    assert all(0.4 < score.star_type_probability <= 1 for score in scores if score.star_type)
    plain = pcad.score(other_model, unseen)
    np.testing.assert_array_equal(scores.p_value, plain.p_value)
    assert {score.star_type for score in plain} == {None}


def test_a_star_that_fits_no_class_or_lacks_a_period_has_none(named):
    star = observe()
    far = replace(star, time=star.time / 100, period=PERIOD / 100)
    folded = replace(star, time=None, phase=star.time / PERIOD, period=None)
    assert [score.star_type for score in pcad.score(named, [star, far, folded])] == ["RRab", None, None]


def test_what_is_odd_for_its_kind_is_said_with_or_without_names(named, other_model):
    [remark] = [remark for remark in pcad.explain(slow_riser(), named).remarks if "rise" in remark]
    assert remark.startswith("For an RRab of 0.57 d its rise is slow: 0.")
    assert "of the cycle, where 98% take 0." in remark
    tall = replace(observe(), mag=3 * observe().mag)
    assert "For a star of its period and form its amplitude is large: 2.5" in str(pcad.explain(tall, other_model))
    assert pcad.explain(observe(), named).remarks == []


def test_an_alert_says_the_same_as_explain(named):
    [alert] = alerts_for(named, [slow_riser()], alert_rate=1)
    assert all(remark in kind_for(alert) for remark in pcad.explain(slow_riser(), named).remarks if "For" in remark)
    assert "Classed as RRab (probability 0." in text.entry(alert)


def test_a_catalogues_text_stays_text(named, stars, cli, tmp_path):
    cepheid = next(star for star in stars if star.meta["kind"] == "Cepheid")
    [alert] = alerts_for(named, [cepheid], alert_rate=1)
    assert (alert.star_type, "@all" in text.entry(alert)) == (HOSTILE, False)
    pcad.save(named, tmp_path / "model.json")
    (tmp_path / "one.jsonl").write_bytes(encode(cepheid))
    cli("rank", "one.jsonl", "--model", "model.json", "-o", "out.csv")
    [row] = csv.DictReader((tmp_path / "out.csv").open())
    assert row["star_type"] == f"'{HOSTILE}"


def test_train_learns_the_types_of_a_catalogue_and_says_if_it_cannot(cli, survey_path, stars, tmp_path):
    with (tmp_path / "known.csv").open("w") as file:
        csv.writer(file).writerows([("id", "type"), *((star.id, type_of(star)) for star in stars[:400])])
    assert "RRab" in cli("train", survey_path, "--known", "known.csv", "--k", "3", "-o", "model.json").err
    lyra = next(star for star in stars if star.meta["kind"] == LYRA)
    assert (
        json.loads(cli("explain", lyra.id, survey_path, "--model", "model.json", "--json").out)["star_type"] == "RRab"
    )
    with pytest.warns(UserWarning, match="no classes were learned"):
        pcad.fit(stars[:60], k=2, known={"nobody": "RRab"})
