"""A second period in what the fold leaves over. It takes a periodogram, so only a suspect star is looked at."""

from collections.abc import Callable

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, dot, inner
from pcad_stream.method.time_order.periodogram import SIDEREAL_DAY, highest_peaks, reference_peaks
from pcad_stream.method.time_order.residuals import Residuals
from pcad_stream.method.tuning import ECLIPSING_SKEWNESS, Tuning

_MOST_SIGMAS = 4.0
_SLOW_CYCLES = 12  # A peak within this many cycles of a harmonic, over the whole span, may be only a modulation.
_HIGHEST_HARMONIC = 3  # Of a smooth fold.
_PAST_A_DAY = 1.2  # In cycles a day: even a slow star is searched this high.


# A refit is given times, rows of levels, weights and the fold's frequency. It returns what the fold leaves of each row,
# and how many terms the fold has.
Refit = Callable[[Array, Array, Array, float], tuple[Array, int]]


def as_fitted(terms: int) -> Refit:
    """Return the refit that leaves the rows as they are, for a fold of so many terms."""
    return lambda time, rows, weight, frequency: (rows, terms)


def second_periods(residuals: Residuals, tuning: Tuning, refit: Refit) -> tuple[Array, Array]:
    """Return each curve's likeliest second period in days, and its log likelihood beyond chance, which may be negative.

    The period is NaN if the wave that was found is only a modulation of the first.
    """
    main = 1 / residuals.period
    highest = tuning.second_reach * main + _PAST_A_DAY
    second, span, gain = np.full(len(main), np.nan), np.full(len(main), np.nan), np.zeros(len(main))
    levels = residuals.z.clip(-_MOST_SIGMAS, _MOST_SIGMAS) * residuals.sigma
    offsets = residuals.offsets.tolist()
    for row in np.flatnonzero(np.diff(offsets)).tolist():
        visits = slice(offsets[row], offsets[row + 1])
        time, level, sigma = residuals.time[visits], levels[visits], residuals.sigma[visits]
        weight = (sigma.min() / sigma) ** 2
        for peak in highest_peaks(time, weight * level, highest[row], 1):
            second[row], span[row] = peak, time[-1] - time[0]
            rows, terms = refit(time, _with_waves(time, level, peak), weight, main[row])
            gain[row] = _gain(rows, weight, terms)
    # Narrow eclipses have high harmonics, which a period that wanders a little leaves in the residuals.
    is_eclipsing = (residuals.cycle**3).mean(axis=1) < ECLIPSING_SKEWNESS * (residuals.cycle**2).mean(axis=1) ** 1.5
    highest_harmonic = np.where(is_eclipsing, tuning.highest_harmonic, _HIGHEST_HARMONIC)
    gain = np.nan_to_num(gain - np.log1p(2 * highest * span), nan=-np.inf)
    return np.where(_is_modulation(second, main, span, highest_harmonic), np.nan, 1 / second), gain


@compiled()
def _with_waves(time: Array, level: Array, frequency: float) -> Array:
    """Return three rows: the levels, and the cosine and the sine of this frequency at each time."""
    rows = np.empty((3, len(time)))
    for i in range(len(time)):
        cycles = frequency * (time[i] - time[0])
        angle = 2 * np.pi * (cycles - np.floor(cycles))
        rows[0, i], rows[1, i], rows[2, i] = level[i], np.cos(angle), np.sin(angle)
    return rows


@compiled()
def _gain(rows: Array, weight: Array, terms: int) -> float:
    """Return the log likelihood gained by fitting the first row with the other two. The rows are overwritten."""
    left, cosine, sine = rows[0], rows[1], rows[2]
    for i in range(len(weight)):
        for row in range(3):
            rows[row, i] *= np.sqrt(weight[i])
    before, faintest = dot(left, left), 1e-26 * (dot(cosine, cosine) + dot(sine, sine)) + 1e-300
    _take_out(cosine, faintest, sine)
    _take_out(cosine, faintest, left)
    _take_out(sine, faintest, left)
    squares = dot(left, left) + 1e-6 * before + 1e-300
    # Residuals that wander slowly have power at all low frequencies and their aliases, so they count for fewer.
    memory = min(max(dot(left[1:], left) / squares, 0.0), 0.9)
    independent = max(len(weight) - terms - 2, 0) * (1 - memory) / (1 + memory)
    return independent / 2 * np.log(max(before / squares, 1.0))


@inner()
def _take_out(wave: Array, faintest: float, values: Array) -> None:
    share = dot(wave, values) / (dot(wave, wave) + faintest)
    for i in range(len(wave)):
        values[i] -= share * wave[i]


def _is_modulation(second: Array, main: Array, span: Array, highest_harmonic: Array) -> Array:
    """Mask the peaks that are no period of their own: slow ones, and those beside a harmonic or its daily alias."""
    orders = np.minimum(np.arange(highest_harmonic.max(initial=0) + 1), highest_harmonic[:, None])
    harmonics = np.abs(np.add.outer(main[:, None] * orders, SIDEREAL_DAY * np.arange(-2, 3)))
    return np.abs(harmonics - second[:, None, None]).min(axis=(1, 2)) < np.minimum(_SLOW_CYCLES / span, 0.1 * main)


def reference_second_period(star: Residuals, tuning: Tuning, terms: int) -> tuple[float, float]:
    """Compute one curve's highest peak in plain NumPy: its period, which may be only a modulation, and its gain."""
    time, main = star.time, 1 / float(star.period)
    level, weight = star.z.clip(-_MOST_SIGMAS, _MOST_SIGMAS) * star.sigma, (star.sigma.min() / star.sigma) ** 2
    highest = tuning.second_reach * main + _PAST_A_DAY
    [peak] = reference_peaks(time, weight * level, highest, 1)
    rows = level, np.cos(2 * np.pi * peak * time), np.sin(2 * np.pi * peak * time)
    before, *waves = (np.sqrt(weight) * row for row in rows)
    after = before - np.linalg.lstsq(np.transpose(waves), before)[0] @ waves
    squares = after @ after + 1e-6 * before @ before
    memory = np.clip(after[1:] @ after[:-1] / squares, 0, 0.9)
    independent = (len(time) - terms - 2) * (1 - memory) / (1 + memory)
    by_chance = np.log1p(2 * highest * np.ptp(time))
    return 1 / peak, independent / 2 * np.log(before @ before / squares) - by_chance
