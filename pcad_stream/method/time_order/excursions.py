"""Eclipses and outbursts out of step with the period: several visits far to one side of the fold."""

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner
from pcad_stream.method.time_order.residuals import Residuals
from pcad_stream.method.tuning import Tuning, as_record

_VISITS = 3


def dips(residuals: Residuals, tuning: Tuning) -> tuple[Array, Array]:
    """Return the size of each curve's faint excursions, and their significance in sigmas."""
    return _farthest(residuals, -1.0, as_record(tuning))


def outbursts(residuals: Residuals, tuning: Tuning) -> tuple[Array, Array]:
    """Return the size of each curve's bright excursions, and their significance in sigmas."""
    return _farthest(residuals, 1.0, as_record(tuning))


@compiled()
def _farthest(residuals: Residuals, side: float, tuning: Tuning) -> tuple[Array, Array]:
    """Measure how much farther the third farthest visit lies on this side than on the other, or than chance has it."""
    measure, sigmas = np.zeros(len(residuals.period)), np.zeros(len(residuals.period))
    this_side, other_side = np.empty(_VISITS), np.empty(_VISITS)
    for c in range(len(measure)):
        this_side[:] = other_side[:] = tuning.certain_sigmas
        for z in residuals.z[residuals.offsets[c] : residuals.offsets[c + 1]]:
            if abs(z) > tuning.certain_sigmas:
                _keep_largest(this_side if side * z > 0 else other_side, abs(z))
        sigmas[c] = this_side[-1]
        certain = max(this_side[-1] - other_side[-1], 0.0) * residuals.scatter[c]
        measure[c] = np.log1p(certain / residuals.signal[c] / tuning.notable_size)
    return measure, sigmas


@inner()
def _keep_largest(largest: Array, value: float) -> None:
    if value > largest[-1]:
        for place in range(len(largest)):
            if value > largest[place]:
                largest[place], value = value, largest[place]


def reference_excursions(star: Residuals, side: float, tuning: Tuning) -> tuple[float, float]:
    """Compute `_farthest` for one curve in plain NumPy. `side` is -1 for dips and 1 for outbursts."""
    this_side, other_side = (max(np.sort(sign * star.z)[-_VISITS], tuning.certain_sigmas) for sign in (side, -side))
    certain = max(this_side - other_side, 0) * star.scatter
    return float(np.log1p(certain / star.signal / tuning.notable_size)), this_side
