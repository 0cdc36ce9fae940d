"""A fold's strangeness: how much better the broad prior explains its points than the mixture; its global
and local scores; and its rarity.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pcad_stream.method.calibration.bulk import Bulk
from pcad_stream.method.format_3.numbers import FoldNumbers
from pcad_stream.method.numerics.arrays import Array

_STARS_A_KNOT, _MOST_KNOTS = 100, 8


class Fold(NamedTuple):
    """A row a star."""

    odds: Array  # The log likelihood under the broad prior, less that under the mixture.
    doubt: Array  # The log of the share of its harmonics' power that the points leave in doubt.
    distance: Array  # 1 - global score
    misfit: Array  # 1 - local score
    noise: Array
    rarity: Array  # As evidence.
    context_share: Array  # Of that.


@dataclass(frozen=True)
class Scales:
    """Where most stars lie. The better a star's points, the more firmly an ordinary one fits the mixture."""

    doubts: Array
    usual_odds: Array  # At each of those.
    odds: Bulk  # About the usual.
    distance: Bulk
    edge: float  # The distance within which nine stars in ten lie,
    misfit_edge: float  # and likewise the misfit.

    @classmethod
    def of(cls, fold: Fold) -> Self:
        groups = np.array_split(np.argsort(fold.doubt), np.clip(len(fold.doubt) // _STARS_A_KNOT, 1, _MOST_KNOTS))
        doubts, first = np.unique([np.median(fold.doubt[rows]) for rows in groups], return_index=True)
        usual = np.array([np.median(fold.odds[rows]) for rows in groups])[first]
        odds = Bulk.of(fold.odds - np.interp(fold.doubt, doubts, usual), 1.0)
        edges = np.quantile([fold.distance, fold.misfit], 0.9, axis=1).tolist()
        return cls(doubts, usual, odds, Bulk.of(fold.distance, 1e-3), *edges)

    def excess(self, odds: Array, doubt: Array) -> Array:
        """Points that leave everything in doubt give even odds."""
        return odds - np.interp(
            doubt, np.append(self.doubts, max(self.doubts[-1], 0) + 1e-9), np.append(self.usual_odds, 0)
        )


def weigh(fold: Fold, scales: Scales, numbers: FoldNumbers) -> Array:
    """Columns for the global score, the likelihood, and the oddness of the form and of the context. They add up."""
    spread = np.sqrt(scales.distance.spread**2 + numbers.unusual_noise * fold.noise)
    unusual = np.clip((fold.distance - scales.distance.median) / spread, 0, numbers.unusual_cap)
    # A shape far outside nine tenths of the population is strange even if the rest share it.
    margin = numbers.foreign_margin + numbers.foreign_noise * fold.noise
    foreign = np.maximum(fold.distance - numbers.foreign_factor * scales.edge - margin, 0)
    # Power in the highest harmonics, as at three times a binary's period, passes for noise in the likelihood.
    misfit = numbers.misfit_weight * np.maximum(fold.misfit - numbers.foreign_factor * scales.misfit_edge - margin, 0)
    unlikely = scales.odds.z(scales.excess(fold.odds, fold.doubt)) / (1 + numbers.doubt_discount * np.exp(fold.doubt))
    rare = misfit + fold.rarity * (1 - fold.context_share), fold.rarity * fold.context_share
    return np.column_stack([unusual + numbers.foreign_weight * foreign, unlikely, *rare])
