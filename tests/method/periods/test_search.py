import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import pcad_stream as pcad
from benchmarks import periods
from benchmarks.data import Pool
from pcad_stream.method.periods.schedule import PERIOD_RANGE
from pcad_stream.method.periods.search import search
from pcad_stream.simulate import simulate_aperiodic
from tests.support.lyrae import observe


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


def test_quasars_get_no_period_and_constant_stars_no_search():
    found = {"quasar": [], "constant star": []}
    for star in simulate_aperiodic(90):
        found[star.meta["kind"]].append(search(star).status)
    assert set(found["quasar"]) == {"variable"}
    assert set(found["constant star"]) == {"constant"}


def test_a_period_comes_with_its_error_its_odds_and_its_nearest_rival():
    found = search(observe(lambda t: 0.2 * np.sin(2 * np.pi * t / 0.207), points=60))
    humps = round(found.period / 0.207)
    assert abs(found.period - 0.207 * humps) < 4 * found.period_error < 1e-4
    assert found.odds > 50
    assert (found.rivals[0].period, found.rivals[0].is_factor) == (pytest.approx(0.207 * (3 - humps), rel=1e-4), True)


@pytest.mark.parametrize(
    ("signal", "period_range", "reason"),
    [
        (lambda t: 0.1 * np.cos(2 * np.pi * t * 2 * 1.00273791), PERIOD_RANGE, "fraction_of_day"),
        (lambda t: 0.3 * np.sin(2 * np.pi * t / 205), (0.04, 200), "edge_of_range"),
    ],
)
def test_a_doubtful_period_is_refused_and_named(signal, period_range, reason):
    found = search(observe(signal), period_range)
    assert (found.status, found.period, found.reason) == ("variable", None, reason)
    assert found.refused_period


@pytest.mark.parametrize("days", [1, 4, 15])
def test_one_dimming_is_no_binary(days):
    for seed in range(8):
        star = observe(np.zeros_like, points=160, each_night=2, seed=seed)
        star.mag += np.exp(-(((star.time - star.time[60]) / days) ** 2))
        assert search(star).period is None


@pytest.mark.parametrize(("blue_over_red", "humps"), [(1.4, 1), (1.03, 2)])
def test_a_wave_that_is_larger_in_the_blue_is_a_pulsator_and_a_grey_one_a_binary(blue_over_red, humps):
    star = observe(np.zeros_like)
    star.bands = np.resize(["g", "r"], len(star.time))
    star.mag += 0.04 * np.where(star.bands == "g", blue_over_red, 1) * np.sin(2 * np.pi * star.time / 0.243)
    assert search(star).period == pytest.approx(0.243 * humps, rel=1e-4)


_ODD_NUMBERS = st.sampled_from([0.0, 1e-300, -1.0, 99.0, 1e9, 1e300, np.nan, np.inf])


@given(st.integers(0, 60), st.sampled_from([1e-6, 0.01, 1, 300]), st.data())
def test_no_points_make_it_fail(count, spacing, data):
    rng = np.random.default_rng(count)
    time = 6e4 + spacing * rng.integers(0, 50, count) * data.draw(st.sampled_from([1, 0.731]))
    columns = {"time": time, "mag": np.sin(time).round(data.draw(st.integers(0, 2))), "err": np.full(count, 0.01)}
    for name, row, value in data.draw(
        st.lists(st.tuples(st.sampled_from([*columns]), st.integers(0, 59), _ODD_NUMBERS))
    ):
        columns[name][row:][:3] = value
    found = search(pcad.Curve("a", bands=rng.choice(["g", "r"], count), **columns), (0.2, 100))
    assert (found.status == "periodic") == bool(found.period and np.isfinite(found.period_error + found.odds))
