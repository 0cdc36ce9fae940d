"""No curve with times, however absurd, may stop a batch or give a NaN."""

from dataclasses import replace

import numpy as np
import pytest

import pcad_stream as pcad
from tests.support.lyrae import observe, pulse
from tests.support.soundness import assert_sound


def extreme(rng):
    return 10.0 ** rng.choice([-300, -100, -30, -9, -4, -2, 2, 4, 9, 30, 90])


def some(values, rng, others):
    return np.where(rng.random(len(values)) < rng.choice([0.005, 0.1, 0.5, 0.95]), others, values)


DAMAGE = (
    lambda star, rng: {"period": star.period * extreme(rng)},
    lambda star, rng: {"period": rng.choice([1.0, 0.5, 365.25, 0.99727, 1400.0, 0.01])},
    lambda star, rng: {"time": star.time * (scale := extreme(rng)), "period": star.period * scale or 1.0},
    lambda star, rng: {"time": some(star.time, rng, extreme(rng))},
    lambda star, rng: {"time": some(star.time, rng, star.time[0] + star.time % star.period)},
    lambda star, rng: {"time": np.round(star.time, -rng.integers(3))},
    lambda star, rng: {"mag": star.mag * extreme(rng)},
    lambda star, rng: {"mag": some(star.mag, rng, rng.choice([15.0, np.nan, extreme(rng)]))},
    lambda star, rng: {"mag": np.round(star.mag)},
    lambda star, rng: {"mag": pulse(star.time % 1e9)},
    lambda star, rng: {"err": some(star.err, rng, rng.choice([0.0, np.nan, extreme(rng)]))},
)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("count", [250, pytest.param(5000, marks=pytest.mark.long)])
def test_absurd_times_periods_and_magnitudes(model, count):
    statuses = set()
    for seed in range(count):
        rng = np.random.default_rng(seed)
        star = observe(points=rng.choice([20, 40, 120]), each_night=rng.choice([1, 4]), seed=seed)
        for damage in rng.choice(DAMAGE, rng.integers(1, 4)):
            with np.errstate(all="ignore"):
                star = replace(star, **damage(star, rng))
        if 0 < star.period < np.inf:
            statuses.add(assert_sound(model, replace(star, period=float(star.period))))
    assert statuses == {"scored", "unscored"}


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_period_whose_frequency_would_overflow_is_absurd(model):
    star = observe()
    [score] = pcad.score(model, [replace(star, time=star.time * 1e-310, period=star.period * 1e-310)])
    assert score.reason == "absurd_times"
