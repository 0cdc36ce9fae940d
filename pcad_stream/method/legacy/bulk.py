"""The measures of a fold in formats 1 and 2, and the bulk of the stars that they are compared with."""

from dataclasses import dataclass
from typing import NamedTuple

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.population.bulk import Bulk


class LegacyFoldMeasures(NamedTuple):
    """What the kinds of evidence about a fold are weighed from. Each field has the shape (curves,)."""

    distance: Array  # One minus the global score.
    noise: Array
    shape: Array  # The surprise at the shape alone.
    joint: Array  # The surprise at the shape with its context.
    rarity: Array  # The log of how much more remote than usual the star is, from `Landmarks.rarity`.
    context_share: Array  # The context's share of `rarity`.


@dataclass(frozen=True)
class LegacyScales:
    """Where most training stars lie in each of the `LegacyFoldMeasures` of the same name."""

    distance: Bulk
    shape: Bulk
    joint: Bulk
    edge: float  # The distance within which nine stars in ten lie.

    def of_shape(self, fold: LegacyFoldMeasures) -> Array:
        """Return the shape's part in the joint surprise, in spreads."""
        return (fold.shape - self.shape.median) / self.joint.spread
