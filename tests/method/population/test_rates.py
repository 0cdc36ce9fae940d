"""The rate set is the rate got, on simulated stars. `make bench-quality` measures it on real ones."""

from dataclasses import replace

import numpy as np
import pytest

import pcad_stream as pcad
from benchmarks.wild import KINDS
from pcad_stream.method.points.shorter import first_points, last_points
from pcad_stream.simulate import simulate
from tests.support.lyrae import PERIOD, observe


@pytest.fixture(scope="module")
def unseen():
    return list(simulate(2500, seed=12))


def over_the_rate(model, stars, rate=0.03):
    p_values = pcad.score(model, stars).p_value
    return np.mean(p_values[np.isfinite(p_values)] < rate) / rate


@pytest.mark.parametrize("points", [16, 40, 90])
def test_for_curves_far_shorter_than_the_models(model, unseen, points):
    assert 0.6 < over_the_rate(model, [first_points(star, points) for star in unseen]) < 1.6


def test_for_curves_far_longer_than_the_models(stars, unseen):
    assert 0.6 < over_the_rate(pcad.fit([first_points(star, 50) for star in stars], k=4), unseen) < 1.6


def test_for_joint_stars_with_a_third_of_the_points(joint_model):
    young = [first_points(star, len(star.time) // 3) for star in simulate(1200, seed=12, joint=True)]
    assert 0.5 < over_the_rate(joint_model, young) < 2


def test_a_long_curve_is_judged_by_its_latest_points_unless_they_miss_most_of_a_cycle():
    nightly = observe()
    np.testing.assert_array_equal(last_points(nightly, 50).time, nightly.time[-50:])
    from_space = pcad.Curve("dense", time=np.arange(20_000) / 720, mag=np.ones(20_000), period=PERIOD)
    assert np.ptp(last_points(from_space, 50).time) > 20


def test_two_wild_stars_in_a_hundred_do_not_hide_the_rare_ones(stars, unseen):
    ordinary, rng = [star for star in stars if not star.meta["planted"]], np.random.default_rng(0)
    wild = [KINDS["Ten times the amplitude"](star, rng) for star in ordinary[:30]]
    rare = [star for star in unseen if star.meta["planted"]]
    assert np.mean(pcad.score(pcad.fit(wild + ordinary[30:], k=4), rare).p_value < 0.01) > 0.75


def test_a_period_or_an_amplitude_far_beyond_any_in_training_alerts(model, stars, unseen):
    shortest = min(star.period for star in stars) / 10
    fast = [replace(star, time=star.time * shortest / star.period, period=shortest) for star in unseen[:20]]
    largest = max(np.ptp(star.mag) for star in stars) * 10
    wide = [replace(star, mag=star.mag * largest / np.ptp(star.mag), err=star.err * 10) for star in unseen[:20]]
    assert np.nanmax(pcad.score(model, fast + wide).p_value) < 0.005
