"""Where most stars lie, and how far one is from there."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pcad_stream.method.numerics.arrays import Array


class Bulk(NamedTuple):
    """Where most stars lie. Unlike a rank, a distance from the bulk keeps growing when outliers are many."""

    median: float
    spread: float

    @classmethod
    def of(cls, values: Array, least_spread: float) -> Self:
        median, upper = np.quantile(values, [0.5, 0.84])
        return cls(float(median), max(float(upper - median), least_spread))

    def z(self, values: Array) -> Array:
        return (values - self.median) / self.spread


class Fold(NamedTuple):
    """What the kinds of evidence about a fold are weighed from, a row a curve."""

    distance: Array  # 1 - global score
    noise: Array
    shape: Array  # Surprise at the shape alone
    joint: Array  # Surprise at the shape with its context
    rarity: Array  # Like the next, from `Landmarks.rarity`
    context_share: Array


@dataclass(frozen=True)
class Scales:
    """The bulk of each of those."""

    distance: Bulk
    shape: Bulk
    joint: Bulk
    edge: float  # The distance within which nine stars in ten lie

    @classmethod
    def of(cls, fold: Fold) -> Self:
        edge = float(np.quantile(fold.distance, 0.9))
        return cls(Bulk.of(fold.distance, 1e-3), Bulk.of(fold.shape, 1.0), Bulk.of(fold.joint, 1.0), edge)

    def of_shape(self, fold: Fold) -> Array:
        """The shape's part in the joint surprise, in spreads."""
        return (fold.shape - self.shape.median) / self.joint.spread
