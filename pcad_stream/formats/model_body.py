"""What a model's document holds, in each format, and the checks that make it safe to score with."""

from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta

from pcad_stream.method.evidence.bulk import Bulk, Scales
from pcad_stream.method.evidence.calibrate import Calibration
from pcad_stream.method.evidence.density import Mixture
from pcad_stream.method.evidence.features import N_FEATURES
from pcad_stream.method.evidence.peers import N_PLACES, N_QUALITIES, Peers
from pcad_stream.method.evidence.rarity import MOST_LANDMARKS, Landmarks, place_size
from pcad_stream.method.evidence.timing import KINDS
from pcad_stream.method.fit import MAX_K
from pcad_stream.method.fit_views import MIN_STARS
from pcad_stream.method.model import Model, TimeView, View
from pcad_stream.method.preparation.prepare import Preparation
from pcad_stream.method.tuning import FORMAT_1, FORMAT_2, Tuning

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


BODIES: dict[int, type[Body1]] = {1: Body1, 2: Body2}


def to_body(model: Model) -> Body1:
    """A model that was read from format 1 is written so again, and keeps its bytes and its version."""
    body = _to_body_1(model)
    if model.tuning == FORMAT_1:
        return body
    time_views = [
        _TimeView(
            known,
            _Peers(**_as_lists(view.peers)),
            view.suspect,
            _Calibration(**_as_lists(view.time_order)),
            _Calibration(**_as_lists(view.both)),
        )
        for known, view in model.time_views.items()
    ]
    landmarks = [
        _Landmarks(context, view.landmarks.places.tolist(), view.landmarks.usual)
        for context, view in model.views.items()
        if view.landmarks
    ]
    shared = msgspec.structs.astuple(body)
    return Body2(*shared, model.preparation.correct_periods, model.tuning._asdict(), landmarks, time_views)  # type: ignore[call-arg]


def _as_lists(arrays: Any) -> dict[str, Any]:
    return {name: np.asarray(array).tolist() for name, array in vars(arrays).items()}


def _to_body_1(model: Model) -> Body1:
    mixture = model.mixture
    columns = (mixture.cluster, mixture.weight, mixture.mean, mixture.covariance)
    return Body1(
        bins=model.preparation.bins,
        min_points=model.preparation.min_points,
        n_stars=model.n_stars,
        bands=list(model.bands),
        weights=model.weights.tolist(),
        centroids=model.centroids.tolist(),
        typical_noise=mixture.typical_noise,
        components=[_Component(*row) for row in zip(*(column.tolist() for column in columns), strict=True)],
        views=[
            _View(
                context,
                view.scales.distance,
                view.scales.shape,
                view.scales.joint,
                view.scales.edge,
                view.calibration.knots.tolist(),
                view.calibration.log_p.tolist(),
                view.calibration.tail_scale,
            )
            for context, view in model.views.items()
        ],
    )


def from_body(body: Body1, version: str) -> Model:
    """Raises ValueError if the model is not sound."""
    preparation, time_views = Preparation(body.bins, body.min_points, False, FORMAT_1), {}
    landmarks = {}
    if isinstance(body, Body2):
        preparation = Preparation(body.bins, body.min_points, body.correct_periods, _tuning(body.tuning))
        landmarks = {stored.context: _landmarks(stored, preparation.tuning) for stored in body.landmarks}
        time_views = {view.known: _time_view(view) for view in body.time_views}
        _require(not time_views or 0 in time_views, "there is no calibration for time order alone")
    centroids, weights = np.array(body.centroids, np.float32), np.array(body.weights)
    _require(centroids.shape == (len(weights), body.bins), "the centroids do not match the weights and bins")
    _require(np.allclose(np.linalg.norm(centroids, axis=1), 1, atol=1e-3), "a centroid is not of unit length")
    _require(abs(weights.sum() - 1) < 1e-6, "the weights do not add up to one")
    _require({part.cluster for part in body.components} == set(range(len(weights))), "a cluster has no density")
    cluster, weight, mean, covariance = (
        np.array(column) for column in zip(*map(msgspec.structs.astuple, body.components), strict=True)
    )
    variances = np.linalg.eigvalsh(covariance)
    _require(np.allclose(covariance, np.swapaxes(covariance, 1, 2)), "a covariance is not symmetric")
    _require(variances.min() > 1e-7 and variances.max() < 1e4, "a covariance is out of range")
    views = {}
    for view in body.views:
        scales = Scales(Bulk(*view.distance), Bulk(*view.shape), Bulk(*view.joint), view.edge)
        views[view.context] = View(scales, _calibration(view), landmarks.get(view.context))
    _require(0 in views, "there is no calibration for shape alone")
    mixture = Mixture(cluster, weight, mean, covariance, body.typical_noise)
    return Model(centroids, weights, body.n_stars, preparation, mixture, views, time_views, tuple(body.bands), version)


def _calibration(stored: _View | _Calibration) -> Calibration:
    knots, log_p = np.array(stored.knots), np.array(stored.log_p)
    ordered = len(knots) == len(log_p) and (np.diff(knots) > 1e-200).all() and (np.diff(log_p) <= 0).all()
    _require(bool(ordered), "a calibration is out of order")
    return Calibration(knots, log_p, stored.tail_scale)


def _tuning(stored: dict[str, float]) -> Tuning:
    own = FORMAT_2._asdict()
    for name, value in stored.items():
        is_near = name in own and own[name] / _TUNING_FACTOR <= value <= own[name] * _TUNING_FACTOR
        _require(is_near, f"its tuning of {name!r} is beyond this release")
    return FORMAT_2._replace(**stored)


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
