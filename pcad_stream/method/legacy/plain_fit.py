"""Splines of one stiffness throughout, for comparing how well a curve folds at several frequencies."""

import numpy as np

from pcad_stream.method.legacy.spline import (
    SLIGHT_STIFFNESS,
    Spline,
    new_spline,
    place,
    reference_design,
    reference_solve,
    solve,
)
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner


@inner()
def fit_plainly(time: Array, level: Array, weight: Array, frequency: float, knots: int, spline: Spline) -> None:
    for i in range(len(time)):
        spline.level[i], spline.pull[i] = level[i], weight[i]
    place(time, frequency, knots, spline)
    solve(len(time), knots, spline)


@compiled()
def left_at(time: Array, levels: Array, weight: Array, frequency: float, knots: int) -> Array:
    """Return the residuals of a plain fit to each row of `levels`."""
    spline, left = new_spline(len(time)), np.empty(levels.shape)
    for row in range(len(levels)):
        fit_plainly(time, levels[row], weight, frequency, knots, spline)
        for i in range(len(time)):
            left[row, i] = spline.residual[i]
    return left


@inner(reorder=True)
def squares_of(time: Array, level: Array, weight: Array, frequency: float, knots: int, spline: Spline) -> float:
    fit_plainly(time, level, weight, frequency, knots, spline)
    total = 0.0
    for i in range(len(time)):
        total += weight[i] * spline.residual[i] ** 2
    return total


@compiled()
def squares_at(time: Array, level: Array, weight: Array, frequencies: Array, knots: int) -> Array:
    """Return the weighted squared residuals of a plain fit at each frequency, as a quick way to choose among them."""
    spline, squares = new_spline(len(time)), np.empty(len(frequencies))
    for trial in range(len(frequencies)):
        squares[trial] = squares_of(time, level, weight, frequencies[trial], knots, spline)
    return squares


def reference_left(time: Array, level: Array, weight: Array, frequency: float, knots: int) -> Array:
    """Compute `left_at` for one row of levels in plain NumPy."""
    design = reference_design((time - time[0]) * frequency % 1, knots)
    return level - design @ reference_solve(design, level, weight, SLIGHT_STIFFNESS)
