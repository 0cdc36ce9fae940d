"""A quick periodogram of unevenly timed values, by an FFT of them on a fine, even grid."""

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner
from pcad_stream.method.numerics.sparse_fft import power_of

SOLAR_DAY, SIDEREAL_DAY, YEAR = 1.0, 1.00273791, 1 / 365.25  # As frequencies, in cycles a day.
_OVERSAMPLING = 2.5  # The fewest frequencies in the width of a peak.
_SAMPLES_A_CYCLE = 3.0  # The grid has this many samples in a cycle of the highest frequency.
_CHUNK = 256  # This many frequencies are passed over together if none is high enough.
# A span too long for the largest size wraps around the grid, and then has fewer frequencies in the width of a peak.
_SIZES = tuple(1024 * size for size in (1, 4, 16, 32, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 2048, 4096, 8192))
_OF_A_RESIDUAL, _OF_A_SEARCH = 0.5, 0.3  # A peak must have this share of the height of the highest.


def highest_peaks(time: Array, pull: Array, highest: float, count: int, has_days: bool = True) -> Array:
    """Return the `count` frequencies up to `highest`, in cycles a day, at which sinusoids follow `pull` best.

    `pull` is each value times its weight. If the sampling `has_days`, the frequencies of the night itself are passed
    over. There may be fewer peaks than `count`.
    """
    samples, values, size, window = _on_grid(time, pull, highest)
    if not size:
        return np.empty(0)
    power = power_of(samples, values, size, int(size / _SAMPLES_A_CYCLE))
    power[: int(2 * window / (time[-1] - time[0]))] = 0  # Under two cycles in all.
    return _peaks(power, size, window, count, has_days, _OF_A_RESIDUAL)


def peaks_between(time: Array, pull: Array, low: float, high: float, count: int) -> Array:
    """Do `highest_peaks` from `low` to `high`, for a search that must also know of whole cycles a day."""
    samples, values, size, window = _on_grid(time, pull, high)
    if not size:
        return np.empty(0)
    power = power_of(samples, values, size, int(high * window) + 2)
    power[: int(low * window)] = 0
    return _peaks(power, size, window, count, False, _OF_A_SEARCH)


@inner()
def _grid_for(span: float, highest: float) -> tuple[int, float]:
    """Return the number of samples in the grid, and its length in days."""
    needed = _OVERSAMPLING * span * highest * _SAMPLES_A_CYCLE
    for size in _SIZES:
        if size >= needed:
            break
    return size, _OVERSAMPLING * span * min(size / needed, 4.0)


@compiled()
def _on_grid(time: Array, pull: Array, highest: float) -> tuple[Array, Array, int, float]:
    """Share each value between two samples of an even grid.

    Return the samples' indices, their values, the grid's size (0 if there is nothing to find) and its length in days.
    """
    samples, values = np.empty(2 * len(time), np.int64), np.empty(2 * len(time))
    span, largest = time[-1] - time[0], 0.0
    for value in pull:
        largest = max(largest, abs(value)) if value == value else np.inf
    if not (span > 0 and 0 < largest < np.inf):
        return samples, values, 0, 0.0
    size, window = _grid_for(span, highest)
    for i in range(len(time)):
        position = (time[i] - time[0]) / window * size
        before = int(position)
        samples[2 * i], values[2 * i] = before, pull[i] / largest * (before + 1 - position)
        samples[2 * i + 1], values[2 * i + 1] = before + 1, pull[i] / largest * (position - before)
    return samples, values, size, window


@compiled()
def _peaks(power: Array, size: int, window: float, count: int, has_days: bool, least: float) -> Array:
    """Return the frequencies of the highest peaks, among those with over the `least` share of the greatest height."""
    tops = np.empty((len(power) + _CHUNK - 1) // _CHUNK, np.float32)
    _find_tops(power.view(np.int32), tops.view(np.int32))
    floor = tops.max() * least**2
    heights, rows = np.zeros(count), np.zeros(count, np.int64)
    for chunk in range(len(tops)):
        start, end = max(chunk * _CHUNK, 1), min((chunk + 1) * _CHUNK, len(power) - 1)
        if tops[chunk] <= floor or _undamped(tops[chunk], end / size) <= heights[-1]:
            continue
        for row in range(start, end):
            is_peak = power[row] > floor and power[row - 1] <= power[row] > power[row + 1]
            if is_peak and not (has_days and is_nightly(row / window)):
                _keep_highest(heights, rows, _undamped(power[row], row / size), row)
    frequencies = np.empty(np.count_nonzero(rows))
    for n in range(len(frequencies)):
        left, top, right = np.sqrt(power[rows[n] - 1]), np.sqrt(power[rows[n]]), np.sqrt(power[rows[n] + 1])
        frequencies[n] = (rows[n] + (right - left) / (4 * top - 2 * left - 2 * right)) / window
    return frequencies


@inner()
def _find_tops(power: Array, tops: Array) -> None:
    """Fill `tops` with each chunk's greatest power, read as an integer.

    Positive floats are in the order of their bits, and the largest integer is the quicker to find.
    """
    for chunk in range(len(tops)):
        top, powers = np.int32(0), power[chunk * _CHUNK : (chunk + 1) * _CHUNK]
        for i in range(len(powers)):
            top = max(top, powers[i])
        tops[chunk] = top


@inner()
def _undamped(power: float, cycles_a_sample: float) -> float:
    """Undo the damping of high frequencies that comes from sharing each value between two samples."""
    angle = np.pi * cycles_a_sample
    return power * (angle / np.sin(angle)) ** 4


@inner()
def _keep_highest(heights: Array, rows: Array, height: float, row: int) -> None:
    for place in range(len(heights) if height > heights[-1] else 0):
        if height > heights[place]:
            heights[place], height = height, heights[place]
            rows[place], row = row, rows[place]


@inner()
def is_nightly(frequency: Array | float) -> Array:
    """Mask the frequencies near whole cycles a day, which are what any slow drift looks like from the ground."""
    days = np.maximum(np.rint(frequency), 1)
    return (frequency > days * SOLAR_DAY - 1.5 * YEAR) & (frequency < days * SIDEREAL_DAY + 1.5 * YEAR)


@compiled()
def is_searchable(frequencies: Array, lowest: float, highest: float) -> Array:
    """Mask the frequencies that lie between the limits and are not nightly."""
    searchable = np.empty(len(frequencies), np.bool_)
    for n, frequency in enumerate(frequencies):
        searchable[n] = lowest < frequency < highest and not is_nightly(frequency)
    return searchable


def reference_peaks(time: Array, pull: Array, highest: float, count: int) -> Array:
    """Compute `highest_peaks` in plain NumPy."""
    size, window = _grid_for(np.ptp(time), highest)
    before, past = np.divmod((time - time[0]) / window * size, 1)
    samples = np.concatenate([before, before + 1]).astype(int)
    even = np.bincount(samples % size, np.concatenate([pull * (1 - past), pull * past]), size)
    height = np.abs(np.fft.rfft(even))[: int(size / _SAMPLES_A_CYCLE)]
    height[: int(2 * window / np.ptp(time))] = 0
    rows, left, top, right = np.arange(1, len(height) - 1), height[:-2], height[1:-1], height[2:]
    is_peak = (left <= top) & (top > right) & (top > height.max() / 2) & ~is_nightly(rows / window)
    best = np.argsort(-is_peak.astype(float) * top / np.sinc(rows / size) ** 2)[: min(count, is_peak.sum())]
    return (rows[best] + (right - left)[best] / (4 * top - 2 * left - 2 * right)[best]) / window
