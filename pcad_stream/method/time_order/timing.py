"""Everything that is measured from a curve in time order. It needs no model, and its cost is linear in the points."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.time_order.alias_sign import alias_sign
from pcad_stream.method.time_order.residuals import Residuals
from pcad_stream.method.tuning import Tuning

# Columns of the timing: what kind of star and photometry this is, the sign of an alias, then each kind's two numbers.
SPREAD, SIGNAL, STATED_ERROR, JITTER, JITTER_SHARE, VISITS, ALIAS_SIGN, FIRST_KIND = range(8)
SCATTER = FIRST_KIND
SIZES, SIGMAS = slice(FIRST_KIND, None, 2), slice(FIRST_KIND + 1, None, 2)
_HALF_TRUSTED_JITTER = 20  # A jitter that is measured from this many points is trusted by half.


class Kind(NamedTuple):
    """One kind of evidence in time order: how it is measured, named and weighed."""

    measure: Callable[[Residuals, Tuning], tuple[Array, Array]]  # It gives each curve's size and sigmas of evidence.
    why: str  # What an alert calls this evidence.
    counts: Callable[[Tuning], tuple[float, float]]  # It gives the threshold, in spreads above peers, and the weight.


class EvidenceKinds:
    """The kinds of evidence that one format of model reads, scatter first. Another kind needs another format."""

    def __init__(self, *kinds: Kind) -> None:
        self._kinds = kinds
        self.columns = FIRST_KIND + 2 * len(kinds)

    def __iter__(self) -> Iterator[Kind]:
        return iter(self._kinds)

    def __len__(self) -> int:
        return len(self._kinds)

    def measure(self, residuals: Residuals, tuning: Tuning) -> Array:
        """Return the timing as (curves, columns), with NaN for a curve that cannot be read in time order.

        Sizes other than the spread are in spreads.
        """
        timing = np.empty((len(residuals.period), self.columns))
        visits = np.diff(residuals.offsets)
        with np.errstate(all="ignore"):
            timing[:, SPREAD] = np.log(residuals.spread)
            timing[:, SIGNAL] = np.log(residuals.signal)
            timing[:, STATED_ERROR] = np.log(residuals.stated_error / residuals.spread)
            timing[:, JITTER] = np.log(np.maximum(residuals.jitter / residuals.spread, 1e-6))
            timing[:, JITTER_SHARE] = residuals.jitter_points / (residuals.jitter_points + _HALF_TRUSTED_JITTER)
            timing[:, VISITS] = np.log(visits)
        timing[:, ALIAS_SIGN] = alias_sign(residuals)
        timing[:, FIRST_KIND:] = np.transpose([column for kind in self for column in kind.measure(residuals, tuning)])
        timing[(visits == 0) | ~np.isfinite(timing[:, FIRST_KIND:]).all(axis=1)] = np.nan
        return timing

    def not_measured(self, count: int) -> Array:
        return np.full((count, self.columns), np.nan)

    def is_sound(self, row: Array) -> bool:
        """Return whether a stored row could have come from `measure`."""
        return len(row) == self.columns and bool((np.abs(np.delete(row, STATED_ERROR)) < 1e6).all())
