import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcad_stream.method.points.curve import Curve, CurveBatch
from pcad_stream.method.time_order.visits import visits_of
from pcad_stream.method.tuning import Tuning


def visits(time, mag):
    return visits_of(CurveBatch.of([Curve("a", time=time, mag=mag, period=1.0)]), np.array([0.1]), Tuning())


@given(nights=st.integers(1, 120), stray=st.sampled_from([np.nan, 150.0, 1e9]), seed=st.integers(0, 99))
def test_points_in_any_order_give_each_nights_mean(nights, stray, seed):
    """A stray time crowds all the others into one bucket of the sort."""
    rng = np.random.default_rng(seed)
    night = np.repeat(np.arange(nights), rng.integers(1, 3, nights))
    time, mag = np.append(night + rng.uniform(0, 0.05, len(night)), stray), rng.normal(15, 1, len(night) + 1)
    order = rng.permutation(len(time))
    found = visits(time[order], mag[order])
    assert len(found.time) == nights + np.isfinite(stray)
    assert -found.level[:nights] == pytest.approx(np.bincount(night, mag[:-1]) / np.bincount(night))
    assert (found.visit_of_point == np.append(night, nights if stray > 0 else -1)[order]).all()


@pytest.mark.parametrize("size", [2, 3, 4, 5, 19])
def test_a_point_far_from_two_others_of_its_visit_is_dropped(size):
    time = (np.arange(40)[:, None] + 0.001 * np.arange(size)).ravel()
    mag = np.random.default_rng(0).uniform(15, 15.01, len(time))
    mag[7 * size + 1] += 2
    assert (visits(time, mag).visit_of_point[7 * size + 1] == -1) == (size > 2)
