"""Scoring prepared curves against a model."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pcad_stream.method.arrays import Array
from pcad_stream.method.evidence.bulk import Fold
from pcad_stream.method.evidence.features import context_of
from pcad_stream.method.evidence.strangeness import EVIDENCE, combine
from pcad_stream.method.model import Model
from pcad_stream.method.preparation.prepare import Prepared


@dataclass(frozen=True)
class Scored:
    """One row a curve. For the three scores lower is stranger; an unusable curve has NaN and cluster -1."""

    p_value: Array
    global_score: Array
    local_score: Array
    cluster: Array
    shift: Array  # Cycles to add to the curve's phases to lay it on its centroid.
    lag: Array  # The same for its prepared shape, as `align` takes it.
    evidence: Array  # Each kind's part in the strangeness, in the order of `EVIDENCE`.

    def take(self, rows: Array) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))


def score(model: Model, prepared: Prepared) -> Scored:
    features = model.describer(prepared)
    usable = prepared.usable
    p_value = np.full(len(prepared), np.nan)
    evidence = np.zeros((len(prepared), len(EVIDENCE)))
    context = context_of(features)
    shape = model.surprise[0](features)
    for kind in set(context[usable].tolist()):
        known = max(view for view in model.views if view & kind == view)
        rows = usable & (context == kind)
        group = features if rows.all() else features.take(rows)
        view = model.views[known]
        fold = Fold(1 - group.global_score, group.noise, shape[rows], model.surprise[known](group))
        strangeness, evidence[rows] = combine(fold, view.scales, model.tuning)
        p_value[rows] = view.calibration.p_values(strangeness, model.tuning.tail_shape)
    return Scored(
        p_value=p_value,
        global_score=np.where(usable, features.global_score, np.nan),
        local_score=np.where(usable, features.local_score, np.nan),
        cluster=np.where(usable, features.cluster, -1),
        shift=(2 - prepared.origin - features.lag / model.preparation.bins) % 1,
        lag=features.lag,
        evidence=evidence,
    )
