"""A model as a checksummed JSON document: the same bytes in a file and in Redis."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta

from pcad_stream.errors import UserError
from pcad_stream.formats.atomic import replacing
from pcad_stream.method.evidence.bulk import Bulk, Scales
from pcad_stream.method.evidence.calibrate import Calibration
from pcad_stream.method.evidence.density import Mixture
from pcad_stream.method.evidence.features import N_FEATURES
from pcad_stream.method.fit import MAX_K
from pcad_stream.method.model import Model, View
from pcad_stream.method.preparation.prepare import Preparation
from pcad_stream.method.tuning import FORMAT_1

FORMAT, FORMAT_VERSION = "pcad-model", 1
MAX_BYTES = 16 * 2**20

# Bounded, so that no model that loads can overflow into NaN.
_Real = Annotated[float, Meta(ge=-1e12, le=1e12)]
_Positive = Annotated[float, Meta(ge=1e-12, le=1e12)]
_Vector = Annotated[list[_Real], Meta(min_length=N_FEATURES, max_length=N_FEATURES)]


class BadModel(UserError):
    def __init__(self, detail: str, cause: str = "corrupt") -> None:
        super().__init__(detail)
        self.cause = cause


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


class _Body(msgspec.Struct):
    bins: int
    min_points: int
    n_stars: Annotated[int, Meta(ge=1, le=2**53)]
    bands: list[str]
    weights: list[Annotated[float, Meta(ge=0, le=1)]]
    centroids: Annotated[list[list[_Real]], Meta(min_length=1, max_length=MAX_K)]
    typical_noise: Annotated[float, Meta(ge=0, le=1e12)]
    components: Annotated[list[_Component], Meta(max_length=1000)]
    views: Annotated[list[_View], Meta(max_length=4)]


class _Header(msgspec.Struct):
    format: str
    format_version: int


class _Sealed(_Header):
    sha256: str
    model: msgspec.Raw


def save(model: Model, path: Path) -> None:
    with replacing(path) as draft:
        draft.write_bytes(encode(model))


def load(path: Path) -> Model:
    with path.open("rb") as file:
        try:
            return decode(file.read(MAX_BYTES + 1))
        except BadModel as error:
            raise BadModel(f"{path}: {error}", error.cause) from None


def seal(model: Model, bands: Iterable[str | None]) -> Model:
    """Give a newly fitted model the bands of its stars, and its version."""
    model = replace(model, bands=tuple(sorted({band for band in bands if band})))
    return replace(model, version=_checksum(_to_body(model))[:12])


def encode(model: Model) -> bytes:
    body = _to_body(model)
    document = {"format": FORMAT, "format_version": FORMAT_VERSION, "sha256": _checksum(body), "model": body}
    return msgspec.json.encode(document) + b"\n"


def decode(data: bytes) -> Model:
    """Raises `BadModel`, and nothing else, for any bytes that are not a sound model."""
    if len(data) > MAX_BYTES:
        raise BadModel(f"not a PCAD model: it is larger than {MAX_BYTES:,} bytes")
    try:
        header = msgspec.json.decode(data, type=_Header)
        if header.format != FORMAT or header.format_version < 1:
            raise BadModel("not a PCAD model")
        if header.format_version > FORMAT_VERSION:
            raise BadModel(f"the model has format {header.format_version}; upgrade to read it", "newer_version")
        document = msgspec.json.decode(data, type=_Sealed)
        if hashlib.sha256(document.model).hexdigest() != document.sha256:
            raise BadModel("the model is corrupt: its checksum does not match")
        return _from_body(msgspec.json.decode(document.model, type=_Body), document.sha256[:12])
    except BadModel:
        raise
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        raise BadModel(f"not a sound PCAD model: {str(error)[:200]}") from None


def _checksum(body: _Body) -> str:
    return hashlib.sha256(msgspec.json.encode(body)).hexdigest()


def _to_body(model: Model) -> _Body:
    mixture = model.mixture
    columns = (mixture.cluster, mixture.weight, mixture.mean, mixture.covariance)
    return _Body(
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


def _from_body(body: _Body, version: str) -> Model:
    preparation = Preparation(body.bins, body.min_points, FORMAT_1)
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
        knots, log_p = np.array(view.knots), np.array(view.log_p)
        ordered = len(knots) == len(log_p) and (np.diff(knots) > 1e-200).all() and (np.diff(log_p) <= 0).all()
        _require(bool(ordered), "a calibration is out of order")
        scales = Scales(Bulk(*view.distance), Bulk(*view.shape), Bulk(*view.joint), view.edge)
        views[view.context] = View(scales, Calibration(knots, log_p, view.tail_scale))
    _require(0 in views, "there is no calibration for shape alone")
    mixture = Mixture(cluster, weight, mean, covariance, body.typical_noise)
    return Model(centroids, weights, body.n_stars, preparation, mixture, views, tuple(body.bands), version)


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
