import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BSpline

from pcad_stream.method.legacy.plain_fit import left_at
from pcad_stream.method.legacy.spline import LEAST_KNOTS, MOST_KNOTS


@given(knots=st.integers(LEAST_KNOTS, MOST_KNOTS), visits=st.integers(16, 200), seed=st.integers(0, 99))
def test_the_banded_fit_equals_dense_least_squares(knots, visits, seed):
    rng = np.random.default_rng(seed)
    time, level, weight = np.sort(rng.uniform(0, 50, visits)), rng.normal(size=visits), rng.uniform(0.1, 3, visits)
    position = (time - time[0]) * 1.7 % 1 * knots
    closing = np.eye(knots)[np.arange(knots + 3) % knots]
    design = BSpline.design_matrix(position, np.arange(-3.0, knots + 4), 3) @ closing
    bends = np.diff(closing, 2, axis=0)[:knots]
    normal = design.T * weight @ design + 0.003 * bends.T @ bends
    expected = level - design @ np.linalg.solve(normal, design.T @ (weight * level))
    np.testing.assert_allclose(left_at(time, level[None], weight, 1.7, knots)[0], expected, atol=1e-5)
