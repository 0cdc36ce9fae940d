"""Telling what each further wave of a fit is, since not every one is a period of the star."""

from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from pcad_stream.method.describe.fit import Fit
from pcad_stream.method.describe.form import Measure
from pcad_stream.method.describe.modes import FEWEST_BEATS, has_known_ratio, places_of_modes
from pcad_stream.method.describe.noise import OF_AMPLITUDE, OF_PHASE
from pcad_stream.method.describe.terms import MODULATED_AMPLITUDE, MODULATED_PHASE, MODULATION
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.series import Series
from pcad_stream.method.time_order.periodogram import SIDEREAL_DAY, SOLAR_DAY, YEAR, is_nightly

# A wave is a mode of its own; or it modulates the main one; or it makes the cycles repeat in twos or threes; or it
# keeps time with the day, the year or the Moon, and so is probably the telescope's.
Kind = Literal["mode", "modulation", "alternation", "sampling"]
_MONTH = 1 / 29.5306  # As a frequency.
_MOST_DAYS = 3  # An alias that is more cycles a day away is too faint to matter.
_DAYS = np.outer(np.arange(-_MOST_DAYS, _MOST_DAYS + 1), [SOLAR_DAY, SIDEREAL_DAY]).ravel()
_ALIASES = np.append(_DAYS, [-YEAR, YEAR])
_SAME = 0.7  # Two frequencies are one if they part by fewer cycles over the whole span.
_MOST_ORDER = 3
_HARMONICS = np.arange(2, 9)  # A strong second mode has a shape too, which one wave does not fit.
_LEFT_OVER = 0.25
MINOR_GAIN = 0.1  # A mode with under this share of another wave's gain may be what the fit left of that wave.


class FittedMode(NamedTuple):
    kind: Kind
    period: Measure
    amplitude: Measure  # By how much it moves the points, from peak to peak, in the bands' average.
    alias: float | None  # A period that fits nearly as well.
    gain: float


def modes_of(series: Series, found: Fit, gains: dict[int, float], rivals: dict[int, float | None]) -> list[FittedMode]:
    """Return the further waves of a fit, strongest first.

    A wave at a sum or a harmonic of stronger ones' frequencies, or at an alias of one, is left out.
    """
    values, unit = found.values, 2 * series.scale * float(found.shares.mean())
    heights = {place: _height(found, place + 1) for place in places_of_modes(found.terms)}
    if values[MODULATION]:
        swell, sway = _height(found, MODULATED_AMPLITUDE), _height(found, MODULATED_PHASE)
        parts = np.array([swell.times(float(found.wave.std())), sway.times(float(found.slope.std()))])
        heights[MODULATION] = Measure(*np.hypot(*parts).tolist())
    # A modulation or a wander is never fitted exactly, and what is left of it shows as faint waves.
    wander = np.sqrt(2 * found.terms.noise[[OF_AMPLITUDE, OF_PHASE]].sum()) / found.shares.mean()
    least = _LEFT_OVER * max(heights[MODULATION].value if values[MODULATION] else 0, wander)
    modes: list[FittedMode] = []
    stronger: list[float] = []
    # A modulation comes before the faint waves that it may have left, but not before a far stronger mode.
    for place in sorted(heights, key=lambda place: -heights[place].value / (_LEFT_OVER if place == MODULATION else 1)):
        frequency, rival, height = abs(float(values[place])), rivals[place], heights[place]
        kind = _kind(series, found, frequency, height.value, place == MODULATION)
        sums = np.add.outer(_sums(stronger), _ALIASES * series.has_days).ravel()
        is_a_sum = any(
            _is_among(series, found.frequency, candidate, sums, 4) for candidate in (frequency, rival) if candidate
        )
        harmonics = np.add.outer(np.outer(stronger, _HARMONICS), _ALIASES * series.has_days).ravel()
        is_a_sum |= _is_among(series, found.frequency, frequency, harmonics, 0)
        is_a_sum |= series.has_days and _is_days_from(frequency, np.array(stronger))
        if kind != "modulation" and (height.value < least or is_a_sum):
            continue
        stronger.append(frequency)
        period = Measure(1 / frequency, found.error(place) / frequency**2)
        alias = 1 / rival if rival and kind == "mode" else None
        modes.append(FittedMode(kind, period, height.times(unit), alias, gains[place]))
    return sorted(modes, key=lambda mode: -mode.amplitude.value)


def _height(found: Fit, cosine: int) -> Measure:
    error = np.hypot(found.error(cosine), found.error(cosine + 1)) / np.sqrt(2)
    return Measure(float(np.hypot(*found.values[cosine : cosine + 2])), float(error))


def _kind(series: Series, found: Fit, frequency: float, height: float, is_modulation: bool) -> Kind:
    """Return the kind of the wave at a frequency in cycles a day.

    No telescope modulates a star deeply, or adds a high wave just where stars are known to have a second mode.
    """
    main, rhythms = found.frequency, np.add.outer(_DAYS, [0, YEAR, 2 * YEAR]).ravel()
    is_monthly = np.abs(np.abs(_MONTH + _DAYS) - frequency).min() * series.span < _SAME
    is_known = bool(has_known_ratio(1 / main, 1 / frequency))
    is_high = height > _LEFT_OVER * found.wave.std()
    # A shape that changes slowly leaves power beside each harmonic, and so beside each daily alias of one.
    is_daily = _is_among(series, main, frequency, rhythms) or _is_among(series, main, frequency, _DAYS, 4, FEWEST_BEATS)
    is_daily |= not (is_high or is_known) and _is_days_from(frequency, main * np.array([1, 2]))
    if series.has_days and not (is_high and (is_modulation or is_known)) and (is_monthly or is_daily):
        return "sampling"
    if is_modulation:
        # A fold at a daily alias of the true period is modulated deeply, at its own beat with the day.
        return "sampling" if series.has_days and _is_among(series, main, frequency, _DAYS, 2) else "modulation"
    return "alternation" if _is_among(series, main, frequency, main * np.array([1 / 2, 1 / 3, 2 / 3])) else "mode"


def _is_days_from(frequency: float, others: Array) -> bool:
    """Return whether the frequency is a daily alias of one of the `others`, in any season."""
    apart = np.abs(frequency + np.append(others, -others))
    return bool(is_nightly(apart[apart < _MOST_DAYS + 0.5]).any())


def _sums(frequencies: list[float]) -> Array:
    """Return the sums of small whole multiples of the frequencies, leaving out the sum of none."""
    multiples = product(range(-_MOST_ORDER, _MOST_ORDER + 1), repeat=len(frequencies))
    return np.array([np.dot(orders, frequencies) for orders in multiples if 0 < np.abs(orders).sum() <= _MOST_ORDER])


def _is_among(
    series: Series, main: float, frequency: float, others: Array, most_order: int = 8, within: float = _SAME
) -> bool:
    """Return whether the frequency is one of the `others`, give or take whole multiples of the `main` frequency."""
    sums = np.abs(np.add.outer(others, main * np.arange(-most_order, most_order + 1)))
    return bool((np.abs(sums - frequency) * series.span < within).any())
