"""Everything that is measured from a curve in time order. It needs no model, and is linear in the points."""

from collections.abc import Callable, Iterable
from itertools import compress
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from pcad_stream.method.arrays import Array
from pcad_stream.method.evidence.change import step_in_amplitude, step_in_mean, step_in_phase
from pcad_stream.method.evidence.excursions import dips, outbursts
from pcad_stream.method.evidence.modulation import drifting_mean, wandering_amplitude, wandering_phase
from pcad_stream.method.evidence.scatter import scatter
from pcad_stream.method.periods.alias_sign import alias_sign
from pcad_stream.method.time_order.residuals import Residuals
from pcad_stream.method.tuning import Tuning


class Kind(NamedTuple):
    measure: Callable[[Residuals, Tuning], tuple[Array, Array]]  # A size, and how many sigmas it is from none.
    why: str
    counts: Callable[[Tuning], tuple[float, float]]  # From how many spreads above its like, and how much for each.


# Models and reservoir entries hold these by position, so a new kind goes last.
KINDS = (
    Kind(scatter, "modulation", lambda tuning: (0.0, tuning.scatter_weight)),
    Kind(drifting_mean, "modulation", attrgetter("wander_threshold", "wander_weight")),
    Kind(wandering_amplitude, "modulation", attrgetter("wander_threshold", "wander_weight")),
    Kind(wandering_phase, "modulation", attrgetter("wander_threshold", "wander_weight")),
    Kind(dips, "dips", attrgetter("excursion_threshold", "excursion_weight")),
    Kind(outbursts, "outbursts", attrgetter("excursion_threshold", "excursion_weight")),
    Kind(step_in_mean, "change", attrgetter("step_threshold", "mean_step_weight")),
    Kind(step_in_amplitude, "change", attrgetter("step_threshold", "amplitude_step_weight")),
    Kind(step_in_phase, "change", attrgetter("step_threshold", "phase_step_weight")),
)
# Columns: what kind of star and photometry this is, the sign of an alias, then each kind's two numbers.
SPREAD, SIGNAL, STATED_ERROR, JITTER, JITTER_SHARE, VISITS, ALIAS_SIGN, FIRST_KIND = range(8)
SCATTER = FIRST_KIND
N_TIMING = FIRST_KIND + 2 * len(KINDS)
SIZES, SIGMAS = slice(FIRST_KIND, None, 2), slice(FIRST_KIND + 1, None, 2)
IS_CHANGE = np.array([kind.why == "change" for kind in KINDS])
CHANGE_COLUMNS = FIRST_KIND + np.flatnonzero(IS_CHANGE.repeat(2))
_HALF_TRUSTED_JITTER = 20  # Points.


def measure_timing(residuals: Residuals, tuning: Tuning) -> Array:
    """A row a curve, of NaN if it cannot be read in time order. Sizes other than the spread are in spreads."""
    timing = np.empty((len(residuals.period), N_TIMING))
    visits = np.diff(residuals.offsets)
    with np.errstate(all="ignore"):
        timing[:, SPREAD] = np.log(residuals.spread)
        timing[:, SIGNAL] = np.log(residuals.signal)
        timing[:, STATED_ERROR] = np.log(residuals.stated_error / residuals.spread)
        timing[:, JITTER] = np.log(np.maximum(residuals.jitter / residuals.spread, 1e-6))
        timing[:, JITTER_SHARE] = residuals.jitter_points / (residuals.jitter_points + _HALF_TRUSTED_JITTER)
        timing[:, VISITS] = np.log(visits)
    timing[:, ALIAS_SIGN] = alias_sign(residuals)
    timing[:, FIRST_KIND:] = _measure(KINDS, residuals, tuning)
    timing[(visits == 0) | ~np.isfinite(timing[:, FIRST_KIND:]).all(axis=1)] = np.nan
    return timing


def measure_changes(residuals: Residuals, tuning: Tuning) -> Array:
    """The `CHANGE_COLUMNS` alone, and zeros for a curve that cannot be read in time order."""
    changes = _measure(compress(KINDS, IS_CHANGE), residuals, tuning)
    return np.where(np.isfinite(changes).all(axis=1, keepdims=True), changes, 0)


def _measure(kinds: Iterable[Kind], residuals: Residuals, tuning: Tuning) -> Array:
    return np.array([column for kind in kinds for column in kind.measure(residuals, tuning)]).T


def is_sound(row: Array) -> bool:
    """Whether a stored row could have come from `measure_timing`."""
    return len(row) == N_TIMING and bool((np.abs(np.delete(row, STATED_ERROR)) < 1e6).all())
