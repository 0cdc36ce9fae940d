"""What is measured only of a suspect star: a second period, and its late visits against a fit to the early ones.

One fit through both sides of a change is a blend that suits neither, and so hides much of it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pcad_stream.method.numerics.arrays import Array, Rows
from pcad_stream.method.points.curve import CurveBatch
from pcad_stream.method.time_order.residuals import whole_and_early
from pcad_stream.method.time_order.second_period import second_periods
from pcad_stream.method.time_order.timing import Kinds
from pcad_stream.method.tuning import Tuning


@dataclass(frozen=True)
class SecondLook(Rows):
    """A row a curve."""

    period: Array  # Like the next, from `second_periods`.
    gain: Array
    changes: Array  # The `change_columns` of the timing, against the early fit.

    @classmethod
    def at(cls, batch: CurveBatch, kinds: Kinds, tuning: Tuning) -> Self:
        """The curves have one band each, and have been `thinned`."""
        whole, early = whole_and_early(batch, tuning)
        return cls(*second_periods(whole, tuning), kinds.measure_changes(early, tuning))

    @classmethod
    def not_taken(cls, count: int, kinds: Kinds) -> Self:
        return cls(np.full(count, np.nan), np.zeros(count), np.zeros((count, len(kinds.change_columns))))
