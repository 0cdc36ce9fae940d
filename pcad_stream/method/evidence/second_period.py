"""A second period in what the fold leaves over. It takes a periodogram, so only a suspect star is looked at."""

import numpy as np

from pcad_stream.method.arrays import Array
from pcad_stream.method.periods.periodogram import SIDEREAL_DAY, highest_peaks
from pcad_stream.method.time_order.residuals import Residuals
from pcad_stream.method.time_order.template import knots_for, left_at
from pcad_stream.method.tuning import Tuning

_MOST_SIGMAS = 4.0
_SLOW_CYCLES = 12  # Over the whole span.
_PAST_A_DAY = 1.2  # Cycles a day: even a slow star is searched this high.


def second_periods(residuals: Residuals, tuning: Tuning) -> tuple[Array, Array]:
    """Each curve's likeliest second period, and its log likelihood beyond what chance gives: 0 if there is none.

    The period is NaN if the wave that was found is only a modulation of the first.
    """
    period, gain = np.full(len(residuals.period), np.nan), np.zeros(len(residuals.period))
    for row, (first, last) in enumerate(zip(residuals.offsets, residuals.offsets[1:], strict=False)):
        if residuals.z[first:last].any():
            period[row], gain[row] = _strongest(residuals, slice(first, last), 1 / residuals.period[row], tuning)
    return period, gain


def _strongest(residuals: Residuals, own: slice, main: float, tuning: Tuning) -> tuple[float, float]:
    time, sigma = residuals.time[own], residuals.sigma[own]
    level, weight = residuals.z[own].clip(-_MOST_SIGMAS, _MOST_SIGMAS) * sigma, (sigma.min() / sigma) ** 2
    highest, span = tuning.second_reach * main + _PAST_A_DAY, time[-1] - time[0]
    peaks = highest_peaks(time, weight * level, highest, 1)
    if not len(peaks):
        return np.nan, 0.0
    # The fold has absorbed a part of any second wave, so it is taken out of the trial waves too.
    angle, knots = 2 * np.pi * peaks[0] * (time - time[0]), knots_for(len(time), tuning)
    before, cosine, sine = (
        np.sqrt(weight) * left_at(time, values, weight, main, knots) for values in (level, np.cos(angle), np.sin(angle))
    )
    waves = np.column_stack([cosine, sine])
    after = before - waves @ np.linalg.lstsq(waves, before)[0]
    squares = after @ after + 1e-6 * (before @ before) + 1e-300
    # Residuals that wander slowly have power at all low frequencies and their aliases, so they count for fewer.
    memory = np.clip(after[1:] @ after[:-1] / squares, 0, 0.9)
    independent = max(len(time) - knots - 2, 0) * (1 - memory) / (1 + memory)
    gain = independent / 2 * np.log(max(before @ before / squares, 1))
    period = np.nan if _is_modulation(peaks[0], main, span) else 1 / peaks[0]
    return period, max(gain - np.log1p(2 * highest * span) - tuning.second_margin, 0.0)


def _is_modulation(second: float, main: float, span: float) -> bool:
    """A slow peak, or one just beside a harmonic or a daily alias of those, is no period of its own."""
    harmonics = np.abs(np.add.outer(main * np.arange(4), SIDEREAL_DAY * np.arange(-2, 3)))
    return bool(np.abs(harmonics - second).min() < min(_SLOW_CYCLES / span, 0.1 * main))
