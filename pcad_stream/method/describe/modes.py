"""Further periods: modes of their own, and a modulation of the main one, as in the Blazhko effect.

The residuals' periodogram proposes a frequency. Its daily and yearly aliases are weighed with it, by the star's own
sampling and by the ratios that stars are known to have, and the likeliest are fitted in full.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pcad_stream.method.describe.fit import IN_DOUBT, RARITY, Fit, Proposal, Terms, fit
from pcad_stream.method.describe.noise import OF_MEAN, WHITE, fit_waves, pull_of
from pcad_stream.method.describe.terms import FIRST_MEAN, FIRST_MODE, MODE_SIZE, MODULATION, MOST_MODES
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.series import Series
from pcad_stream.method.time_order.periodogram import SIDEREAL_DAY, YEAR, highest_peaks, is_nightly


class Region(NamedTuple):
    """A part of the Petersen diagram in which double-mode stars are known."""

    name: str
    days: tuple[float, float]  # The range of the longer period.
    ratio: tuple[float, float]  # The range of the shorter period over the longer.

    def holds(self, period: Array | float, other: Array | float) -> Array:
        longer = np.maximum(period, other)
        ratio = np.minimum(period, other) / longer
        return (self.days[0] < longer) & (longer < self.days[1]) & (self.ratio[0] < ratio) & (ratio < self.ratio[1])


DOUBLE_MODES = (
    Region("ratio 0.745, as in double-mode RR Lyrae", (0.35, 0.7), (0.725, 0.755)),
    Region("ratio 0.72, as in double-mode Cepheids", (0.7, 12), (0.69, 0.75)),
    Region("ratio 0.80, as in Cepheids of two overtones", (0.25, 2), (0.79, 0.815)),
    Region("ratio 0.77, as in δ Scuti stars", (0.03, 0.3), (0.755, 0.785)),
)
DOUBLET_RATIO = 0.9  # Two periods that are closer than this are a doublet.
CLOSE = 0.1  # A frequency within this share of the star's own from a harmonic may be a modulation.
_REACH, _PAST_A_DAY = 2.1, 1.2  # The search goes to this many times the star's frequency, plus so many cycles a day.
FEWEST_BEATS = 2.0  # Over the whole span. Anything slower is a wander or a change.
_ALIASES = np.add.outer(SIDEREAL_DAY * np.arange(-3, 4), YEAR * np.arange(-1, 2)).ravel()
_PEAKS = 3
_WORTH_FITTING = 2.0  # This is the evidence that a frequency must promise, before its rarity is charged.
_DOUBT = 2.0  # Real noise has faint lines of its own, so a mode costs this much more than another term.
_COMBINED = 0.25  # This is the usual height of a combination, beside that of its mode.


def highest_frequency(frequency: float) -> float:
    return _REACH * frequency + _PAST_A_DAY


def has_known_ratio(period: Array | float, other: Array | float) -> Array:
    """Return whether double-mode stars are known to pulsate at each such pair of periods, in days."""
    return np.logical_or.reduce([region.holds(period, other) for region in DOUBLE_MODES])


def places_of_modes(terms: Terms) -> list[int]:
    return [place for place in range(FIRST_MODE, FIRST_MEAN, MODE_SIZE) if terms.values[place]]


def with_a_mode(series: Series, found: Fit) -> list[Proposal]:
    """Propose the best further mode or modulation. The list is empty if none is worth fitting."""
    if len(places_of_modes(found.terms)) == MOST_MODES:
        return []
    frequencies = _searchable(series, found, _peaks(series, found))
    if not len(frequencies) or (promises := _promises(series, found, frequencies)[0]).max() < _WORTH_FITTING - 4:
        return []
    best = frequencies[promises.argmax()]
    aliases = _searchable(series, found, np.abs(best + _ALIASES))
    frequencies = np.append(frequencies[np.abs(frequencies[:, None] - aliases).min(axis=1) > 1 / series.span], aliases)
    promises, waves = _promises(series, found, frequencies)
    first, *others = np.argsort(-promises).tolist()
    if promises[first] < _WORTH_FITTING:
        return []
    rivals = [row for row in others if abs(frequencies[row] - frequencies[first]) * series.span > 1]
    rows = [first, *(row for row in rivals[:2] if promises[row] > 0.75 * promises[first] - IN_DOUBT)]
    # One wave understates a true second mode, which also has combinations with the first.
    is_known = has_known_ratio(1 / found.frequency, 1 / frequencies)
    known = [row for row in rivals if is_known[row]]
    rows += [row for row in known[:1] if row not in rows and promises[row] > _WORTH_FITTING]
    fits = {row: max(_fits(series, found, frequencies[row], waves[row]), key=_evidence) for row in rows}
    winner, *losers = sorted(rows, key=lambda row: -fits[row].evidence)
    is_in_doubt = losers and fits[losers[0]].evidence > fits[winner].evidence - IN_DOUBT
    return [fits[winner]._replace(rival=float(frequencies[losers[0]]) if is_in_doubt else None)]


def _evidence(proposal: Proposal) -> float:
    return proposal.evidence


def _peaks(series: Series, found: Fit) -> Array:
    time, noise = found.points.time, found.terms.noise
    pull = pull_of(found.whitened, found.kalman) * found.share
    peaks = highest_peaks(time, pull, highest_frequency(found.frequency), _PEAKS, series.has_days)
    if noise[OF_MEAN] < noise[WHITE] / 4:
        return peaks
    # The wander may have taken up a slow mode, which then pulls little.
    return np.append(peaks, highest_peaks(time, found.residual / found.variance, 50 / series.span, 1, series.has_days))


def _searchable(series: Series, found: Fit, frequencies: Array) -> Array:
    """Return the frequencies that the span can tell from those fitted already, and from the rhythm of the nights."""
    main, values = found.frequency, found.values
    fitted = [0.0, *values[places_of_modes(found.terms)]]
    beats = np.abs((frequencies[:, None] + np.append(fitted, np.negative(fitted)) + main / 2) % main - main / 2)
    is_apart = beats.min(axis=1) * series.span > FEWEST_BEATS
    is_reached = frequencies < highest_frequency(main)
    return frequencies[is_apart & is_reached & ~(series.has_days & is_nightly(frequencies))]


def _log_priors(series: Series, main: float, frequencies: Array) -> Array:
    """Return, for each frequency, the log of the prior chance that a mode lies within its peak."""
    density = 0.4 / highest_frequency(main) + 0.15 / (2 * CLOSE * main) * (np.abs(frequencies / main - 1) < CLOSE)
    density += 0.05 / (np.log(100) * frequencies) * (frequencies * series.span < 200) * (frequencies < CLOSE * main)
    for region in DOUBLE_MODES:
        if region.days[0] * region.ratio[0] < 1 / main < region.days[1]:
            density += 0.2 / ((region.ratio[1] - region.ratio[0]) * main) * region.holds(1 / main, 1 / frequencies)
    return np.log(np.minimum(density * np.sqrt(2 * np.pi) / series.span, 1))


def _promises(series: Series, found: Fit, frequencies: Array) -> tuple[Array, Array]:
    """Return, for each frequency, about the evidence that a wave would gain, and the wave's complex height."""
    gains, heights = fit_waves(found.points.time, found.share, frequencies, found.whitened, found.kalman)
    return gains + _log_priors(series, found.frequency, frequencies), heights


