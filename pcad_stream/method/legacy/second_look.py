"""What formats 2 and 3 measure of a suspect star: a second period, and its late visits against a fit to the early ones.

One fit through both sides of a change is a blend that suits neither, and so hides much of it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from pcad_stream.method.legacy.kinds import CHANGE_COLUMNS, IS_CHANGE, KINDS
from pcad_stream.method.legacy.numbers import Retesting
from pcad_stream.method.legacy.plain_fit import left_at
from pcad_stream.method.legacy.spline_template import fit_splines, knots_for
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import CurveBatch
from pcad_stream.method.time_order.residuals import residuals_from, visits_in
from pcad_stream.method.time_order.second_period import second_periods
from pcad_stream.method.time_order.weighing import Waves
from pcad_stream.method.tuning import Tuning


@dataclass(frozen=True)
class SecondLook(Waves):
    """Each suspect's strongest wave, with its steps measured again against a fit to its early visits."""

    changes: Array  # (stars, 6): the `CHANGE_COLUMNS` of the timing, against the early fit, or zeros.
    retesting: Array  # (stars, 2): `retest_sigmas` and `retest_weight`, the same in every row.

    @classmethod
    def at(cls, batch: CurveBatch, tuning: Tuning, retesting: Retesting) -> Self:
        """Take a second look at curves that have one band each, and have been `thinned`."""
        visits = visits_in(batch, tuning)
        fits = (fit_splines(visits, batch.period, tuning, retesting, share) for share in (1.0, retesting.early_share))
        whole, early = (residuals_from(visits, templates, batch, tuning)[0] for templates in fits)
        numbers = np.tile([retesting.retest_sigmas, retesting.retest_weight], (len(batch.period), 1))
        period, gain = second_periods(whole, tuning, partial(_refitted, retesting))
        changes = np.array(
            [column for kind in KINDS if kind.why == "change" for column in kind.measure(early, tuning)]
        ).T
        changes[~np.isfinite(changes).all(axis=1)] = 0
        return cls(period, np.maximum(gain - retesting.second_margin, 0), changes, numbers)

    def retested(self, parts: Array, timing: Array, weigh: Callable[[Array, float], Array]) -> Array:
        """Return `parts`, with each step's evidence raised to that of its retest if that is larger."""
        (sigmas, weight), retest = self.retesting[0], timing.copy()
        retest[:, CHANGE_COLUMNS] = self.changes
        is_retested = self.changes.any(axis=1, keepdims=True) & IS_CHANGE
        return np.where(is_retested, np.maximum(parts, weight * weigh(retest, sigmas)), parts)


def _refitted(numbers: Retesting, time: Array, rows: Array, weight: Array, frequency: float) -> tuple[Array, int]:
    """Take the fold out of the trial waves too, since it has absorbed a part of any second wave."""
    knots = knots_for(len(time), numbers)
    return left_at(time, rows, weight, frequency, knots), knots
