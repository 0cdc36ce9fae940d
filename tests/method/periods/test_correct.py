"""A period is corrected when the points fit another at least as well, and never only to make a star ordinary."""

from dataclasses import replace

import numpy as np
import pytest

import pcad_stream as pcad
from pcad_stream.method.format_4.contender import PeriodContender
from pcad_stream.method.format_4.numbers import Costs
from pcad_stream.method.time_order.periodogram import is_nightly
from tests.support.lyrae import PERIOD, alerts_for, observe, pulse

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
WRONG = {
    "twice": 2 * PERIOD,
    "three times": 3 * PERIOD,
    "four times": 4 * PERIOD,
    "half": PERIOD / 2,
    "daily alias": 1 / (1 / PERIOD + 1),
    "sidereal alias": 1 / (1 / PERIOD - 1.00273791),
    "yearly alias": 1 / (1 / PERIOD + 1 / 365.25),
    "slightly off": PERIOD * 1.0002,
    "unrelated": 7.319,
}


def eclipses(time, second_depth, second_at=0.5):
    def dip(turn):
        return np.exp(-0.5 * (((time / 1.9 + turn) % 1 - 0.5) / 0.035) ** 2)

    return 0.7 * (dip(0) + second_depth * dip(second_at))


@pytest.mark.parametrize("given", WRONG.values(), ids=WRONG)
def test_the_whole_record_is_at_the_corrected_period(model, given):
    star = observe(period=given)
    [score] = pcad.score(model, [star])
    assert score.period == pytest.approx(PERIOD, rel=5e-5)
    assert (score.given_period, score.period_source, star.period) == (given, "corrected", given)
    [direct] = pcad.score(model, [replace(star, period=score.period)])
    assert (direct.p_value, direct.shift, direct.given_period) == (score.p_value, score.shift, None)
    assert score.p_value > 0.02


@pytest.mark.parametrize("second_depth", [0.5, 1.0])
@pytest.mark.parametrize("given", [0.95, 1.9, 3.8])
def test_a_binary_ends_with_both_its_eclipses(model, given, second_depth):
    [score] = pcad.score(model, [observe(lambda t: eclipses(t, second_depth), period=given)])
    assert score.period == pytest.approx(1.9, rel=1e-4)


@pytest.mark.parametrize(
    ("signal", "period"),
    [
        (lambda t: pulse(t / 2), 2 * PERIOD),
        (lambda t: eclipses(t, 0.6, second_at=0.27), 1.9),
        (lambda t: pulse(t * 2), PERIOD / 2),
        (lambda t: 0.2 * np.sin(2 * np.pi * t / 0.1713), 0.1713),
        (lambda t: pulse(t) * (1 + 0.3 * np.cos(np.pi * t / PERIOD)), 2 * PERIOD),
    ],
    ids=["slow RR Lyrae", "eccentric binary", "fast RR Lyrae", "half of a binary's period", "alternating cycles"],
)
def test_a_star_that_would_be_ordinary_at_another_period_keeps_its_own(model, signal, period):
    [score] = pcad.score(model, [observe(signal, period=period)])
    assert (score.period, score.given_period) == (period, None)


def test_an_eccentric_binary_at_a_third_of_its_period_is_given_all_of_it(model):
    star = observe(lambda t: eclipses(t, 0.8, second_at=0.35), period=1.9 / 3, points=600)
    assert pcad.score(model, [star])[0].period == pytest.approx(1.9, rel=1e-4)


def test_a_search_that_finds_both_eclipses_does_not_propose_twice_the_orbit():
    star = PeriodContender(observe(lambda t: eclipses(t, 0.4), period=0.95), Costs())
    assert {round(entry.period, 2) for entry in star.searched(is_brief=True)} == {1.9}


def test_a_star_whose_period_is_nearly_half_a_day_is_not_left_at_a_multiple_of_it(model):
    star = observe(lambda t: pulse(t * PERIOD / 0.4991), period=4 * 0.4991)
    assert pcad.score(model, [star])[0].period == pytest.approx(0.4991, rel=1e-4)


