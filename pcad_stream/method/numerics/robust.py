"""Statistics that a few wild values do not move."""

import numpy as np

from pcad_stream.method.numerics.arrays import Array

_SIGMA_OVER_MEDIAN = 1.48  # Half of a normal distribution lies within 1 / 1.48 sigmas of its mean.


def robust_sigma(deviations: Array) -> float:
    """Return the standard deviation of values that scatter about zero, from their median size."""
    return _SIGMA_OVER_MEDIAN * float(np.median(np.abs(deviations)))
