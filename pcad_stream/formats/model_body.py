"""What a model's document holds, in each format, and the checks that make it safe to score with."""

from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta

from pcad_stream.method.calibration.calibrate import Calibration
from pcad_stream.method.legacy.bulk import Bulk, Scales
from pcad_stream.method.legacy.density import Mixture
from pcad_stream.method.legacy.features import N_FEATURES
from pcad_stream.method.legacy.fit import MAX_K
from pcad_stream.method.legacy.fit_views import MIN_STARS
from pcad_stream.method.legacy.format_1 import Engine1, Preparation1, View
from pcad_stream.method.legacy.format_2 import Engine2, Preparation2, TimeView
from pcad_stream.method.legacy.kinds import KINDS
from pcad_stream.method.legacy.numbers import STATED, tuning_of
from pcad_stream.method.legacy.rarity import MOST_LANDMARKS, Landmarks, place_size
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.time_order.peers import N_PLACES, N_QUALITIES, Peers
from pcad_stream.method.tuning import Tuning

_TUNING_FACTOR = 1.5  # The compiled loops are safe for a tuning within this factor of their own.

# Bounded, so that no model that loads can overflow into NaN.
_Real = Annotated[float, Meta(ge=-1e12, le=1e12)]
_Positive = Annotated[float, Meta(ge=1e-12, le=1e12)]
_Vector = Annotated[list[_Real], Meta(min_length=N_FEATURES, max_length=N_FEATURES)]


class _Component(msgspec.Struct):
    cluster: Annotated[int, Meta(ge=0, lt=MAX_K)]
    weight: Annotated[float, Meta(gt=0, le=2)]
    mean: _Vector
    covariance: Annotated[list[_Vector], Meta(min_length=N_FEATURES, max_length=N_FEATURES)]


class _View(msgspec.Struct):
    context: Annotated[int, Meta(ge=0, le=3)]
    distance: tuple[_Real, _Positive]
    shape: tuple[_Real, _Positive]
    joint: tuple[_Real, _Positive]
    edge: _Real
    knots: Annotated[list[_Real], Meta(min_length=1)]
    log_p: list[Annotated[float, Meta(ge=-100, le=0)]]
    tail_scale: _Positive


class Body1(msgspec.Struct):
    bins: int
    min_points: int
    n_stars: Annotated[int, Meta(ge=1, le=2**53)]
    bands: list[str]
    weights: list[Annotated[float, Meta(ge=0, le=1)]]
    centroids: Annotated[list[list[_Real]], Meta(min_length=1, max_length=MAX_K)]
    typical_noise: Annotated[float, Meta(ge=0, le=1e12)]
    components: Annotated[list[_Component], Meta(max_length=1000)]
    views: Annotated[list[_View], Meta(max_length=4)]

    def engine(self) -> Engine1:
        """Raises ValueError if the model is not sound."""
        preparation = Preparation1(self.bins, self.min_points, correct_periods=False)
        return Engine1(*_centroids(self), self.n_stars, preparation, _mixture(self), _views(self))


class _Calibration(msgspec.Struct):
    knots: Annotated[list[_Real], Meta(min_length=1)]
    log_p: list[Annotated[float, Meta(ge=-100, le=0)]]
    tail_scale: _Positive


class _Peers(msgspec.Struct):
    centres: Annotated[list[list[_Real]], Meta(min_length=1, max_length=1000)]
    coefficients: list[list[list[_Real]]]
    spreads: list[list[_Positive]]
    lowest: list[_Real]
    middle: list[_Real]
    highest: list[_Real]


class _Landmarks(msgspec.Struct):
    context: Annotated[int, Meta(ge=0, le=3)]
    places: Annotated[list[list[_Real]], Meta(min_length=MIN_STARS, max_length=MOST_LANDMARKS)]
    usual: _Real


class _TimeView(msgspec.Struct):
    known: Annotated[int, Meta(ge=0, le=3)]
    peers: _Peers
    suspect: _Real
    time_order: _Calibration
    both: _Calibration


class Body2(Body1):
    correct_periods: bool
    tuning: dict[str, _Real]
    landmarks: Annotated[list[_Landmarks], Meta(max_length=4)]
    time_views: Annotated[list[_TimeView], Meta(max_length=4)]

    def engine(self) -> Engine2:
        tuning = _tuning(self.tuning)
        preparation = Preparation2(self.bins, self.min_points, self.correct_periods, tuning=tuning)
        landmarks = {stored.context: _landmarks(stored, tuning) for stored in self.landmarks}
        time_views = {view.known: _time_view(view) for view in self.time_views}
        _require(not time_views or 0 in time_views, "there is no calibration for time order alone")
        _require(all(view.context in landmarks for view in self.views), "a view has no landmarks")
        return Engine2(
            *_centroids(self), self.n_stars, preparation, _mixture(self), _views(self), landmarks, time_views=time_views
        )


