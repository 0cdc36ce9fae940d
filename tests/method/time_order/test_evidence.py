"""What a fold leaves over in time order: each kind is found and named, and bad photometry is not."""

from dataclasses import replace

import numpy as np
import pytest

import pcad_stream as pcad
from pcad_stream.scoring.verdicts import judge
from pcad_stream.simulate import simulate
from tests.support.lyrae import PERIOD, alerts_for, observe, pulse

LATE = 61180.0
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def sometimes(time):
    return np.random.default_rng(1).random(len(time)) < 0.08


@pytest.mark.parametrize(
    ("signal", "why"),
    [
        (lambda t: pulse(t) * (1 + 0.3 * np.sin(t / 40)), "modulation"),
        (lambda t: pulse(t + 0.04 * np.sin(t / 60)), "modulation"),
        (lambda t: pulse(t) + (t - 60000) / 2500, "modulation"),
        (lambda t: pulse(t) + 0.6 * sometimes(t), "dips"),
        (lambda t: pulse(t) - 0.8 * sometimes(t), "outbursts"),
    ],
    ids=["amplitude", "phase", "drifting mean", "dips", "outbursts"],
)
def test_each_kind_is_named(model, signal, why):
    [alert] = alerts_for(model, [observe(signal)])
    assert (alert.why[0], alert.second_period, alert.changed_at, alert.period) == (why, None, None, PERIOD)
    assert alert.time_p_value < 0.02


@pytest.mark.parametrize("second", [0.4251, 3.7719])
def test_a_second_period_is_given(model, second):
    [alert] = alerts_for(model, [observe(lambda t: pulse(t) + 0.08 * np.sin(2 * np.pi * t / second))])
    assert alert.why[0] == "second_period"
    assert alert.second_period == pytest.approx(second, rel=1e-3)


@pytest.mark.parametrize(
    "after",
    [lambda t: pulse(t) + 0.4, lambda t: 0 * t, lambda t: pulse(t + PERIOD / 4)],
    ids=["fades", "stops", "jumps"],
)
@pytest.mark.parametrize("each_night", [1, 4])
def test_a_change_is_dated_on_the_curves_own_scale(model, after, each_night):
    star = observe(lambda t: np.where(t < LATE, pulse(t), after(t)), each_night=each_night)
    [alert] = alerts_for(model, [star])
    assert (alert.why[0], alert.period) == ("change", PERIOD)
    assert alert.changed_at == pytest.approx(star.time[star.time >= LATE][0], abs=40)
    assert sorted(alert.points.time) == star.time.tolist()


def test_a_star_that_stopped_eight_nights_ago_alerts(model):
    star = observe()
    [alert] = alerts_for(model, [replace(star, mag=np.where(star.time < star.time[-8], star.mag, 15.1))])
    assert "change" in alert.why


@pytest.mark.parametrize("each_night", [1, 4])
@pytest.mark.parametrize("size", [-1.0, 1.0])
def test_one_bad_night_or_a_few_wild_points_do_not_alert(model, each_night, size):
    stars = []
    for seed in range(10):
        star, rng = observe(each_night=each_night, seed=seed), np.random.default_rng(seed)
        night = star.time[-1] if seed % 2 else rng.choice(star.time)
        stars.append(replace(star, mag=star.mag + size * (np.abs(star.time - night) < 0.4)))
        stars.append(replace(star, mag=star.mag + size * np.isin(star.time, rng.choice(star.time, 4))))
    scored = judge(model, stars).scored
    assert not any(model.engine.shows(scored, why).any() for why in ("dips", "outbursts", "change", "second_period"))
    assert alerts_for(model, stars, alert_rate=0.01) == []  # In one fold, two of the points meet like an eclipse.


def test_the_order_of_the_points_and_the_zero_of_time_or_magnitude_do_not_matter(model, stars):
    def disguised(star):
        rows = np.random.default_rng(0).permutation(len(star.time))
        return replace(star, time=star.time[rows] - 50_000, mag=star.mag[rows] + 3, err=star.err[rows])

    before, after = (pcad.score(model, curves) for curves in (stars[:150], map(disguised, stars[:150])))
    np.testing.assert_allclose(after.p_value, before.p_value, rtol=1e-2)


@pytest.mark.parametrize(
    ("change", "has_times"),
    [
        (lambda star: star, True),
        (lambda star: replace(star, err=None), True),
        (lambda star: replace(star, mag=None, flux=star.mag.mean() - star.mag), True),
        (lambda star: replace(star, phase=star.time / star.period, time=None), False),
    ],
    ids=["as observed", "no errors", "linear flux", "no times"],
)
def test_every_kind_of_curve_is_calibrated(model, change, has_times):
    scores = pcad.score(model, map(change, simulate(1500, seed=2)))
    assert 0.07 < np.mean(scores.p_value < 0.1) < 0.14
    assert {score.time_p_value is not None for score in scores if score.status == "scored"} == {has_times}
    if not has_times:
        assert np.nanmax(np.abs(scores.p_value - scores.shape_p_value)) < 0.06  # Only twins part the two.


def test_a_few_stars_with_times_among_many_without_teach_no_time_order(stars):
    folded = [replace(star, phase=star.time / star.period, time=None) for star in stars[40:400]]
    [score] = pcad.score(pcad.fit(stars[:40] + folded, k=3), stars[:1])
    assert (score.status, score.time_p_value) == ("scored", None)


@pytest.mark.parametrize(("frequency", "is_second"), [(6 / 1.9 - 2.0055, False), (0.83, True)])
def test_an_alias_of_a_binarys_high_harmonic_is_no_second_period(frequency, is_second):
    def binary(time):
        return 0.7 * np.exp(-0.5 * ((time / 1.9 % 1 - 0.5) / 0.04) ** 2) + 0.04 * np.sin(2 * np.pi * frequency * time)

    assert bool(pcad.explain(observe(binary, period=1.9, points=400)).second_period) == is_second
