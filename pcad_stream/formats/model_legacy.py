"""The stored document of a model of format 1, 2 or 3, and the checks that make it safe to score with."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta

from pcad_stream.formats.model_4 import FoldBody, StoredTimeView, StoredView
from pcad_stream.formats.model_ladder import RUNGS, StoredRung, ladder_of
from pcad_stream.formats.model_parts import (
    Body,
    Positive,
    Real,
    StoredCalibration,
    StoredLandmarks,
    StoredPeers,
    check_tuning,
    require,
)
from pcad_stream.method.engine import MAX_K
from pcad_stream.method.fold.broad_fit import Breadth
from pcad_stream.method.fold.rarity import Rarity
from pcad_stream.method.format_4.numbers import FoldNumbers
from pcad_stream.method.legacy.bulk import LegacyScales
from pcad_stream.method.legacy.comparison import PeriodComparison, TrialCosts
from pcad_stream.method.legacy.density import FoldDensity
from pcad_stream.method.legacy.features import N_FEATURES
from pcad_stream.method.legacy.format_1 import Engine1, Format1View, Preparation1
from pcad_stream.method.legacy.format_2 import Engine2, Preparation2
from pcad_stream.method.legacy.format_3 import Engine3, Preparation3
from pcad_stream.method.legacy.kinds import KINDS
from pcad_stream.method.legacy.numbers import FORMAT_1, STATED, Retesting, tunings_of
from pcad_stream.method.legacy.sharing import SharedLadder
from pcad_stream.method.legacy.time_views import LegacyTimeView
from pcad_stream.method.population.bulk import Bulk
from pcad_stream.method.tuning import Tuning

_Vector = Annotated[list[Real], Meta(min_length=N_FEATURES, max_length=N_FEATURES)]


class _DensityComponent(msgspec.Struct):
    cluster: Annotated[int, Meta(ge=0, lt=MAX_K)]
    weight: Annotated[float, Meta(gt=0, le=2)]
    mean: _Vector
    covariance: Annotated[list[_Vector], Meta(min_length=N_FEATURES, max_length=N_FEATURES)]


class _View(StoredCalibration):
    context: Annotated[int, Meta(ge=0, le=3)]
    distance: tuple[Real, Positive]
    shape: tuple[Real, Positive]
    joint: tuple[Real, Positive]
    edge: Real


class _TimeView(msgspec.Struct):
    known: Annotated[int, Meta(ge=0, le=3)]
    peers: StoredPeers
    suspect: Real
    time_order: StoredCalibration
    both: StoredCalibration

    def view(self) -> LegacyTimeView:
        return LegacyTimeView(
            self.peers.peers(len(KINDS)), self.suspect, self.time_order.calibration(), self.both.calibration()
        )


class Body1(Body):
    components: Annotated[list[_DensityComponent], Meta(max_length=1000)]
    views: Annotated[list[_View], Meta(max_length=4)]

    def engine(self) -> Engine1:
        preparation = Preparation1(self.bins, self.min_points, correct_periods=False)
        return Engine1(
            *self.centroids_and_weights(), self.n_stars, preparation, FORMAT_1[1], _mixture(self), _views(self)
        )


class Body2(Body1):
    correct_periods: bool
    tuning: dict[str, Real]
    landmarks: Annotated[list[StoredLandmarks], Meta(max_length=4)]
    time_views: Annotated[list[_TimeView], Meta(max_length=4)]

    def engine(self) -> Engine2:
        check_tuning(self.tuning, STATED)
        tuning, fold_tuning = tunings_of(STATED | self.tuning)
        preparation = Preparation2(
            self.bins, self.min_points, self.correct_periods, tuning=tuning, retesting=fold_tuning.retesting
        )
        landmarks = {stored.context: stored.landmarks(fold_tuning.rarity) for stored in self.landmarks}
        require(all(view.context in landmarks for view in self.views), "a view has no landmarks")
        fold = fold_tuning, _mixture(self), _views(self), landmarks
        time_views = {view.known: view.view() for view in self.time_views}
        require(not time_views or 0 in time_views, "there is no calibration for time order alone")
        centroids, weights = self.centroids_and_weights()
        return Engine2(centroids, weights, self.n_stars, preparation, *fold, time_views=time_views)


def _mixture(body: Body1) -> FoldDensity:
    require({part.cluster for part in body.components} == set(range(len(body.weights))), "a cluster has no density")
    cluster, weight, mean, covariance = (
        np.array(column) for column in zip(*map(msgspec.structs.astuple, body.components), strict=True)
    )
    variances = np.linalg.eigvalsh(covariance)
    require(np.allclose(covariance, np.swapaxes(covariance, 1, 2)), "a covariance is not symmetric")
    require(variances.min() > 1e-7 and variances.max() < 1e4, "a covariance is out of range")
    return FoldDensity(cluster, weight, mean, covariance, body.typical_noise)


def _views(body: Body1) -> dict[int, Format1View]:
    views = {}
    for view in body.views:
        scales = LegacyScales(Bulk(*view.distance), Bulk(*view.shape), Bulk(*view.joint), view.edge)
        views[view.context] = Format1View(scales, view.calibration())
    require(0 in views, "there is no calibration for shape alone")
    return views


class _SharedRung(StoredRung):
    queues: dict[int, StoredCalibration]


class _View3(StoredView):
    overall: Annotated[list[_SharedRung], RUNGS]  # type: ignore[assignment]


class _TimeView3(StoredTimeView):
    overall: Annotated[list[_SharedRung], RUNGS]  # type: ignore[assignment]


class Body3(FoldBody):
    tuned = (Tuning, Breadth, Rarity, TrialCosts, FoldNumbers, Retesting)

    views: Annotated[list[_View3], Meta(max_length=4)]  # type: ignore[assignment]
    time_views: Annotated[list[_TimeView3], Meta(max_length=4)]  # type: ignore[assignment]
    family_shares: dict[str, Annotated[float, Meta(ge=0, le=1)]]

    def engine(self) -> Engine3:
        parts = self.parts_of_engine()
        parts["preparation"] = Preparation3(**vars(parts["preparation"]), retesting=self._stated(Retesting))
        views, time_views = parts["views"], parts["time_views"]
        for view in self.views:
            views[view.context] = replace(views[view.context], overall=_shared(view.overall))
        for time_view in self.time_views:
            time_views[time_view.known] = replace(time_views[time_view.known], overall=_shared(time_view.overall))
        comparison = PeriodComparison(self._stated(TrialCosts), self._stated(Tuning), self._stated(Retesting))
        return Engine3(**parts, comparison=comparison, family_shares=self.family_shares)


def _shared(rungs: Sequence[_SharedRung]) -> SharedLadder:
    ladder = ladder_of(rungs)
    queues = [{group: queue.calibration() for group, queue in rung.queues.items()} for rung in rungs]
    return SharedLadder(ladder.points, ladder.rungs, queues)