@pytest.mark.parametrize("given", [1 / (1 / 0.4985 + 1), 1 / (1 / 0.4985 - 2)], ids=["short alias", "long alias"])
def test_a_star_whose_period_is_nearly_half_a_day_is_not_left_at_an_alias_of_it(model, given):
    star = observe(lambda t: pulse(t * PERIOD / 0.4985), period=given)
    assert pcad.score(model, [star])[0].period == pytest.approx(0.4985, rel=1e-4)


@pytest.mark.parametrize("day", [1, 0.99726957], ids=["solar", "sidereal"])
def test_the_rhythm_of_the_day_is_not_taken_for_a_stars_period(model, day):
    stars = [observe(lambda t: 0.2 * np.cos(4 * np.pi * t / day), seed=seed) for seed in range(5)]
    periods = np.array([score.period for score in pcad.score(model, stars)])
    assert not is_nightly(1 / periods).any()


def test_a_faint_wave_beside_cycles_that_differ_in_turn_is_not_why_a_star_is_strange(stars):
    def signal(time):
        return pulse(time) * (1 + 0.3 * np.cos(np.pi * time / PERIOD)) + 0.012 * np.sin(2 * np.pi * time / 0.4251)

    [alert] = alerts_for(pcad.fit(stars, k=4, correct_periods=False), [observe(signal)])
    assert [mode.kind for mode in alert.description.modes] == ["alternation", "mode"]
    assert (alert.why, alert.family) == (["modulation"], "cycles that differ in turn")


def test_the_weaker_of_two_real_periods_stays(model):
    star = observe(lambda t: 0.5 * pulse(t) + 0.25 * np.sin(2 * np.pi * t / 0.4251))
    [alert] = alerts_for(model, [star])
    assert (alert.period, alert.why[0]) == (PERIOD, "second_period")


def test_noise_is_given_no_period(model):
    scores = pcad.score(model, [observe(np.zeros_like, seed=seed) for seed in range(30)])
    assert [score.given_period for score in scores] == [None] * 30


def test_training_sees_the_corrected_periods(stars):
    lyrae = [star for star in stars if star.meta["kind"] == "RR Lyrae, fundamental"][:300]
    mixed = [replace(star, period=3 * star.period) for star in lyrae[:8]] + lyrae[8:]
    tripled = replace(lyrae[0], phase=lyrae[0].time / lyrae[0].period / 3, time=None, period=None)
    corrected, literal = (pcad.fit(mixed, k=2, correct_periods=on) for on in (True, False))
    assert pcad.score(corrected, [tripled]).p_value < pcad.score(literal, [tripled]).p_value / 5


@pytest.mark.parametrize("second_depth", [0.7, 1.0])
def test_a_binary_of_narrow_eclipses_is_not_halved_by_the_search(model, second_depth):
    def narrow(time):
        return sum(
            0.5 * depth * np.exp(-0.5 * (((time / 5.3 + turn) % 1 - 0.5) / 0.006) ** 2)
            for turn, depth in ((0, 1), (0.5, second_depth))
        )

    scores = pcad.score(model, [observe(narrow, period=5.3, points=600, seed=seed) for seed in range(5)])
    assert [score.period for score in scores] == pytest.approx([5.3] * 5, rel=1e-3)


@pytest.mark.parametrize("cycles", [0.15, -0.4, 0.9])
def test_a_period_that_is_a_part_of_a_cycle_off_over_the_span_is_no_change(model, cycles):
    [score] = pcad.score(model, [observe(period=1 / (1 / PERIOD + cycles / 1330))])
    assert score.p_value > 0.02


def test_a_modulated_star_is_not_doubled_into_an_odd_one(model):
    star = observe(lambda t: pulse(t) * (1 + 0.15 * np.cos(np.pi * t / PERIOD)))
    [score] = pcad.score(model, [star])
    assert score.given_period is None
    assert f"may be {2 * PERIOD:.5g}"[:-1] in " ".join(pcad.explain(star).remarks)


def test_a_rounded_period_is_found_again_though_it_is_many_cycles_off(model):
    [score] = pcad.score(model, [observe(period=round(PERIOD, 2))])
    assert score.period == pytest.approx(PERIOD, rel=2e-5)
