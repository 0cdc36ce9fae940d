"""Curves that no star can give. They are almost always in other units, such as millimagnitudes or seconds."""

import numpy as np

from pcad_stream.method.arrays import Array
from pcad_stream.method.curve import IS_FLUX, IS_TIME, IS_VALUES, CurveBatch
from pcad_stream.method.preparation.gridding import ABSURD_MAGNITUDES, ABSURD_TIMES

LARGEST_RMS = 6.0  # In magnitudes: a sine wave of 17 from peak to peak.
LONGEST_PERIOD = 36_525.0  # A century.
_LARGEST_MAGNITUDE = 200.0
_LONGEST_SPAN = 2e6  # Days; or 23 days, in seconds.


def absurdities(batch: CurveBatch, rms: Array) -> Array:
    """Each curve's reason, or 0. A few wild points do not make a curve absurd."""
    reasons = np.zeros(len(rms), np.uint8)
    reasons[rms > LARGEST_RMS] = ABSURD_MAGNITUDES
    rows = np.flatnonzero(np.diff(batch.offsets))
    if len(rows):
        starts, kind = batch.offsets[rows], batch.kind[rows]
        farthest = np.fmax.reduceat(np.abs(batch.brightness), starts)
        for row in rows[(kind & (IS_FLUX | IS_VALUES) == 0) & (farthest > _LARGEST_MAGNITUDE)]:
            if abs(_quantile(batch, batch.brightness, row, 0.5)) > _LARGEST_MAGNITUDE:
                reasons[row] = ABSURD_MAGNITUDES
        latest, earliest = np.fmax.reduceat(batch.axis, starts), np.fmin.reduceat(batch.axis, starts)
        for row in rows[(kind & IS_TIME != 0) & (latest > earliest + _LONGEST_SPAN)]:
            if _quantile(batch, batch.axis, row, 0.9) > _quantile(batch, batch.axis, row, 0.1) + _LONGEST_SPAN:
                reasons[row] = ABSURD_TIMES
    reasons[batch.period > LONGEST_PERIOD] = ABSURD_TIMES
    return reasons


def _quantile(batch: CurveBatch, column: Array, row: int, share: float) -> float:
    values = column[batch.offsets[row] : batch.offsets[row + 1]]
    values = np.sort(values[np.isfinite(values)])
    return float(values[int(share * len(values))]) if len(values) else 0.0
