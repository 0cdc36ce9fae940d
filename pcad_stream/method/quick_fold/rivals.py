"""Other frequencies that a star might have than the one that it came with, and what quick folds say of each."""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.quick_fold.folds import Cycle, NoiseGrid, QuickFit, QuickFolds
from pcad_stream.method.quick_fold.search import ONE_HUMP, likeliest
from pcad_stream.method.time_order.periodogram import SIDEREAL_DAY, SOLAR_DAY, YEAR, is_nightly, is_searchable

_REACH, _MOST_REACH, _STEP = 2.0, 40.0, 0.1  # A refinement's, in cycles over the whole span.
_FRACTIONS = ((2, 1), (3, 1), (4, 1), (5, 1), (3, 2))  # The humps in the period, and in its rival.
_MULTIPLES = (2, 3)
_WHOLE_RATIOS = np.arange(1, 1 + max(_FRACTIONS)[0])
_MISSED = 0.04  # A few harmonics miss this share of a fold's evidence.
# Half days and years are the aliases of a binary, whose strongest wave is at twice its frequency.
_DAYS = np.outer([SOLAR_DAY, SIDEREAL_DAY], [-3, -2, -1, -0.5, 0.5, 1, 2, 3]).ravel()
_ALIASES = np.concatenate([_DAYS, YEAR * np.array([-1, -0.5, 0.5, 1])])
_HIGHEST_SEARCHED, _HIGHEST_RIVAL = 20.0, 40.0  # In cycles a day.
_LEAST_CYCLES = 2.5
_HARMONICS = 6  # For each hump.
_GRID = NoiseGrid(np.array([0.1, 0.5, 2]), np.array([1.0, 8, 64, 512]))
_PEAKS, _BRIEF_PEAKS, _FINALISTS = 40, 4, 2


class RivalFrequency(NamedTuple):
    frequency: float
    gain: float  # The evidence for its fold, over that for the fold that it rivals.
    humps: int = 1  # It is two if a search has found the whole orbit of a binary.


