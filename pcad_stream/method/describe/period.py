"""Refining the period. This is tried before any change, since a period that is slightly off mimics one."""

from pcad_stream.method.describe.fit import Fit
from pcad_stream.method.describe.shape import fold_at
from pcad_stream.method.points.series import Series
from pcad_stream.method.quick_fold.folds import QuickFolds
from pcad_stream.method.quick_fold.rivals import RivalFrequency, Rivals

_COST = 4.5  # A given period is believed by this much.
_FOUND_BY_FITTING = 0.1  # In cycles over the whole span.


def refined(series: Series, period: float, rival: RivalFrequency | None = None) -> Fit:
    """Return the plain fold at the best frequency near this period's.

    `rival` is that frequency, if it is known already.
    """
    best, rival = fold_at(series, 1 / period), rival or Rivals(QuickFolds(series), 1 / period).refinement()
    if rival.gain > 0 and abs(rival.frequency - best.frequency) * series.span > _FOUND_BY_FITTING:
        other = fold_at(series, rival.frequency)
        return other if other.evidence - _COST > best.evidence else best
    return best
