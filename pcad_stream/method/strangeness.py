"""One number from three kinds of evidence: the global shape, the local shape and the context."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pcad_stream.method.arrays import Array
from pcad_stream.method.features import AMPLITUDE, N_SHAPE, PERIOD, Features

EVIDENCE = ("global_shape", "local_shape", "context")
HAS_PERIOD, HAS_AMPLITUDE = 1, 2

_UNUSUAL_CAP = 2.5  # A minority class is unusual, but should not win on that alone.
_UNUSUAL_NOISE = 2.5
_FOREIGN_MARGIN, _FOREIGN_NOISE, _FOREIGN_WEIGHT = 0.15, 8.0, 100.0
# Past one spread, shape and context each count extra: one clear oddity beats several mild ones.
_SHAPE_WEIGHT, _CONTEXT_WEIGHT = 0.7, 1.0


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


@dataclass(frozen=True)
class Scales:
    """The bulk of each kind of evidence."""

    distance: Bulk  # 1 - global score
    shape: Bulk  # Surprise at the shape alone
    joint: Bulk  # Surprise at the shape with its context
    edge: float  # The distance within which nine stars in ten lie

    @classmethod
    def of(cls, features: Features, shape: Array, joint: Array) -> Self:
        distance = 1 - features.global_score
        return cls(Bulk.of(distance, 1e-3), Bulk.of(shape, 1.0), Bulk.of(joint, 1.0), float(np.quantile(distance, 0.9)))

    def combine(self, features: Features, shape: Array, joint: Array) -> tuple[Array, Array]:
        """The strangeness, and each kind's part in it, in the order of `EVIDENCE`."""
        distance, noise = 1 - features.global_score, features.noise
        unusual = (distance - self.distance.median) / np.sqrt(self.distance.spread**2 + _UNUSUAL_NOISE * noise)
        # A shape far outside nine tenths of the population is strange even if the rest share it.
        foreign = np.maximum(distance - self.edge - _FOREIGN_MARGIN - _FOREIGN_NOISE * noise, 0)
        local = (shape - self.shape.median) / self.joint.spread
        context = self.joint.z(joint) - local
        evidence = np.empty((len(shape), 3))
        evidence[:, 0] = np.minimum(np.maximum(unusual, 0), _UNUSUAL_CAP) + _FOREIGN_WEIGHT * foreign
        evidence[:, 1] = local + _SHAPE_WEIGHT * np.maximum(self.shape.z(shape) - 1, 0)
        evidence[:, 2] = context + _CONTEXT_WEIGHT * np.maximum(context - 1, 0)
        return evidence[:, 0] + evidence[:, 1] + evidence[:, 2], evidence


def context_of(features: Features) -> Array:
    """Which context each curve has, as `HAS_*` bits."""
    known = np.isfinite(features.values[:, N_SHAPE:])
    return HAS_PERIOD * known[:, 0] + HAS_AMPLITUDE * known[:, 1]


def columns_for(context: int) -> Array:
    return np.array([*range(N_SHAPE), *[PERIOD] * (context & HAS_PERIOD), *[AMPLITUDE] * (context >> 1)])
