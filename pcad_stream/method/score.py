"""Scoring prepared curves against a model."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np

from pcad_stream.method.arrays import Array
from pcad_stream.method.evidence import strangeness
from pcad_stream.method.evidence.bulk import Fold
from pcad_stream.method.evidence.features import context_of
from pcad_stream.method.evidence.peers import known_of
from pcad_stream.method.evidence.rarity import places_of
from pcad_stream.method.evidence.second_look import SecondLook
from pcad_stream.method.evidence.strangeness import N_FOLD_KINDS, WHY
from pcad_stream.method.model import Model
from pcad_stream.method.preparation.prepare import Prepared


@dataclass(frozen=True)
class Scored:
    """One row a curve. For p-values and scores lower is stranger; an unusable curve has NaN and cluster -1."""

    p_value: Array
    shape_p_value: Array
    time_p_value: Array  # NaN without times.
    global_score: Array
    local_score: Array
    cluster: Array
    shift: Array  # Cycles to add to the curve's phases to lay it on its centroid.
    lag: Array  # The same for its prepared shape, as `align` takes it.
    surprise: Array  # Minus the log density of its shape and context.
    evidence: Array  # Each kind's part in the strangeness, in the order of `WHY`.
    suspect: Array  # Whether its time order earns a second look,
    second_period: Array  # and what that found.

    def take(self, rows: Array) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))


def score(model: Model, prepared: Prepared, look: SecondLook | None = None) -> Scored:
    n, usable = len(prepared), prepared.usable
    features = model.describer(prepared)
    look = look or SecondLook.not_taken(n)
    scored = Scored(
        p_value=np.full(n, np.nan),
        shape_p_value=np.full(n, np.nan),
        time_p_value=np.full(n, np.nan),
        global_score=np.where(usable, features.global_score, np.nan),
        local_score=np.where(usable, features.local_score, np.nan),
        cluster=np.where(usable, features.cluster, -1),
        shift=(2 - prepared.origin - features.lag / model.preparation.bins) % 1,
        lag=features.lag,
        surprise=np.full(n, np.nan),
        evidence=np.zeros((n, len(WHY))),
        suspect=np.zeros(n, bool),
        second_period=look.period,
    )
    of_fold = np.full(n, np.nan)
    context = context_of(features)
    shape = model.surprise[0](features)
    for kind in set(context[usable].tolist()):
        rows = usable & (context == kind)
        known = _nearest_view(model.views, kind)
        group = features if rows.all() else features.take(rows)
        view = model.views[known]
        rarity = (np.zeros(rows.sum()),) * 2
        if view.landmarks:
            stars = prepared if rows.all() else prepared.take(rows)
            rarity = view.landmarks.rarity(places_of(stars, known, model.tuning), stars.noise)
        fold = Fold(1 - group.global_score, group.noise, shape[rows], model.surprise[known](group), *rarity)
        of_fold[rows], scored.evidence[rows, :N_FOLD_KINDS] = strangeness.of_fold(fold, view.scales, model.tuning)
        scored.shape_p_value[rows] = view.calibration.p_values(of_fold[rows], model.tuning.tail_shape)
        scored.surprise[rows] = fold.joint
    scored.p_value[:] = scored.shape_p_value
    if model.time_views:
        _add_time_order(model, prepared, of_fold, look, scored)
    return scored


def _add_time_order(model: Model, prepared: Prepared, of_fold: Array, look: SecondLook, scored: Scored) -> None:
    tuning = model.tuning
    photometry = np.where(prepared.usable, known_of(prepared.timing, prepared.rms), -1)
    for kind in set(photometry.tolist()) - {-1}:
        rows = photometry == kind
        known = _nearest_view(model.time_views, kind)
        view = model.time_views[known]
        stars = prepared.timing[rows], prepared.period[rows], look.take(rows)
        of_time_order, parts = strangeness.of_time_order(*stars, view.peers, known, tuning)
        scored.evidence[rows, N_FOLD_KINDS:] = parts
        scored.suspect[rows] = of_time_order > view.suspect
        scored.time_p_value[rows] = view.time_order.p_values(of_time_order, tuning.tail_shape)
        both = strangeness.of_both(of_fold[rows], of_time_order)
        scored.p_value[rows] = view.both.p_values(both, tuning.tail_shape)


def _nearest_view(views: Collection[int], bits: int) -> int:
    """The view that uses the most of what is known of a curve, and nothing else."""
    return max(view for view in views if view & bits == view)
