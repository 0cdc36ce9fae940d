"""Format 1: a star is judged by its fold, at the period that it comes with."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from pcad_stream.method.engine import FIRST_LOOK, STEPS, Engine, Folds, OnStep, Preparation, Reasons, Scored
from pcad_stream.method.evidence.reasons import reasons_for, shows
from pcad_stream.method.evidence.views import nearest_view
from pcad_stream.method.fold.prepared import Prepared, put_on_grid
from pcad_stream.method.legacy import strangeness
from pcad_stream.method.legacy.bulk import LegacyFoldMeasures, LegacyScales
from pcad_stream.method.legacy.density import FoldDensity, Surprise
from pcad_stream.method.legacy.features import Describer, columns_for, context_of
from pcad_stream.method.legacy.kinds import KINDS
from pcad_stream.method.legacy.numbers import FORMAT_1, FoldTuning
from pcad_stream.method.legacy.strangeness import N_FOLD_KINDS, WHY
from pcad_stream.method.legacy.typical import typical_stars
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve, CurveBatch
from pcad_stream.method.population.calibrate import Calibration
from pcad_stream.method.tuning import Tuning


@dataclass(frozen=True)
class Preparation1(Preparation):
    """Format 1's preparation, which puts the fold on a grid and measures nothing in time order."""

    tuning: Tuning = field(default=FORMAT_1[0], kw_only=True)

    def prepare_batch(self, batch: CurveBatch) -> Prepared:
        wild, timing = np.zeros(len(batch.axis), bool), KINDS.not_measured(len(batch.kind))
        return put_on_grid(batch, wild, timing, self.bins, self.min_points, self.tuning)


@dataclass(frozen=True)
class Format1View:
    """How curves with one kind of context are judged. Each is calibrated apart, so missing context costs nothing."""

    scales: LegacyScales
    calibration: Calibration


@dataclass(frozen=True, eq=False, repr=False)
class Engine1(Engine):
    fold_tuning: FoldTuning
    mixture: FoldDensity
    views: dict[int, Format1View]  # The keys are sums of `HAS_PERIOD` and `HAS_AMPLITUDE`.

    def score(self, prepared: Prepared) -> Scored:
        return self._score_folds(prepared)[0]

    def examine(self, curves: Sequence[Curve], prepared: Prepared, on_step: OnStep | None = None) -> Folds:
        folds = Folds(curves, prepared, self.score(prepared))
        if on_step:
            for step in STEPS:
                on_step(step, len(curves) if step == FIRST_LOOK else 0)
        return folds

    def reasons(self, curves: Sequence[Curve], scored: Scored) -> list[Reasons]:
        describe = partial(self.describe, curves, scored)
        return [reasons_for(parts, WHY, partial(describe, row)) for row, parts in enumerate(scored.evidence)]

    def shows(self, scored: Scored, why: str) -> Array:
        return shows(scored.evidence, WHY, why)

    def typical_stars(self) -> tuple[list[Curve], Array]:
        return typical_stars(self.centroids, self.mixture, max(self.views), self.fold_tuning)

    def _score_folds(self, prepared: Prepared) -> tuple[Scored, Array]:
        """Score the folds alone. Return the scores, and the strangeness of each fold."""
        count, usable = len(prepared), prepared.usable
        features = self._describer(prepared)
        scored = Scored(
            p_value=np.full(count, np.nan),
            shape_p_value=np.full(count, np.nan),
            time_p_value=np.full(count, np.nan),
            global_score=np.where(usable, features.global_score, np.nan),
            local_score=np.where(usable, features.local_score, np.nan),
            cluster=np.where(usable, features.cluster, -1),
            shift=(2 - prepared.origin - features.lag / self.preparation.bins) % 1,
            lag=features.lag,
            surprise=np.full(count, np.nan),
            evidence=np.zeros((count, len(WHY))),
            suspect=np.zeros(count, bool),
            second_period=np.full(count, np.nan),
            description=np.full(count, None),
            twins=np.full(count, np.nan),
        )
        of_fold = np.full(count, np.nan)
        context = context_of(features)
        shape = self._surprise[0](features)
        for kind in set(context[usable].tolist()):
            rows = usable & (context == kind)
            known = nearest_view(self.views, kind)
            view = self.views[known]
            group = features if rows.all() else features.take(rows)
            rarity = self._rarity(prepared if rows.all() else prepared.take(rows), known)
            fold = LegacyFoldMeasures(
                1 - group.global_score, group.noise, shape[rows], self._surprise[known](group), *rarity
            )
            of_fold[rows], scored.evidence[rows, :N_FOLD_KINDS] = strangeness.of_fold(
                fold, view.scales, self.fold_tuning
            )
            scored.shape_p_value[rows] = view.calibration.p_values(of_fold[rows], self.tuning.tail_shape)
            scored.surprise[rows] = fold.joint
        scored.p_value[:] = scored.shape_p_value
        return scored, of_fold

    def _rarity(self, stars: Prepared, context: int) -> tuple[Array, Array]:
        """Return zeros, since format 1 measures no rarity. Format 2 overrides this."""
        return np.zeros(len(stars)), np.zeros(len(stars))

    @cached_property
    def _describer(self) -> Describer:
        return Describer(self.centroids, self.weights, self.fold_tuning)

    @cached_property
    def _surprise(self) -> dict[int, Surprise]:
        return {context: Surprise(self.mixture, columns_for(context), self.fold_tuning) for context in self.views}
