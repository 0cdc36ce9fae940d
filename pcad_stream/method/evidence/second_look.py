"""What is measured only of a suspect star: a second period, and its late visits against a fit to the early ones.

One fit through both sides of a change is a blend that suits neither, and so hides much of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from pcad_stream.method.arrays import Array
from pcad_stream.method.curve import Curve, CurveBatch, thinned
from pcad_stream.method.evidence.second_period import second_periods
from pcad_stream.method.evidence.timing import CHANGE_COLUMNS, measure_changes
from pcad_stream.method.time_order.residuals import whole_and_early
from pcad_stream.method.tuning import Tuning


@dataclass(frozen=True)
class SecondLook:
    """A row a curve."""

    period: Array  # Like the next, from `second_periods`.
    gain: Array
    changes: Array  # The `CHANGE_COLUMNS` of the timing, against the early fit.

    @classmethod
    def at(cls, curves: Sequence[Curve], tuning: Tuning) -> Self:
        batch = CurveBatch.of([thinned(curve) for curve in curves])
        whole, early = whole_and_early(batch, tuning)
        return cls(*second_periods(whole, tuning), measure_changes(early, tuning))

    @classmethod
    def not_taken(cls, count: int) -> Self:
        return cls(np.full(count, np.nan), np.zeros(count), np.zeros((count, len(CHANGE_COLUMNS))))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def take(self, rows: Array) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))
