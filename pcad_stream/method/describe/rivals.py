"""Other frequencies that a star's points might have. Quick folds choose those that are worth a real fit."""

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.series import Series
from pcad_stream.method.time_order.periodogram import SIDEREAL_DAY, SOLAR_DAY, YEAR, highest_peaks, is_searchable
from pcad_stream.method.time_order.plain_fit import squares_at

_REACH, _MOST_REACH, _STEP = 2.0, 40.0, 0.1  # Of a refinement, in cycles over the whole span.
_FRACTIONS, _MULTIPLES = np.array([2, 3, 4, 5, 3 / 2]), (2, 3)  # Of the period.
# Half days and years are the aliases of a binary, whose strongest wave is at twice its frequency.
_DAYS = np.outer([SOLAR_DAY, SIDEREAL_DAY], [-3, -2, -1, -0.5, 0.5, 1, 2, 3]).ravel()
_ALIASES = np.concatenate([_DAYS, YEAR * np.array([-1, -0.5, 0.5, 1])])
_HIGHEST_FREQUENCY = 20.0
_LEAST_CYCLES = 2.5
_KNOTS = 12
_PEAKS, _MOST_FITTED = 4, 2
_WORTH_FITTING = 3.0  # This is the log likelihood that a frequency must gain in the quick fold.
_LEAST_SIGNAL = 12.0  # Likewise over a constant level, so that noise is seldom fitted.


class Rivals:
    """A quick fold is a rough spline through all the bands together. Each method gives rivals to a frequency."""

    def __init__(self, series: Series) -> None:
        points, self._series = series.points, series
        level, crowd = points.level, np.bincount(series.night)[series.night]
        if len(series.bands) > 1:
            spreads = np.bincount(points.band, np.abs(level)) / np.bincount(points.band)
            level = level / np.maximum(spreads / spreads.mean(), 0.3)[points.band]
        self._level = level.clip(*np.sort(level)[[1, -2]])  # A plain fit must not be led by a wild point.
        self._weight = 1 / ((points.variance + 1) * (crowd + 3))
        self._witnesses = self._weight.sum() / self._weight.max()
        self._level -= np.average(self._level, weights=self._weight)
        self._variation = self._weight @ self._level**2 + 1e-30

    def refinements(self, period: float) -> list[float]:
        shifts = np.append(_STEP / 2, np.arange(_STEP, reach_from(period, self._series) + _STEP, _STEP))
        frequencies = 1 / period + np.append(-shifts, shifts) / self._series.span
        return self._best_of(frequencies[np.abs(frequencies * period - 1) < 0.1], 1 / period, _WORTH_FITTING)[:1]

    def aliases(self, frequency: float) -> list[float]:
        return self._best_of(self._possible(np.abs(frequency + _ALIASES)), frequency, -_WORTH_FITTING)

    def fractions(self, frequency: float) -> list[float]:
        """At its true period a star fits as well as at a multiple, but for the noise that the longer fold follows."""
        return self._best_of(self._possible(frequency * _FRACTIONS), frequency, -_WORTH_FITTING)

    def multiples(self, frequency: float) -> list[float]:
        """Each has as many knots a cycle, and so gains half a unit for each further knot by chance."""
        return [
            own
            for cycles in _MULTIPLES
            for own in self._best_of(
                self._possible(np.array([frequency / cycles])), frequency, (cycles - 1) * _KNOTS * 0.75, cycles
            )
        ]

    def searched(self, frequency: float) -> list[float]:
        series, pull = self._series, self._weight * self._level
        peaks = highest_peaks(series.points.time, pull, _HIGHEST_FREQUENCY, _PEAKS, series.has_days)
        frequencies = self._possible(np.concatenate([peaks, peaks / 2]))
        return self._best_of(
            frequencies[np.abs(frequencies - frequency) * series.span > 1], frequency, 3 * _WORTH_FITTING
        )

    def _possible(self, frequencies: Array) -> Array:
        return frequencies[is_searchable(frequencies, _LEAST_CYCLES / self._series.span, 2 * _HIGHEST_FREQUENCY)]

    def _best_of(self, frequencies: Array, over: float, least_gain: float, cycles: int = 1) -> list[float]:
        points = self._series.points.time, self._level, self._weight
        squares = squares_at(*points, frequencies, cycles * _KNOTS) + 1e-30
        gains = self._witnesses / 2 * np.log((squares_at(*points, np.array([over]), _KNOTS) + 1e-30) / squares)
        gains[self._witnesses / 2 * np.log(self._variation / squares) < _LEAST_SIGNAL] = -np.inf
        best = np.argsort(-gains)[:_MOST_FITTED]
        return frequencies[best[gains[best] > least_gain]].tolist()


def reach_from(period: float, series: Series) -> float:
    """How many cycles over the span a given period may be off. It is more for one that seems to have been rounded."""
    rounding = next((0.5 / 10**digits for digits in range(2, 7) if round(period, digits) == period), 0.0)
    return min(max(_REACH, rounding / period**2 * series.span), _MOST_REACH)
