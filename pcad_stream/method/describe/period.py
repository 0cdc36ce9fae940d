"""Refining the period. This is tried before any change, since a period that is slightly off mimics one."""

import numpy as np

from pcad_stream.method.describe.fit import Fit
from pcad_stream.method.describe.shape import fold_at
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.series import Series
from pcad_stream.method.time_order.plain_fit import squares_at

# These three are in cycles over the whole span.
_REACH, _MOST_REACH, _STEP = 2.0, 40.0, 0.1
_QUICK_KNOTS = 12
_WORTH_FITTING = 3.0  # This is the log likelihood that a frequency must gain in the quick fit.
_COST = 3.0  # A given period is believed by this much, besides the number of others that were tried.


class QuickFolds:
    """A rough spline through all the bands together, which chooses the frequencies that are worth a real fit."""

    def __init__(self, series: Series) -> None:
        points = series.points
        self.time, level, crowd = points.time, points.level, np.bincount(series.night)[series.night]
        if len(series.bands) > 1:
            spreads = np.bincount(points.band, np.abs(level)) / np.bincount(points.band)
            level = level / np.maximum(spreads / spreads.mean(), 0.3)[points.band]
        self.level = level.clip(*np.sort(level)[[1, -2]])  # A plain fit must not be led by a wild point.
        self.weight = 1 / ((points.variance + 1) * (crowd + 3))
        self._witnesses = self.weight.sum() / self.weight.max()

    def gains(self, frequencies: Array, over: float) -> Array:
        """About the log likelihood of each frequency, less that of `over`."""
        squares = squares_at(self.time, self.level, self.weight, np.append(frequencies, over), _QUICK_KNOTS) + 1e-30
        return self._witnesses / 2 * np.log(squares[-1] / squares[:-1])


def refined(series: Series, period: float) -> Fit:
    """The plain fold, at the best frequency near that of this period."""
    reach = min(max(_REACH, _rounding(period) / period**2 * series.span), _MOST_REACH)
    shifts = np.arange(_STEP, reach + _STEP, _STEP)
    frequencies = 1 / period + np.append(-shifts, shifts) / series.span
    frequencies = frequencies[np.abs(frequencies * period - 1) < 0.1]
    best = fold_at(series, 1 / period)
    if not len(frequencies):
        return best
    gains = QuickFolds(series).gains(frequencies, best.frequency)
    frequency = frequencies[gains.argmax()]
    if gains.max() < _WORTH_FITTING or abs(frequency - best.frequency) * series.span < _STEP:
        return best
    other = fold_at(series, frequency)
    return other if other.evidence - _COST - np.log(2 * reach) > best.evidence else best


def _rounding(period: float) -> float:
    """By how many days the period may be off, if it seems to have been rounded to a few decimals."""
    return next((0.5 / 10**digits for digits in range(2, 7) if round(period, digits) == period), 0.0)
