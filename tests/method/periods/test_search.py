import numpy as np
import pytest
from scipy.signal import lfilter

import pcad_stream as pcad
from benchmarks import periods
from benchmarks.data import Pool
from pcad_stream.method.periods.search import search


@pytest.mark.parametrize("kind", ["RR Lyrae, fundamental", "Cepheid", "contact binary", "detached binary"])
def test_simulated_periods_are_found_and_binaries_fold_whole(stars, kind):
    for star in [star for star in stars if star.meta["kind"] == kind and star.mag.mean() < 16][:4]:
        assert search(star).period == pytest.approx(star.period, rel=1e-3)


def four_a_night(rng):
    nights = rng.choice(900, 60, replace=False) + rng.uniform(0, 0.2, 60)
    return (nights[:, None] + np.arange(4) / 144).ravel()


@pytest.mark.parametrize("shared", [0.6, 0.99])
def test_noise_that_nights_share_is_given_no_period(shared):
    rng = np.random.default_rng(0)
    assert periods.accepted([four_a_night(rng) for _ in range(100)], shared) <= 0.02


def test_a_period_is_found_through_such_noise_and_a_stray_time():
    rng = np.random.default_rng(0)
    star = periods.nightly_noise(four_a_night(rng), 0.9, rng)
    star.mag += 0.15 * np.sin(2 * np.pi * star.time / 0.61)
    star.time[0] = -1e9
    assert search(star).period == pytest.approx(0.61, rel=1e-3)


def test_a_dense_run_that_wanders_is_given_no_period():
    time, rng = np.arange(0, 27, 1 / 48), np.random.default_rng(0)
    for _ in range(10):
        mag = lfilter([1], [1, -0.9], rng.normal(0, 0.01, len(time)))
        assert search(pcad.Curve("a", time=time, mag=mag)).period is None


@pytest.mark.parametrize(("depth", "period"), [(0.005, 1.3), (0.3, 2.6)])
def test_equal_dips_are_a_planet_if_shallow_and_twin_stars_if_deep(depth, period):
    time = np.arange(0, 27, 1 / 48)
    dips = np.exp(-(((time % 1.3 - 0.6) / 0.06) ** 2)) + np.random.default_rng(0).normal(0, 0.05, len(time))
    star = pcad.Curve("a", time=time, flux=1 - depth * dips)
    assert search(star).period == pytest.approx(period, rel=1e-3)


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("label", "goal"),
    [
        ("RRab", 0.9),
        ("EW_EB", 0.9),
        pytest.param("RRd", 0.88, marks=pytest.mark.xfail(reason="The search finds 0.87 of them.")),
    ],
)
def test_agreement_with_the_catalina_catalogue(data, label, goal):
    assert periods.agreement(periods.stars_of(label, Pool("all"))[:200])[0] >= goal