def _fits(series: Series, found: Fit, frequency: float, wave: complex) -> Iterator[Proposal]:
    """Yield a fit of the wave as a further mode, and one as a modulation if it lies beside a harmonic."""
    terms, main = found.terms, found.frequency
    cost = RARITY + _DOUBT - _log_priors(series, main, np.array([frequency]))[0]
    height, place = abs(wave) + 1e-9, FIRST_MODE + MODE_SIZE * len(places_of_modes(terms))
    free = dict.fromkeys(range(place + 3, place + MODE_SIZE), (0.0, 0.0, _COMBINED * height))
    free |= {place + 1: (wave.real, 0, 1.5 * height), place + 2: (wave.imag, 0, 1.5 * height)}
    other = fit(found.points, terms.freeing(free | {place: (frequency, frequency, 1 / series.span)}))
    yield Proposal(other, place, other.evidence - cost)

    harmonic = round(frequency / main)
    beat = abs(frequency - harmonic * main)
    if harmonic and beat < CLOSE * main and not terms.values[MODULATION]:
        widths = 1.5 * height / (np.sqrt(np.mean(found.evaluated[1:3] ** 2, axis=1)) + 1e-9)
        free = {MODULATION + 1 + n: (0.0, 0.0, min(widths[n // 2], 0.5)) for n in range(4)}
        other = fit(found.points, terms.freeing(free | {MODULATION: (beat, beat, 1 / series.span)}))
        yield Proposal(other, MODULATION, other.evidence - cost)