class Rivals:
    """The frequencies that might replace a star's given one, each with the evidence that it would gain."""

    def __init__(self, folds: QuickFolds, frequency: float) -> None:
        self._folds, self._span = folds, folds.series.span
        self.fit: QuickFit = folds.fit(frequency, _cycle(1), _GRID)

    def refinement(self) -> RivalFrequency:
        """Return the best frequency close by. The cost of trying so many is taken from its gain."""
        frequency = self.fit.frequency
        reach = _reach_from(1 / frequency, self._span)
        shifts = np.append(_STEP / 2, np.arange(_STEP, reach + _STEP, _STEP))
        trials = frequency + np.concatenate([[0], -shifts, shifts]) / self._span
        best = self._best_of(trials[np.abs(trials / frequency - 1) < 0.1], 1)[0]
        return best._replace(gain=best.gain - np.log(2 * reach))

    def aliases(self) -> list[RivalFrequency]:
        trials = np.abs(self.fit.frequency + _ALIASES)
        return self._best_of(trials[self._is_possible(trials)], _FINALISTS)

    def fractions(self) -> list[RivalFrequency]:
        """Return the frequencies of which the given period may be a multiple.

        At its true period a star fits as well as at a multiple, but for the noise that the longer fold follows. Many
        binaries have two equal humps, so half a period gains nothing by that. A fraction may be a day or half of one:
        if that is the telescope's rhythm, so is the given period.
        """
        rivals, frequency = [], self.fit.frequency
        for humps, left in _FRACTIONS:
            rival = frequency * humps / left
            # Only a fraction that fits about as well as this cycle of one hump is worth the larger fit.
            if rival < _HIGHEST_RIVAL and (gain := self._gain(rival, left)) > -_HARMONICS:
                gain -= max(self._gain(frequency, humps), 0)
                rivals.append(RivalFrequency(rival, min(gain, 0) if humps == 2 else gain))
        return rivals

    def multiples(self) -> list[RivalFrequency]:
        """Return the frequencies of twice and three times the period.

        A few harmonics miss a part of a sharp eclipse, and a longer fold gains a little by following that, so that is
        taken off.
        """
        trials, misfit = self.fit.frequency / np.array(_MULTIPLES), _MISSED * (self.fit.evidence - self._folds.constant)
        possible = zip(trials.tolist(), _MULTIPLES, self._is_possible(trials), strict=True)
        gains = [(rival, self._gain(rival, humps)) for rival, humps, is_possible in possible if is_possible]
        return [RivalFrequency(rival, gain - max(misfit, 0)) for rival, gain in gains]

    def searched(self) -> list[RivalFrequency]:
        """Return the best frequencies of a search, other than those that `fractions` and `multiples` weigh."""
        return self._searched(_PEAKS, -np.inf, np.append(_WHOLE_RATIOS, 1 / np.array(_MULTIPLES)))

    def searched_briefly(self, least_gain: float) -> list[RivalFrequency]:
        """Return the best frequencies among a search's highest peaks whose rough folds gain `least_gain`.

        It serves a fold that fits hardly at all, so the points alone may ask for a multiple of its period.
        """
        return self._searched(_BRIEF_PEAKS, max(self.fit.evidence, self._folds.constant) + least_gain, _WHOLE_RATIOS)

    def _searched(self, peaks: int, to_beat: float, left_out: Array) -> list[RivalFrequency]:
        """Search so many peaks. `left_out` holds the ratios to the given frequency that are not to be returned."""
        fits = likeliest(self._folds, _LEAST_CYCLES / self._span, _HIGHEST_SEARCHED, peaks, _FINALISTS, to_beat)
        new = (fit for fit in fits if np.abs(fit.frequency / left_out - self.fit.frequency).min() * self._span > 1)
        return [self._rival_from(fit) for fit in new]

    def _rival_from(self, found: QuickFit) -> RivalFrequency:
        """Weigh a searched fold against the given one, with as many harmonics as a narrow eclipse needs.

        The atmosphere gives any star the day's rhythm, so a frequency near whole cycles a day must beat those too.
        """
        frequency = found.frequency
        days = round(frequency) * np.array([SOLAR_DAY, SIDEREAL_DAY]) if is_nightly(frequency) else []
        searched, *others = self._folds.evidence(np.array([frequency, self.fit.frequency, *days]), ONE_HUMP, _GRID)
        return RivalFrequency(frequency, float(searched - max(others)), round(found.hump / frequency))

    def _gain(self, frequency: float, humps: int) -> float:
        return float(self._folds.evidence(np.array([frequency]), _cycle(humps), self.fit.grid)[0] - self.fit.evidence)

    def _is_possible(self, frequencies: Array) -> Array:
        return is_searchable(frequencies, _LEAST_CYCLES / self._span, _HIGHEST_RIVAL)

    def _best_of(self, frequencies: Array, count: int) -> list[RivalFrequency]:
        """Return the `count` best frequencies.

        Each is fitted afresh, since the noise may be far less at the right one.
        """
        order = np.argsort(-self._folds.evidence(frequencies, self.fit.cycle, self.fit.grid))
        best = frequencies[order[:count]]
        gains = self._folds.evidence(best, self.fit.cycle, _GRID) - self.fit.evidence
        return [RivalFrequency(*pair) for pair in zip(best.tolist(), gains.tolist(), strict=True)]


def _cycle(humps: int) -> Cycle:
    return Cycle(humps, humps * _HARMONICS)


def _reach_from(period: float, span: float) -> float:
    """Return how many cycles over the span a given period may be off.

    It is more for one that seems to have been rounded.
    """
    is_rounded = (digits for digits in range(2, 7) if abs(round(period, digits) / period - 1) < 1e-15)
    rounding = 0.5 / 10 ** next(is_rounded, 99)
    return min(max(_REACH, rounding / period**2 * span), _MOST_REACH)
