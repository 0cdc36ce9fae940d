"""Choosing the stars whose period is in doubt, since a poor or a strange fold may come from a wrong one."""

import numpy as np

from pcad_stream.method.engine import Folds
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import KEPT, has_times
from pcad_stream.method.population.form import is_hopeless
from pcad_stream.method.time_order.timing import ALIAS_SIGN, SCATTER
from pcad_stream.method.tuning import Tuning


def doubtful_rows(folds: Folds, strange: Array, tuning: Tuning) -> Array:
    """Return the rows of the curves that are worth trying at other periods. `strange` is a mask from `is_strange`."""
    rows = np.flatnonzero(is_doubtful(folds, strange, tuning) & ~np.isnan(folds.prepared.timing[:, SCATTER]))
    curves = ((row, folds.curves[row]) for row in rows.tolist())
    return np.array([row for row, curve in curves if has_times(curve) and curve.period_source != KEPT], int)


def is_strange(folds: Folds, tuning: Tuning) -> Array:
    scored, prepared = folds.scored, folds.prepared
    # Power in the highest harmonics, as at three times a binary's period, passes for noise in the p-value.
    is_unlike_any = 1 - scored.local_score > tuning.unlike_any + prepared.noise * prepared.noise_terms + prepared.gaps
    return ~(scored.shape_p_value > tuning.strange_p) | (scored.time_p_value < tuning.strange_p) | is_unlike_any


def is_doubtful(folds: Folds, strange: Array, tuning: Tuning) -> Array:
    aliased = folds.prepared.timing[:, ALIAS_SIGN] > tuning.alias_sign
    return strange | aliased | is_hopeless(folds.prepared, tuning)
