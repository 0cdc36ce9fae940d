"""All that is said of a star comes from one description, whichever command or page says it."""

import json
from dataclasses import replace

import msgspec
import numpy as np
import pytest

import pcad_stream as pcad
from pcad_stream.formats import records
from pcad_stream.formats.curve_message import encode
from pcad_stream.notify.text import entry
from pcad_stream.reporting.alert_text import reason_for
from pcad_stream.review.cards import card_of, measurements_of
from pcad_stream.review.star import stars_of
from pcad_stream.scoring.families import KnownTypes
from pcad_stream.scoring.verdicts import EXPLAIN_ALL, judge
from tests.support.lyrae import PERIOD, observe, pulse

LATE = 61150


def two_modes(time):
    return pulse(time) + 0.08 * np.sin(2 * np.pi * time / 0.4251)


STARS = {
    "second period": (observe(two_modes), "It has a second period of 0.4251"),
    "corrected": (observe(two_modes, period=1 / (1 / PERIOD + 1)), "It has a second period of 0.4251"),
    "brightened": (observe(lambda t: pulse(t) - 0.4 * (t > LATE)), "It brightened by 0.4 mag"),
    "early": (observe(lambda t: pulse(t + 0.25 * PERIOD * (t > LATE))), "It became 0.25 cycles early"),
    "faster": (observe(lambda t: pulse(t + 11 / 86_400 / PERIOD * np.maximum(t - 60800, 0))), "shrank by 11 s"),
    "slightly off": (observe(lambda t: pulse(t) + 0.4 * (t > LATE), period=PERIOD * 1.0002), "It faded by 0.4 mag"),
}


@pytest.mark.parametrize(("star", "sentence"), STARS.values(), ids=STARS)
def test_explain_its_figure_the_alert_the_card_the_digest_and_the_table_agree(
    model, model_path, cli, tmp_path, star, sentence
):
    verdicts = judge(model, [star])
    alert = records.decode(msgspec.json.encode(verdicts.alerts([0], [""], EXPLAIN_ALL, "")[0]), records.Alert)
    explained = pcad.explain(star, model=model)
    described = msgspec.to_builtins(alert.description)
    assert described == {name: explained.to_dict()[name] for name in described}
    assert sentence in reason_for(alert)
    assert sentence in " ".join(explained.remarks)
    assert sentence in card_of(alert, True, 0, KnownTypes.of([]))["reason"]
    assert sentence in entry(alert)
    assert all(f"{name:14} {words}" in explained.lines() for name, words in measurements_of(alert))
    assert stars_of(verdicts)[0].explanation().period == explained.period

    title = explained.plot().get_suptitle()
    assert explained.lines()[1].split()[1] in title

    (tmp_path / "in.jsonl").write_bytes(encode(star))
    cli("rank", "in.jsonl", "--model", model_path, "--alert-rate", 1, "-o", "out.jsonl")
    row = json.loads((tmp_path / "out.jsonl").read_text())
    told = explained.second_period, explained.change and explained.change.time
    assert (alert.second_period, alert.changed_at) == told
    assert (row["second_period"], row["changed_at"]) == pytest.approx(told)
    assert explained.period_change or alert.period == pytest.approx(explained.period, abs=4 * explained.period_error)


def test_a_change_is_measured_on_the_points_that_were_judged(model):
    star = observe(points=900)
    mag = star.mag + (np.arange(900) < 500) + 0.3 * (np.arange(900) >= 850)
    cutting = replace(model, engine=replace(model.engine, preparation=replace(model.preparation, most_points=325)))
    [alert] = judge(cutting, [replace(star, mag=mag)]).alerts([0], [""], EXPLAIN_ALL, "")
    assert "It faded by 0.3 mag" in reason_for(alert)


def test_a_late_second_period_of_a_long_curve_is_found(model):
    star = observe(points=4000)
    mag = star.mag + (np.arange(4000) > 3600) * 0.05 * np.sin(2 * np.pi * star.time / 0.4251)
    cutting = replace(model, engine=replace(model.engine, preparation=replace(model.preparation, most_points=325)))
    [alert] = judge(cutting, [replace(star, mag=mag)]).alerts([0], [""], EXPLAIN_ALL, "")
    assert alert.second_period == pytest.approx(0.4251, rel=1e-3)
