from dataclasses import replace

import numpy as np
import pytest
from msgspec.structs import replace as replace_mark

import pcad_stream as pcad
from pcad_stream.formats.mark import Mark, Portrait, as_columns
from pcad_stream.method.likeness import Portraits, fold_distance
from pcad_stream.scoring.marks import Lineup, Marks, has_changed
from pcad_stream.scoring.verdicts import judge
from tests.support.lyrae import PERIOD, alerts_for, observe, pulse
from tests.support.marks import marked, of_kind


@pytest.fixture(scope="module")
def scores(model, stars):
    return pcad.score(model, stars)


def kinds_of(top, stars):
    kinds = {star.id: star.meta["kind"] for star in stars}
    return {kinds[score.id] for score in top}


def test_marks_steer_the_interest_and_leave_the_p_values_alone(scores, stars):
    cepheid, binary = of_kind(stars, "Cepheid")[0], of_kind(stars, "detached binary")[0]
    steered = scores.with_marks({cepheid.id: "interesting", binary.id: "bogus"})
    assert kinds_of(steered.top(10, by="interest"), stars) == {"Cepheid"}
    assert ((steered.interest >= 0) & (steered.interest <= 1)).all()
    assert [score.interest for score in steered] == steered.interest.tolist()
    assert (steered.p_value == scores.p_value).all()
    assert np.isnan(scores.interest).all()
    assert {score.interest for score in scores} == {None}


def test_known_marks_alone_turn_the_search_to_other_strange_stars(scores, stars):
    far = of_kind(stars, "Cepheid")[0]
    before = scores.with_marks({far.id: "known"}).top(5, by="interest")
    after = scores.with_marks({far.id: "known", before[0].id: "known"}).top(4, by="interest")
    assert max(score.p_value for score in before) < 0.01
    assert before[0].id not in {score.id for score in after}


def test_one_wrong_mark_in_ten_does_not_hold_the_search(scores, stars):
    binaries = of_kind(stars, "contact binary")[:40]
    steered = scores.with_marks({star.id: "known" if n % 10 else "interesting" for n, star in enumerate(binaries)})
    assert "contact binary" not in kinds_of(steered.top(10, by="interest"), stars)


def test_a_mark_means_the_same_to_another_model_and_without_its_star(model, other_model, stars):
    first, *others = of_kind(stars, "Cepheid")
    marks, unseen = Marks([marked(model, first, "interesting")]), [star for star in stars if star is not first]
    for judged_by in (model, other_model):
        best = np.argsort(-marks.opinion(Lineup.of(judge(judged_by, unseen))).interest)[:10]
        assert all(unseen[row] in others for row in best)


def test_a_stars_interest_does_not_depend_on_its_batch(model, stars):
    marks = Marks([marked(model, stars[0], "interesting"), marked(model, stars[1], "known")])
    together = marks.opinion(Lineup.of(judge(model, stars[:40]))).interest
    assert [marks.opinion(Lineup.of(judge(model, [star]))).interest[0] for star in stars[:40]] == pytest.approx(
        together
    )


def test_likeness_ignores_phase_and_zero_point_but_not_the_direction_of_time(model):
    star = observe()
    moved, mirrored = replace(star, time=star.time + 0.37 * PERIOD, mag=star.mag + 3), replace(star, time=-star.time)
    distances = Lineup.of(judge(model, [star, moved, mirrored])).distances_from(0)
    assert distances[1] < 0.1
    assert distances[2] > 1


def test_an_alert_gives_the_same_portrait_as_its_curve(model, odd):
    [alert] = alerts_for(model, [odd])
    portraits = [Portrait.from_text(Portrait.of_alert(alert).as_text()), marked(model, odd, "known").portrait]
    assert fold_distance(*as_columns(portraits).traits()) < 0.01


def test_curves_with_no_period_no_times_or_no_score_get_a_sound_interest(model, stars):
    phased = replace(stars[1], id="phased", phase=stars[1].time / stars[1].period, time=None, period=None)
    curves = [phased, pcad.Curve("values", values=np.sin(np.arange(64) * np.pi / 32)), pcad.Curve("x", values=[1])]
    with pytest.warns(UserWarning, match="2 of 3 marks do not count"):
        scores = pcad.score(model, curves, marks={"phased": "interesting", "x": "known", "absent": "bogus"})
    assert 1 > scores[0].interest > scores[1].interest > 0
    assert scores[2].interest is None


def test_mistakes_with_marks_in_the_api_are_named(scores):
    with pytest.raises(ValueError, match="must be interesting, known or bogus"):
        scores.with_marks({"a": "good"})
    with pytest.raises(ValueError, match="no interest without marks"):
        scores.top(3, by="interest")


def test_a_jointly_judged_star_takes_the_latest_mark_and_kept_period_of_its_bands():
    early = Mark(id="a", band="g", mark="known", kept_period=0.5, marked_at="2026-01-01T00:00:00Z")
    marks = Marks([early, Mark(id="a", band="r", mark="interesting", marked_at="2026-02-01T00:00:00Z")])
    assert (marks.of((None, "a")).mark, marks.period_of((None, "a"))) == ("interesting", 0.5)
    assert marks.of(("i", "a")) is None


def test_a_mark_with_a_band_wins_over_one_for_all_bands():
    marks = Marks([Mark(id="a", band="g", mark="bogus"), Mark(id="a", mark="known")])
    assert [marks.of((band, "a")).mark for band in ("g", "r", None)] == ["bogus", "known", "known"]


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        (observe(points=400, seed=5), False),
        (observe(lambda t: pulse(-t)), True),
        (observe(lambda t: 0.2 * pulse(t)), True),
    ],
    ids=["more points", "another shape", "a fifth of the amplitude"],
)
def test_a_star_has_changed_if_its_fold_has(model, later, expected):
    assert has_changed(marked(model, observe(), "known"), Lineup.of(judge(model, [later])).traits[0], None) is expected


def test_a_sample_of_many_marks_votes_as_they_all_would(model, stars):
    verdicts = judge(model, stars[:1200])
    lineup, portraits = Lineup.of(verdicts), Portraits.of(model.engine, verdicts.prepared, verdicts.scored)
    kinds = ["interesting" if star.meta["kind"] == "Cepheid" else "known" for star in verdicts.curves]
    rows = np.flatnonzero(verdicts.prepared.usable).tolist()
    given = [Mark(id=str(row), mark=kinds[row], portrait=Portrait.of(portraits, row)) for row in rows]
    few, changed = Marks(given, most_voters=300), Marks([*given[::-1], replace_mark(given[0], id="x")], most_voters=300)
    changed.opinion(lineup)
    changed.apply({(None, "x"): None})
    exact, sampled = Marks(given).opinion(lineup).interest[rows], few.opinion(lineup).interest[rows]
    assert 0 < np.abs(sampled - exact).mean() < 0.02
    assert changed.opinion(lineup).interest[rows] == pytest.approx(sampled)
