"""Counting twins, on made-up oddities."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pcad_stream as pcad
from pcad_stream.method.population.twins import N_PLACES, Census, Counting, Oddities
from pcad_stream.settings import Alerting
from tests.support.lyrae import PERIOD, observe

NUMBERS = Counting()


def oddities(evidence, at=0.0, kind=0, spread=0.2, seed=0):
    places = at + np.random.default_rng(seed).normal(0, spread, (len(evidence), N_PLACES))
    return Oddities(np.full(len(evidence), kind), np.array(evidence, float), places, np.full(len(evidence), -1))


def counted(judged, *others):
    return Census(Oddities.join(others), 5000, NUMBERS).count(judged, np.full(len(judged.kind), NUMBERS.room))


@given(st.lists(st.floats(2.61, 500), min_size=1, max_size=60), st.floats(2.61, 500), st.floats(1, 10), st.floats(0, 3))
def test_more_evidence_never_makes_a_star_less_strange(others, evidence, factor, spread):
    judged = oddities([evidence, factor * evidence], spread=0)
    (weaker, stronger), _ = counted(judged, oddities(others, spread=spread))
    assert NUMBERS.least_oddity < weaker <= stronger + 1e-12
    assert stronger <= factor * evidence


def test_twins_cut_the_evidence_down_and_other_oddities_hardly_do():
    judged, crowd = oddities([30], seed=1), np.full(200, 30)
    [[among_twins], [twins]] = counted(judged, oddities(crowd))
    [[among_strangers], [strangers]] = counted(judged, oddities(crowd, at=9))
    [[of_another_kind], _] = counted(judged, oddities(crowd, kind=1))
    assert (twins, strangers) == (pytest.approx(200, abs=5), 0)
    assert among_twins < among_strangers / 3 < of_another_kind / 3
    assert of_another_kind == pytest.approx(30, rel=0.02)


def test_a_crowd_of_far_weaker_oddities_neither_holds_a_star_down_nor_counts_as_its_twins():
    [kept], [twins] = counted(oddities([40], seed=1), oddities([4] * 300))
    assert (kept, twins) == (pytest.approx(40, rel=0.05), 0)


def test_a_shape_like_none_in_catalina_alerts_at_the_default_rate():
    star = observe(lambda time: 0.2 * np.sin(2 * np.pi * time / PERIOD) + 0.3 * np.sin(6 * np.pi * time / PERIOD))
    [score] = pcad.score(pcad.reference(), [star])
    assert score.p_value < Alerting().alert_rate
    assert score.twins < 3


def test_a_training_star_is_not_its_own_twin():
    three = oddities([20, 20, 20])
    assert counted(three, three)[1].tolist() == [2, 2, 2]


def test_what_is_not_known_of_a_star_does_not_part_it_from_its_twins():
    judged, others = oddities([20], seed=1), oddities([20] * 4)
    others.place[:, 3], judged.place[:, 3] = 50, np.nan
    assert counted(judged, others)[1].tolist() == [4]


def test_groups_are_of_twins_of_one_kind():
    parts = oddities([20] * 5), oddities([20] * 3, at=9), oddities([20] * 2, kind=1)
    assert sorted(map(len, Oddities.join(parts).groups())) == [2, 3, 5]
