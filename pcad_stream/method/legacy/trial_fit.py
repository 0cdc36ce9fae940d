"""The spline fits by which formats 2 and 3 compare a curve's periods."""

import numpy as np

from pcad_stream.method.legacy.plain_fit import fit_plainly, reference_left, squares_of
from pcad_stream.method.legacy.spline import Spline, new_spline, solve
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner
from pcad_stream.method.time_order.template import TINY, reference_scatter, robust_scatter

_FREEDOM = 5.0  # The degrees of freedom of the heavy-tailed errors.


@compiled()
def polish(time: Array, level: Array, weight: Array, frequency: float, knots: int) -> float:
    """Return the frequency near this one that has the best plain fit."""
    spline = new_spline(len(time))
    least = squares_of(time, level, weight, frequency, knots, spline)
    for reach in (0.2, 0.04):  # In cycles over the whole span.
        middle = frequency
        for step in (-1.0, -0.5, 0.5, 1.0):
            trial = middle + step * reach / (time[-1] - time[0])
            squares = squares_of(time, level, weight, trial, knots, spline)
            if squares < least:
                least, frequency = squares, trial
    return frequency


@inner(reorder=True)
def _misfit(weight: Array, knots: int, spline: Spline) -> float:
    """Go on from a plain fit to one with heavy-tailed errors, and return minus its log likelihood."""
    n, residual = len(weight), spline.residual
    variance = robust_scatter(residual, weight) ** 2
    for step in range(4):
        if step:
            solve(n, knots, spline)
        total = 0.0
        for i in range(n):
            square = weight[i] * residual[i] ** 2
            trust = (_FREEDOM + 1) * variance / (_FREEDOM * variance + square)
            spline.pull[i] = weight[i] * trust
            total += trust * square
        variance = max(total / n, TINY**2)
    logs, product, scale = 0.0, 1.0, 1 / (variance * _FREEDOM)
    for i in range(n):  # One logarithm serves for many visits.
        product *= 1 + weight[i] * residual[i] ** 2 * scale
        if product > 1e100:
            logs, product = logs + np.log(product), 1.0
    return n / 2 * np.log(variance) + (_FREEDOM + 1) / 2 * (logs + np.log(product))


@compiled()
def best_fit_at(
    time: Array, level: Array, weight: Array, frequency: float, knots: Array, costs: Array, reach: float
) -> tuple[float, int, Array]:
    """Fit with each number of `knots`. Return the least sum of misfit and cost, its index, and that fit's residuals.

    Once a number of knots does worse than the best by `reach`, no larger one is tried.
    """
    spline, residuals = new_spline(len(time)), np.empty(len(time))
    least, best = np.inf, 0
    for choice in range(len(knots)):
        fit_plainly(time, level, weight, frequency, knots[choice], spline)
        cost = _misfit(weight, knots[choice], spline) + costs[choice]
        if cost > least + reach:
            break
        if choice == 0 or cost < least:
            least, best = cost, choice
            for i in range(len(time)):
                residuals[i] = spline.residual[i]
    return least, best, residuals


def reference_misfit(time: Array, level: Array, weight: Array, frequency: float, knots: int) -> float:
    """Compute `_misfit` in plain NumPy: minus the log likelihood of Student's t, after four steps towards its best."""
    trust, variance = np.ones(len(time)), 0.0
    for _ in range(4):
        left = reference_left(time, level, weight * trust, frequency, knots)
        squares, variance = weight * left**2, variance or reference_scatter(left, weight) ** 2
        trust = (_FREEDOM + 1) / (_FREEDOM + squares / variance)
        variance = np.mean(trust * squares)
    return np.sum(np.log(variance) + (_FREEDOM + 1) * np.log1p(squares / variance / _FREEDOM)) / 2
