import numpy as np
import pytest

from benchmarks.discovery import first_nights, history_of
from pcad_stream.method.periods.confirming import followed
from pcad_stream.method.periods.schedule import PERIOD_RANGE, is_search_due
from pcad_stream.method.points.curve import with_points
from pcad_stream.simulate import simulate_aperiodic
from tests.support.lyrae import PERIOD, observe, pulse


def test_a_period_is_a_candidate_until_it_has_foretold_later_nights_and_is_then_refined():
    star = observe()
    candidate = followed(None, 24, first_nights(star, 25), PERIOD_RANGE)
    assert not candidate.is_confirmed
    assert not followed(candidate, 25, first_nights(star, 25), PERIOD_RANGE).is_confirmed
    confirmed = followed(candidate, 25, first_nights(star, 32), PERIOD_RANGE)
    assert (confirmed.since, confirmed.confirmed_at) == (candidate.since, first_nights(star, 32).time[-1])
    refined = followed(confirmed, 32, star, PERIOD_RANGE)
    assert refined.confirmed_at == confirmed.confirmed_at
    assert abs(refined.period - PERIOD) < 4 * refined.period_error < confirmed.period_error


def test_later_nights_that_do_not_follow_the_fold_confirm_nothing():
    candidate = followed(None, 39, first_nights(observe(), 40), PERIOD_RANGE)
    late = first_nights(observe(lambda t: pulse(t + (t > candidate.since) * PERIOD / 2)), 48)
    after = followed(candidate, 40, late, PERIOD_RANGE)
    assert after is None or not after.is_confirmed


def test_a_history_that_comes_all_at_once_is_confirmed_by_its_own_last_nights():
    assert followed(None, 0, observe(points=60), PERIOD_RANGE).is_confirmed


def test_older_nights_that_come_last_let_the_latest_confirm_a_period():
    star = observe(points=60)
    candidate = followed(None, 53, with_points(star, np.arange(6, 60)), PERIOD_RANGE)
    assert not candidate.is_confirmed
    assert followed(candidate, 54, star, PERIOD_RANGE).is_confirmed


def test_no_quasar_is_ever_confirmed():
    quasars = [star for star in simulate_aperiodic(24) if star.meta["kind"] == "quasar"]
    assert np.isnan([period for star in quasars for _, period in history_of(first_nights(star, 80))]).all()


@pytest.mark.parametrize(("nights", "most"), [(100, 13), (10_000, 40)])
def test_the_searches_grow_with_the_log_of_the_nights(nights, most):
    asked = [(0, 0.0)]
    for night in range(1, nights):
        if is_search_due(night, now := (night, 3.0 * night), asked[-1]):
            asked.append(now)
    assert most / 2 < len(asked) <= most
