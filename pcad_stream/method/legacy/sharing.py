"""Format 3 shares the top of its list between groups of stars, so that no one phenomenon owns it.

The members of a populous group wait their turn, so each such group has a calibration of its own: its queue.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from pcad_stream.method.describe.modes import DOUBLE_MODES, DOUBLET_RATIO
from pcad_stream.method.evidence.reasons import NOTABLE
from pcad_stream.method.format_4.families import N_FOLD, fold_families
from pcad_stream.method.format_4.preparation import PreparedStars
from pcad_stream.method.legacy.kinds import CHANGE_COLUMNS
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.population.calibrate import Calibration
from pcad_stream.method.population.ladder import Ladder, StrangenessSample


class _Group(IntEnum):
    """Models store these numbers. A star with no notable evidence has 0, and the `fold_families` follow."""

    FOLD = 1
    SECOND_PERIOD, DOUBLE_MODE, DOUBLET = range(6, 9)
    SCATTER, DRIFT, AMPLITUDE, PHASE, DIPS, OUTBURSTS, MEAN_STEP, AMPLITUDE_STEP, PHASE_STEP = range(9, 18)


@dataclass(frozen=True)
class SharedLadder(Ladder):
    """A ladder with a further calibration for each populous group of stars."""

    queues: list[dict[int, Calibration]]  # For each rung, the calibrations by group.

    def queued_p_values(self, stars: StrangenessSample, groups: Array, tail_shape: float) -> Array:
        """Return each star's p-value, raised to that of its group's queue if that is larger."""
        p_values, (nearest, scaled) = self.p_values(stars, tail_shape), self.placed(stars)
        for number, queues in enumerate(self.queues):
            for group, queue in queues.items():
                if (rows := (nearest == number) & (groups == group)).any():
                    p_values[rows] = np.maximum(p_values[rows], queue.p_values(scaled[rows], tail_shape))
        return p_values


def groups_of(stars: PreparedStars, evidence: Array, second_period: Array) -> Array:
    """Return each star's `_Group` by its strongest evidence, or 0 if none is notable."""
    of_fold, in_time = evidence[:, :N_FOLD].sum(axis=1), np.linalg.norm(evidence[:, N_FOLD:], axis=1)
    group = np.zeros(len(stars), int)
    if len(rows := np.flatnonzero((of_fold > NOTABLE) & (of_fold >= in_time))):
        group[rows] = _Group.FOLD + fold_families(stars.take(rows), evidence[rows])
    if len(rows := np.flatnonzero((in_time > NOTABLE) & (in_time > of_fold))):
        group[rows] = _by_time_order(evidence[rows, N_FOLD:], stars.period[rows], second_period[rows])
    # A jump in phase also looks like a loss of amplitude, so a step is named by the scan that fits best.
    is_step = group >= _Group.MEAN_STEP
    group[is_step] = _Group.MEAN_STEP + stars.timing[is_step][:, CHANGE_COLUMNS[1::2]].argmax(axis=1)
    return group


def _by_time_order(evidence: Array, period: Array, second_period: Array) -> Array:
    """Group stars by their evidence in time order. Scatter is credited to any second signal that was found."""
    second, scatter, others = evidence[:, 0], evidence[:, 1], evidence[:, 2:]
    ratio = np.minimum(period, second_period) / np.maximum(period, second_period)
    modes = [region.holds(period, second_period) for region in DOUBLE_MODES]
    has_second = (second > 0) & (np.hypot(second, scatter) > others.max(axis=1))
    cases = {
        _Group.DOUBLET: has_second & (ratio > DOUBLET_RATIO),
        _Group.DOUBLE_MODE: has_second & np.any(modes, axis=0),
        _Group.SECOND_PERIOD: has_second,
        _Group.SCATTER: others.max(axis=1) <= np.minimum(scatter, NOTABLE),
    }
    return np.select(list(cases.values()), list(cases), _Group.DRIFT + others.argmax(axis=1))
