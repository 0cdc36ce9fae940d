"""Curves that no star can give. They are almost always in other units, such as millimagnitudes or seconds."""

import numpy as np

from pcad_stream.method.fold.gridding import ABSURD_MAGNITUDES, ABSURD_TIMES
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled
from pcad_stream.method.points.curve import IS_FLUX, IS_TIME, IS_VALUES, CurveBatch

LARGEST_RMS = 6.0  # In magnitudes. A sine wave with this rms spans 17 magnitudes from peak to peak.
LONGEST_PERIOD = 36_525.0  # A century, in days.
_SHORTEST_PERIOD = 1e-305  # Below it, a frequency overflows.
_LARGEST_MAGNITUDE = 200.0
_LONGEST_SPAN = 2e6  # In days. Times that were sent in seconds pass it after 23 days.


def absurdities(batch: CurveBatch, rms: Array) -> Array:
    """Return each curve's index into `gridding.REASONS`, or 0 if it is not absurd. A few wild points do not count."""
    reasons = np.zeros(len(rms), np.uint8)
    reasons[rms > LARGEST_RMS] = ABSURD_MAGNITUDES
    is_far, is_long = _extremes(batch.offsets, batch.axis, batch.brightness)
    for row in np.flatnonzero(is_far & (batch.kind & (IS_FLUX | IS_VALUES) == 0)).tolist():
        if abs(_quantile(batch, batch.brightness, row, 0.5)) > _LARGEST_MAGNITUDE:
            reasons[row] = ABSURD_MAGNITUDES
    for row in np.flatnonzero(is_long & (batch.kind & IS_TIME != 0)).tolist():
        if _quantile(batch, batch.axis, row, 0.9) > _quantile(batch, batch.axis, row, 0.1) + _LONGEST_SPAN:
            reasons[row] = ABSURD_TIMES
    reasons[(batch.period > LONGEST_PERIOD) | (batch.period < _SHORTEST_PERIOD)] = ABSURD_TIMES
    return reasons


@compiled()
def _extremes(offsets: Array, axis: Array, brightness: Array) -> tuple[Array, Array]:
    """Mask the curves with any magnitude, and those with any time, that might be absurd. Only they need sorting."""
    is_far, is_long = np.empty(len(offsets) - 1, np.bool_), np.empty(len(offsets) - 1, np.bool_)
    for c in range(len(is_far)):
        time, level = axis[offsets[c] : offsets[c + 1]], brightness[offsets[c] : offsets[c + 1]]
        far = near = 0
        for i in range(len(time)):
            far += abs(level[i]) > _LARGEST_MAGNITUDE
            near += abs(time[i] - time[0]) < _LONGEST_SPAN / 2
        is_far[c], is_long[c] = far > 0, near < len(time)
    return is_far, is_long


def _quantile(batch: CurveBatch, column: Array, row: int, share: float) -> float:
    values = column[batch.offsets[row] : batch.offsets[row + 1]]
    values = np.sort(values[np.isfinite(values)])
    return float(values[int(share * len(values))]) if len(values) else 0.0


def reference_extremes(axis: Array, brightness: Array) -> tuple[bool, bool]:
    """Compute `_extremes` for one curve in plain NumPy."""
    is_near = np.abs(axis - axis[:1]) < _LONGEST_SPAN / 2
    return bool((np.abs(brightness) > _LARGEST_MAGNITUDE).any()), not is_near.all()
