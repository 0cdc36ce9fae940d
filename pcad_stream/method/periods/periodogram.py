"""A quick periodogram of unevenly timed values, by an FFT of them on a fine, even grid."""

import numpy as np

from pcad_stream.method.arrays import Array

SOLAR_DAY, SIDEREAL_DAY, YEAR = 1.0, 1.00273791, 1 / 365.25  # As frequencies, in cycles a day.
_OVERSAMPLING = 2.5  # The fewest frequencies in the width of a peak.
_SAMPLES_A_CYCLE = 3.0  # At the highest frequency.
# Few, since planning an FFT costs more than doing it. A span too long for the last is searched to a lower frequency.
_SIZES = tuple(1024 * size for size in (1, 4, 16, 32, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 2048))


def highest_peaks(time: Array, pull: Array, highest: float, count: int) -> Array:
    """The frequencies up to `highest` at which sinusoids follow `pull` best, away from those of the night itself."""
    from scipy.fft import rfft  # Slow to import, and only a second look needs it.

    span = time[-1] - time[0]
    if not (span > 0 and 0 < np.abs(pull).max() < np.inf):
        return np.empty(0)
    needed = _OVERSAMPLING * span * highest * _SAMPLES_A_CYCLE
    samples = next((size for size in _SIZES if size >= needed), _SIZES[-1])
    window = _OVERSAMPLING * span * np.clip(samples / needed, 1, 4)
    position = (time - time[0]) / window * samples
    before = position.astype(int)
    even, pull = np.zeros(samples, np.float32), pull / np.abs(pull).max()
    np.add.at(even, before, pull * (before + 1 - position))
    np.add.at(even, before + 1, pull * (position - before))
    power = np.abs(rfft(even)[: int(samples / _SAMPLES_A_CYCLE)])
    power[: int(2 * window / span)] = 0  # Under two cycles in all.
    rows = np.flatnonzero(power[1:-1] > 0.5 * power.max()) + 1
    rows = rows[(power[rows] >= power[rows - 1]) & (power[rows] > power[rows + 1]) & ~is_nightly(rows / window)]
    height = power[rows] / np.sinc(rows / samples) ** 2  # Sharing a value between two samples damps high frequencies.
    rows = rows[np.argsort(-height)[:count]]
    left, top, right = power[rows - 1], power[rows], power[rows + 1]
    return (rows + (right - left) / (4 * top - 2 * left - 2 * right)) / window


def is_nightly(frequency: Array) -> Array:
    """Whole cycles a day are what any slow drift looks like from the ground."""
    days = np.maximum(np.round(frequency), 1)
    return (frequency > days * SOLAR_DAY - 1.5 * YEAR) & (frequency < days * SIDEREAL_DAY + 1.5 * YEAR)
