"""Refining the period. This is tried before any change, since a period that is slightly off mimics one."""

import numpy as np

from pcad_stream.method.describe.fit import Fit
from pcad_stream.method.describe.rivals import Rivals, reach_from
from pcad_stream.method.describe.shape import fold_at
from pcad_stream.method.points.series import Series

_COST = 3.0  # A given period is believed by this much, besides the number of others that were tried.
_FOUND_BY_FITTING = 0.1  # In cycles over the whole span.


def refined(series: Series, period: float) -> Fit:
    """The plain fold, at the best frequency near that of this period."""
    best = fold_at(series, 1 / period)
    for frequency in Rivals(series).refinements(period):
        if abs(frequency - best.frequency) * series.span > _FOUND_BY_FITTING:
            other = fold_at(series, frequency)
            if other.evidence - _COST - np.log(2 * reach_from(period, series)) > best.evidence:
                return other
    return best
