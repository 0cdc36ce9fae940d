"""Smoothing points into an even cycle with a biweight kernel, and bridging its gaps with straight lines."""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import inner


class PhaseBins(NamedTuple):
    """Scratch arrays for `smooth`, in which each point is shared between its two nearest bins."""

    weight: Array  # The weight in each bin, padded on both sides for the kernel.
    level: Array  # The weighted sum of the levels in each bin, with the same padding.
    support: Array  # `weight` after smoothing, with no padding.
    summed: Array  # `level` after smoothing, with no padding.


@inner(allocates=True)
def new_grid(size: int) -> PhaseBins:
    single = np.float32
    return PhaseBins(np.empty(size, single), np.empty(size, single), np.empty(size, single), np.empty(size, single))


@inner(reorder=True)
def smooth(
    position: Array, level: Array, weight: Array, reach: float, least_support: float, grid: PhaseBins, shape: Array
) -> float:
    """Kernel-average the points around the wrap into `shape`, and return the kernel's area in bins.

    Each bin's weight is left in `grid.support`. A bin with no more than `least_support` becomes NaN.
    """
    bins = len(shape)
    half = int(reach)
    for row in (grid.weight, grid.level, grid.support, grid.summed):
        row[:] = 0
    binned_weight, binned_level = grid.weight[half:], grid.level[half:]
    for i in range(len(position)):
        lower = np.uint32(position[i])
        upper = np.uint32(lower + 1)
        share = weight[i] * (position[i] - lower)
        binned_weight[lower] += np.float32(weight[i] - share)
        binned_weight[upper] += np.float32(share)
        binned_level[lower] += np.float32((weight[i] - share) * level[i])
        binned_level[upper] += np.float32(share * level[i])
    for padded in (grid.weight, grid.level):
        padded[half] += padded[half + bins]
        for j in range(half):
            padded[j] = padded[j + bins]
            padded[half + bins + j] = padded[half + j]
    area = 0.0
    support, summed = grid.support, grid.summed
    for j in range(half + 1):
        tap = np.float32((1 - (j / reach) ** 2) ** 2 * (1.0 if j else 0.5))
        area += 2 * float(tap)
        weight_before, weight_after = grid.weight[half - j :], grid.weight[half + j :]
        level_before, level_after = grid.level[half - j :], grid.level[half + j :]
        for k in range(bins):
            support[k] += tap * (weight_before[k] + weight_after[k])
        for k in range(bins):
            summed[k] += tap * (level_before[k] + level_after[k])
    for k in range(bins):
        shape[k] = summed[k] / support[k] if support[k] > least_support else np.nan
    return area


@inner()
def bridge(cycle: Array) -> int:
    """Replace NaN by straight lines around the wrap, and return how many values were known."""
    n = len(cycle)
    known = 0
    for i in range(n):
        known += cycle[i] == cycle[i]
    if known in (0, n):
        return known
    last = n - 1
    while cycle[last] != cycle[last]:
        last -= 1
    start = cycle[last]
    last -= n
    for i in range(n):
        if cycle[i] == cycle[i]:
            for j in range(last + 1, i):
                cycle[j] = start + (cycle[i] - start) * (j - last) / (i - last)
            last, start = i, cycle[i]
    return known


@inner(reorder=True)
def normalise(shape: Array) -> float:
    """Give `shape` zero mean and unit length, and return its former root mean square."""
    total = power = 0.0
    for k in range(len(shape)):
        total += shape[k]
    mean = np.float32(total / len(shape))
    for k in range(len(shape)):
        shape[k] -= mean
        power += shape[k] * shape[k]
    scale = np.float32(1 / np.sqrt(power))
    for k in range(len(shape)):
        shape[k] *= scale
    return np.sqrt(power / len(shape))


@inner(reorder=True)
def misfit_of(
    position: Array, level: Array, weight: Array, shape: Array, support: Array, least_support: float, scatter: float
) -> tuple[float, float, float]:
    """Return the clipped squared residuals from `shape`, their degrees of freedom, and a bin's mean variance."""
    squares = freedom = variance = 0.0
    bins = len(shape)
    for i in range(len(position)):
        b = np.uint32(position[i] + 0.5)
        b = b if b < bins else np.uint32(0)
        squares += min(weight[i] * (level[i] - shape[b]) ** 2, 16 * scatter**2)
        freedom += max(1 - 1.3 * weight[i] / max(support[b], least_support), 0.0) * (weight[i] > 0)
    for k in range(bins):
        variance += np.float32(1) / (support[k] if support[k] > least_support else np.float32(least_support))
    return squares, freedom, variance / bins


def reference_smoothing(position: Array, level: Array, weight: Array, reach: float, bins: int, least: float) -> Array:
    """Do `smooth`, `bridge` and `normalise` in turn, in plain NumPy. `least` is the least support."""
    grid = np.arange(bins)

    def apart(places: Array) -> Array:
        return np.abs((grid[:, None] - places + bins / 2) % bins - bins / 2)

    pull = np.maximum(1 - (apart(grid) / reach) ** 2, 0) ** 2 @ np.maximum(1 - apart(position), 0) * weight
    known = pull.sum(axis=1) > least
    shape = np.interp(grid, grid[known], (pull @ level)[known] / pull.sum(axis=1)[known], period=bins)
    return (shape - shape.mean()) / np.linalg.norm(shape - shape.mean())
