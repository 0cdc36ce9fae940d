"""Brightness and errors, as every step reads them. These are for compiled code."""

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import inner
from pcad_stream.method.points.curve import HAS_ERR, IS_FLUX
from pcad_stream.units import MAGNITUDES_A_FRACTION

HUGE = 1e100  # Larger numbers are dropped like infinities, so that no square overflows.


@inner()
def to_levels(kind: int, brightness: Array, sigma: Array) -> bool:
    """Convert points in place, so that brighter is higher and an error that is not stated is 0.

    Flux becomes magnitudes if all of it is positive. Returns whether the levels are magnitudes now.
    """
    sign, positive = 1.0 if kind & IS_FLUX else -1.0, 0
    for i in range(len(brightness)):
        brightness[i] *= sign
        sigma[i] = sigma[i] if (kind & HAS_ERR != 0) & (sigma[i] > 0) & (sigma[i] < HUGE) else 0.0
        positive += brightness[i] > 0
    if kind & IS_FLUX and positive == len(brightness):
        for i in range(len(brightness)):
            sigma[i] = min(MAGNITUDES_A_FRACTION * sigma[i] / brightness[i], HUGE)
            brightness[i] = 2.5 * np.log10(brightness[i])
    return not kind & IS_FLUX or positive == len(brightness)


@inner(reorder=True)
def clipped_mean(values: Array, count: int) -> float:
    """Return the mean of `count` positive values among zeros, with the large ones clipped to three times that mean."""
    mean = HUGE
    for _ in range(3):
        limit, total = 3 * mean, 0.0
        for i in range(len(values)):
            total += values[i] if values[i] < limit else limit
        mean = total / count
    return mean


@inner(reorder=True)
def typical(values: Array) -> float:
    """Return the clipped mean of the positive values, or 0 if there is none."""
    count = 0
    for i in range(len(values)):
        count += values[i] > 0
    return clipped_mean(values, max(count, 1))


@inner()
def longest_curve(offsets: Array) -> int:
    longest = 0
    for c in range(len(offsets) - 1):
        longest = max(longest, offsets[c + 1] - offsets[c])
    return longest


@inner(reorder=True)
def weigh(sigma: Array, weight: Array, floor: float) -> float:
    """Fill in weights relative to a typical point, and return that point's stated error, or 0 if none is stated."""
    stated = typical(sigma)
    scale = 1 / stated if stated else 0.0
    for i in range(len(sigma)):
        ratio = min(sigma[i] * scale, 1e6) if sigma[i] > 0 else 1.0
        weight[i] = (1 + floor) / (ratio * ratio + floor)
    return stated


def reference_clipped_mean(values: Array) -> float:
    mean = values.mean() if len(values) else 0.0
    for _ in range(2 if mean else 0):
        mean = np.minimum(values, 3 * mean).mean()
    return mean


def reference_weights(err: Array, floor: float) -> Array:
    """Return the weights that `weigh` gives, in plain NumPy. A typical point has 1."""
    return (1 + floor) / ((err / reference_clipped_mean(err)) ** 2 + floor)
