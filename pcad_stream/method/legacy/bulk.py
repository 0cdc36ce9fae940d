"""What a fold's evidence is weighed from, and against."""

from dataclasses import dataclass
from typing import NamedTuple

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.population.bulk import Bulk


class LegacyFoldMeasures(NamedTuple):
    """What the kinds of evidence about a fold are weighed from, a row a curve."""

    distance: Array  # 1 - global score
    noise: Array
    shape: Array  # Surprise at the shape alone
    joint: Array  # Surprise at the shape with its context
    rarity: Array  # Like the next, from `Landmarks.rarity`
    context_share: Array


@dataclass(frozen=True)
class LegacyScales:
    """The bulk of each of those."""

    distance: Bulk
    shape: Bulk
    joint: Bulk
    edge: float  # The distance within which nine stars in ten lie

    def of_shape(self, fold: LegacyFoldMeasures) -> Array:
        """The shape's part in the joint surprise, in spreads."""
        return (fold.shape - self.shape.median) / self.joint.spread
