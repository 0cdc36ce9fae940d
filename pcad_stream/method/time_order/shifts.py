"""Measuring how far a star's brightness shifts at a date.

Throughout, `edges` is (events, 2): each event's start, and its end or infinity.
"""

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner
from pcad_stream.method.time_order.residuals import Residuals

EDGE_VISITS = 3  # A step needs this many visits on each side.
_WINDOW, _LEAST_WINDOW = 0.2, 8  # A shift is measured by this share of the visits on each side, or at least so many.


def sum_of_events(offsets: Array, time: Array, edges: Array, sizes: Array) -> Array:
    """Return, at each time, the sum of its curve's `sizes`, (curves, events), for the events that cover it."""
    total = np.zeros(len(time))
    _add_events(offsets, time, edges, sizes, total)
    return total


def shifts_in(residuals: Residuals, edges: Array) -> Array:
    """Return how much fainter each star is inside each event than just outside it, and the variance of that.

    The result is (2, stars, events), in the units of the levels. A shift is NaN without visits on both sides.
    """
    shifts = np.empty((2, len(residuals.spread), len(edges)))
    _measure_shifts(residuals.offsets, residuals.time, residuals.z, residuals.sigma, residuals.spread, edges, shifts)
    return shifts


def largest_steps(residuals: Residuals) -> Array:
    """Return the size in magnitudes of each star's likeliest step, and its variance, as (2, stars)."""
    steps = np.full((2, len(residuals.spread)), np.nan)
    _find_steps(residuals.offsets, residuals.z, residuals.sigma, steps)
    return steps * [residuals.spread, residuals.spread**2]


def steps_of(residuals: Residuals, row: int) -> tuple[Array, Array, Array]:
    """Return the size in magnitudes, variance and log odds of a step after each of one star's visits but the last."""
    span, spread = slice(residuals.offsets[row], residuals.offsets[row + 1]), residuals.spread[row]
    z, inverse = residuals.z[span], 1 / residuals.sigma[span]
    weights, sums = np.cumsum(inverse**2), np.cumsum(z * inverse)
    variance = 1 / weights[:-1] + 1 / (weights[-1] - weights[:-1] + 1e-9 * weights[-1])
    size = (sums[:-1] - weights[:-1] * sums[-1] / weights[-1]) * variance
    odds = size**2 / variance / 2
    odds[: EDGE_VISITS - 1] = odds[1 - EDGE_VISITS :] = 0
    return size * spread, variance * spread**2, odds


@compiled()
def _add_events(offsets: Array, time: Array, edges: Array, sizes: Array, total: Array) -> None:
    for c in range(len(sizes)):
        for event in range(len(edges)):
            start, end, size = edges[event, 0], edges[event, 1], sizes[c, event]
            for i in range(np.uint64(offsets[c]), np.uint64(offsets[c + 1] if size else 0)):
                total[i] += size if (time[i] >= start) & (time[i] < end) else 0.0


@inner(reorder=True)
def _sums(z: Array, sigma: Array, start: int, end: int) -> tuple[float, float]:
    """Return the sum of the weights of these visits, and the weighted sum of their residuals."""
    weights = total = 0.0
    for i in range(np.uint64(start), np.uint64(end)):
        inverse = 1 / sigma[i]
        weights += inverse * inverse
        total += z[i] * inverse
    return weights, total


@compiled()
def _measure_shifts(
    offsets: Array, time: Array, z: Array, sigma: Array, spread: Array, edges: Array, shifts: Array
) -> None:
    for c in range(len(spread)):
        start, end = offsets[c], offsets[c + 1]
        window = max(_WINDOW * (end - start), _LEAST_WINDOW)
        for event in range(len(edges)):
            first = last = start
            for i in range(np.uint64(start), np.uint64(end)):
                first += time[i] < edges[event, 0]
                last += time[i] < edges[event, 1]
            reach = min((last if edges[event, 1] < np.inf else first) + int(np.ceil(window)), end)
            before = _sums(z, sigma, max(first - int(window), start), first)
            inside, after = _sums(z, sigma, first, min(last, reach)), _sums(z, sigma, last, reach)
            outside = before[0] + after[0]
            shifts[0, c, event] = ((before[1] + after[1]) / outside - inside[1] / inside[0]) * spread[c]
            shifts[1, c, event] = (1 / outside + 1 / inside[0]) * spread[c] * spread[c]


@compiled()
def _find_steps(offsets: Array, z: Array, sigma: Array, steps: Array) -> None:
    for c in range(len(offsets) - 1):
        start, end = offsets[c], offsets[c + 1]
        weights, total = _sums(z, sigma, start, end)
        weights_before, before = _sums(z, sigma, start, min(start + EDGE_VISITS - 1, end))
        most = -1.0
        for i in range(start + EDGE_VISITS - 1, end - EDGE_VISITS):
            inverse = 1 / sigma[i]
            weights_before, before = weights_before + inverse * inverse, before + z[i] * inverse
            variance = 1 / weights_before + 1 / (weights - weights_before + 1e-9 * weights)
            excess = before - weights_before * (total / weights)
            if excess * excess * variance > most:
                most, steps[0, c], steps[1, c] = excess * excess * variance, excess * variance, variance


def reference_sum(time: Array, edges: Array, sizes: Array) -> Array:
    """Compute `sum_of_events` for one curve in plain NumPy."""
    return ((time[:, None] >= edges[:, 0]) & (time[:, None] < edges[:, 1])) @ sizes


def reference_shift(star: Residuals, start: float, end: float) -> tuple[float, float]:
    """Compute `shifts_in` for one curve and one event in plain NumPy."""
    number, window = np.arange(len(star.time)), max(_WINDOW * len(star.time), _LEAST_WINDOW)
    is_inside, first = (star.time >= start) & (star.time < end), np.sum(star.time < start)
    length = is_inside.sum() if end < np.inf else 0
    weight = ((number >= first - window) & (number < first + length + window)) / star.sigma**2
    sides = np.array([weight * ~is_inside, weight * is_inside])
    outside, inside = sides @ (star.z * star.sigma) / sides.sum(axis=1)
    return (outside - inside) * star.spread, (1 / sides.sum(axis=1)).sum() * star.spread**2


def reference_step(residuals: Residuals, row: int) -> tuple[float, float]:
    """Compute `largest_steps` for one curve in plain NumPy."""
    size, variance, odds = steps_of(residuals, row)
    return size[odds.argmax()], variance[odds.argmax()]
