"""Adding up the evidence in a fold. Each kind is a distance from the bulk, which unlike a rank keeps growing."""

import numpy as np

from pcad_stream.method.fold.rarity import evidence_of
from pcad_stream.method.legacy.bulk import LegacyFoldMeasures, LegacyScales
from pcad_stream.method.legacy.context import context
from pcad_stream.method.legacy.global_shape import global_shape
from pcad_stream.method.legacy.kinds import KINDS
from pcad_stream.method.legacy.local_shape import local_shape
from pcad_stream.method.legacy.numbers import FoldTuning
from pcad_stream.method.numerics.arrays import Array


def rare_form(fold: LegacyFoldMeasures, scales: LegacyScales, tuning: FoldTuning) -> Array:
    return evidence_of(fold.rarity, tuning.rarity) * (1 - fold.context_share)


def rare_context(fold: LegacyFoldMeasures, scales: LegacyScales, tuning: FoldTuning) -> Array:
    return evidence_of(fold.rarity, tuning.rarity) * fold.context_share


_FOLD_KINDS = (
    (global_shape, "global_shape"),
    (local_shape, "local_shape"),
    (context, "context"),
    (rare_form, "local_shape"),
    (rare_context, "context"),
)
N_FOLD_KINDS = len(_FOLD_KINDS)
# What an alert's `why` calls each column of the evidence.
WHY = (*(why for _, why in _FOLD_KINDS), "second_period", *(kind.why for kind in KINDS))


def of_fold(fold: LegacyFoldMeasures, scales: LegacyScales, tuning: FoldTuning) -> tuple[Array, Array]:
    """Return the strangeness of each fold with its context, and its parts as (curves, `N_FOLD_KINDS`)."""
    parts = np.array([weigh(fold, scales, tuning) for weigh, _ in _FOLD_KINDS])
    return parts.sum(axis=0), parts.T