BODIES: dict[int, type[Body1]] = {1: Body1, 2: Body2}


def to_body(engine: Engine2, bands: list[str]) -> Body2:
    mixture = engine.mixture
    columns = (mixture.cluster, mixture.weight, mixture.mean, mixture.covariance)
    return Body2(
        bins=engine.preparation.bins,
        min_points=engine.preparation.min_points,
        n_stars=engine.n_stars,
        bands=bands,
        weights=engine.weights.tolist(),
        centroids=engine.centroids.tolist(),
        typical_noise=mixture.typical_noise,
        components=[_Component(*row) for row in zip(*(column.tolist() for column in columns), strict=True)],
        views=[
            _View(context, **vars(view.scales), **_as_lists(view.calibration)) for context, view in engine.views.items()
        ],
        correct_periods=engine.preparation.correct_periods,
        tuning={name: getattr(engine.tuning, name, value) for name, value in STATED.items()},
        landmarks=[_Landmarks(context, own.places.tolist(), own.usual) for context, own in engine.landmarks.items()],
        time_views=[
            _TimeView(
                known,
                _Peers(**_as_lists(view.peers)),
                view.suspect,
                _Calibration(**_as_lists(view.time_order)),
                _Calibration(**_as_lists(view.both)),
            )
            for known, view in engine.time_views.items()
        ],
    )


def _as_lists(arrays: Any) -> dict[str, Any]:
    return {name: np.asarray(array).tolist() for name, array in vars(arrays).items()}


def _centroids(body: Body1) -> tuple[Array, Array]:
    """With their weights."""
    centroids, weights = np.array(body.centroids, np.float32), np.array(body.weights)
    _require(centroids.shape == (len(weights), body.bins), "the centroids do not match the weights and bins")
    _require(np.allclose(np.linalg.norm(centroids, axis=1), 1, atol=1e-3), "a centroid is not of unit length")
    _require(abs(weights.sum() - 1) < 1e-6, "the weights do not add up to one")
    return centroids, weights


def _mixture(body: Body1) -> Mixture:
    _require({part.cluster for part in body.components} == set(range(len(body.weights))), "a cluster has no density")
    cluster, weight, mean, covariance = (
        np.array(column) for column in zip(*map(msgspec.structs.astuple, body.components), strict=True)
    )
    variances = np.linalg.eigvalsh(covariance)
    _require(np.allclose(covariance, np.swapaxes(covariance, 1, 2)), "a covariance is not symmetric")
    _require(variances.min() > 1e-7 and variances.max() < 1e4, "a covariance is out of range")
    return Mixture(cluster, weight, mean, covariance, body.typical_noise)


def _views(body: Body1) -> dict[int, View]:
    views = {}
    for view in body.views:
        scales = Scales(Bulk(*view.distance), Bulk(*view.shape), Bulk(*view.joint), view.edge)
        views[view.context] = View(scales, _calibration(view))
    _require(0 in views, "there is no calibration for shape alone")
    return views


def _tuning(stored: dict[str, float]) -> Tuning:
    for name, value in stored.items():
        is_near = name in STATED and STATED[name] / _TUNING_FACTOR <= value <= STATED[name] * _TUNING_FACTOR
        _require(is_near, f"its tuning of {name!r} is beyond this release")
    return tuning_of(STATED | stored)


def _calibration(stored: _View | _Calibration) -> Calibration:
    knots, log_p = np.array(stored.knots), np.array(stored.log_p)
    ordered = len(knots) == len(log_p) and (np.diff(knots) > 1e-200).all() and (np.diff(log_p) <= 0).all()
    _require(bool(ordered), "a calibration is out of order")
    return Calibration(knots, log_p, stored.tail_scale)


def _landmarks(stored: _Landmarks, tuning: Tuning) -> Landmarks:
    places = np.array(stored.places)
    _require(places.shape[1] == place_size(stored.context), "the landmarks do not match their context")
    return Landmarks(places, tuning, stored.usual)


def _time_view(stored: _TimeView) -> TimeView:
    peers = Peers(*map(np.array, msgspec.structs.astuple(stored.peers)))
    cells, kinds = len(peers.centres), len(KINDS)
    shapes = [(cells, N_PLACES), (cells, 1 + N_QUALITIES, kinds), (cells, kinds), *[(N_QUALITIES,)] * 3]
    _require([array.shape for array in vars(peers).values()] == shapes, "the peers' tables do not match")
    return TimeView(peers, stored.suspect, _calibration(stored.time_order), _calibration(stored.both))


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
