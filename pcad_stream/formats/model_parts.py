"""The parts that several formats of model share, with the checks that make them safe to score with."""

from collections.abc import Mapping
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta

from pcad_stream.method.engine import MAX_K, Engine
from pcad_stream.method.evidence.views import MIN_STARS
from pcad_stream.method.fold.rarity import MOST_LANDMARKS, Landmarks, Rarity, place_size
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.population.calibrate import Calibration
from pcad_stream.method.time_order.peers import N_PLACES, N_QUALITIES, Peers

_TUNING_FACTOR = 1.5  # The compiled loops are safe for tuned numbers within this factor of the defaults.

# These are bounded, so that no model that loads can overflow into NaN.
Real = Annotated[float, Meta(ge=-1e12, le=1e12)]
Positive = Annotated[float, Meta(ge=1e-12, le=1e12)]


class Body(msgspec.Struct):
    bins: int
    min_points: int
    n_stars: Annotated[int, Meta(ge=1, le=2**53)]
    bands: list[str]
    weights: list[Annotated[float, Meta(ge=0, le=1)]]
    centroids: Annotated[list[list[Real]], Meta(min_length=1, max_length=MAX_K)]
    typical_noise: Annotated[float, Meta(ge=0, le=1e12)]

    def engine(self) -> Engine:
        """Build the engine that scores with this model. Raises ValueError if the model is not sound."""
        raise NotImplementedError

    def centroids_and_weights(self) -> tuple[Array, Array]:
        """Return the checked centroids, (clusters, bins), and each cluster's share of the stars, (clusters,)."""
        centroids, weights = np.array(self.centroids, np.float32), np.array(self.weights)
        require(centroids.shape == (len(weights), self.bins), "the centroids do not match the weights and bins")
        require(np.allclose(np.linalg.norm(centroids, axis=1), 1, atol=1e-3), "a centroid is not of unit length")
        require(abs(weights.sum() - 1) < 1e-6, "the weights do not add up to one")
        return centroids, weights


class StoredCalibration(msgspec.Struct):
    knots: Annotated[list[Real], Meta(min_length=1)]
    log_p: list[Annotated[float, Meta(ge=-100, le=0)]]
    tail_scale: Positive

    def calibration(self) -> Calibration:
        knots, log_p = np.array(self.knots), np.array(self.log_p)
        ordered = len(knots) == len(log_p) and (np.diff(knots) > 1e-200).all() and (np.diff(log_p) <= 0).all()
        require(bool(ordered), "a calibration is out of order")
        return Calibration(knots, log_p, self.tail_scale)


class StoredLandmarks(msgspec.Struct):
    context: Annotated[int, Meta(ge=0, le=3)]
    places: Annotated[list[list[Real]], Meta(min_length=MIN_STARS, max_length=MOST_LANDMARKS)]
    usual: Real

    def landmarks(self, tuning: Rarity) -> Landmarks:
        places = np.array(self.places)
        require(places.shape[1] == place_size(self.context), "the landmarks do not match their context")
        return Landmarks(places, tuning, self.usual)


class StoredPeers(msgspec.Struct):
    centres: Annotated[list[list[Real]], Meta(min_length=1, max_length=1000)]
    coefficients: list[list[list[Real]]]
    spreads: list[list[Positive]]
    lowest: list[Real]
    middle: list[Real]
    highest: list[Real]

    def peers(self, kinds: int) -> Peers:
        peers = Peers(*map(np.array, msgspec.structs.astuple(self)))
        cells = len(peers.centres)
        shapes = [(cells, N_PLACES), (cells, 1 + N_QUALITIES, kinds), (cells, kinds), *[(N_QUALITIES,)] * 3]
        require([array.shape for array in vars(peers).values()] == shapes, "the peers' tables do not match")
        return peers


def check_tuning(stored: Mapping[str, float], defaults: Mapping[str, float]) -> None:
    """Raise ValueError if a stored tuned number is unknown, or too far from its default to be safe."""
    for name, value in stored.items():
        is_near = name in defaults and defaults[name] / _TUNING_FACTOR <= value <= defaults[name] * _TUNING_FACTOR
        require(is_near, f"its tuning of {name!r} is beyond this release")


def as_lists(arrays: Any) -> dict[str, Any]:
    """Return an object's attributes by name, with its arrays as nested lists."""
    return {name: np.asarray(array).tolist() for name, array in vars(arrays).items()}


def require(condition: bool, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
