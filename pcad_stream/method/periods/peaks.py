"""The frequencies that a period search tries."""

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.periods.series import Series

_OVERSAMPLING, _SAMPLES_A_CYCLE, _MOST_SAMPLES = 3, 3, 2**23
_FULL_NIGHT = 4  # In the periodogram, a night of very many points counts as so many.


def peaks_of(series: Series, low: float, high: float, count: int) -> Array:
    """Of a periodogram, by an FFT of the points spread on an even grid. Unlike a second look's, it keeps whole days."""
    from scipy.fft import rfft  # Slow to import.

    needed = np.clip(_OVERSAMPLING * _SAMPLES_A_CYCLE * series.span * high, 1024, _MOST_SAMPLES)
    unit = 2 ** int(np.log2(needed) - 2)  # Few sizes, since planning an FFT costs more than doing it.
    samples = int(np.ceil(needed / unit)) * unit
    window = samples / (_SAMPLES_A_CYCLE * high)
    weight = series.weight / (_FULL_NIGHT + series.over_its_night(series.weight))
    pull = weight * (series.level - np.average(series.level, weights=weight))
    position = (series.time - series.time[0]) / window * samples
    nearest, even = np.rint(position).astype(int), np.zeros(samples, np.float32)
    off = position - nearest
    # A span longer than the window wraps around, which changes nothing at the FFT's own frequencies.
    for side, part in (-1, (0.5 - off) ** 2 / 2), (0, 0.75 - off**2), (1, (0.5 + off) ** 2 / 2):
        np.add.at(even, (nearest + side) % samples, (pull * part).astype(np.float32))
    amplitude = np.abs(rfft(even, overwrite_x=True)[: samples // _SAMPLES_A_CYCLE + 2])
    amplitude[: int(low * window)] = 0
    inner = amplitude[1:-1]
    rows = np.flatnonzero((inner > 0.3 * amplitude.max()) & (inner >= amplitude[:-2]) & (inner > amplitude[2:])) + 1
    left, top, right = amplitude[rows - 1], amplitude[rows], amplitude[rows + 1]
    shift = (right - left) / (4 * top - 2 * left - 2 * right)
    height = (top + (right - left) * shift / 4) / np.sinc(rows / samples) ** 3  # Spreading damps high frequencies.
    return ((rows + shift) / window)[np.argsort(-height)[:count]]
