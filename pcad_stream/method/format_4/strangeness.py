"""A star's strangeness. That of its fold is how much better the broad prior explains its points than the mixture,
with its global score and its rarity.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pcad_stream.method.fold.rarity import Landmarks, evidence_of, places_of
from pcad_stream.method.format_4.described_evidence import DescribedEvidence
from pcad_stream.method.format_4.numbers import KINDS, FoldNumbers
from pcad_stream.method.format_4.preparation import Preparation4, PreparedStars
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.population.bulk import Bulk
from pcad_stream.method.time_order.peers import Peers
from pcad_stream.method.time_order.weighing import Waves, of_both, of_time_order

N_WEIGHED = 4
_TIE_BREAK = 0.01
_GAP_NOISE = 0.2  # That gaps add, for each unit of their summed cubes.
_STARS_A_KNOT, _MOST_KNOTS = 100, 8


class FoldMeasures(NamedTuple):
    """A row a star."""

    odds: Array  # The log likelihood under the broad prior, less that under the mixture.
    doubt: Array  # The log of the share of its harmonics' power that the points leave in doubt.
    distance: Array  # 1 - global score
    noise: Array
    rarity: Array  # As evidence.
    context_share: Array  # Of that.


def fold_of(
    stars: PreparedStars,
    known: int,
    odds: Array,
    global_score: Array,
    landmarks: Landmarks,
    preparation: Preparation4,
    own: int = 0,
) -> FoldMeasures:
    """The first `own` stars are the landmarks."""
    rarity, context_share = landmarks.rarity(places_of(stars, known, preparation.rarity), stars.noise, own)
    noise = stars.noise + _GAP_NOISE * stars.gaps
    return FoldMeasures(
        odds, stars.log_doubt(), 1 - global_score, noise, evidence_of(rarity, preparation.rarity), context_share
    )


@dataclass(frozen=True)
class Scales:
    """Where most stars lie. The better a star's points, the more firmly an ordinary one fits the mixture."""

    doubts: Array
    usual_odds: Array  # At each of those.
    odds: Bulk  # About the usual.
    distance: Bulk
    edge: float  # The distance within which nine stars in ten lie.

    @classmethod
    def of(cls, fold: FoldMeasures) -> Self:
        groups = np.array_split(np.argsort(fold.doubt), np.clip(len(fold.doubt) // _STARS_A_KNOT, 1, _MOST_KNOTS))
        doubts, first = np.unique([np.median(fold.doubt[rows]) for rows in groups], return_index=True)
        usual = np.array([np.median(fold.odds[rows]) for rows in groups])[first]
        odds = Bulk.of(fold.odds - np.interp(fold.doubt, doubts, usual), 1.0)
        return cls(doubts, usual, odds, Bulk.of(fold.distance, 1e-3), float(np.quantile(fold.distance, 0.9)))

    def excess(self, odds: Array, doubt: Array) -> Array:
        """Points that leave everything in doubt give even odds."""
        return odds - np.interp(
            doubt, np.append(self.doubts, max(self.doubts[-1], 0) + 1e-9), np.append(self.usual_odds, 0)
        )


def weigh(fold: FoldMeasures, scales: Scales, numbers: FoldNumbers) -> Array:
    """Columns for the global score, the likelihood, and the oddness of the form and of the context. They add up."""
    spread = np.sqrt(scales.distance.spread**2 + numbers.unusual_noise * fold.noise)
    unusual = np.clip((fold.distance - scales.distance.median) / spread, 0, numbers.unusual_cap)
    # A shape far outside nine tenths of the population is strange even if the rest share it.
    foreign = np.maximum(fold.distance - numbers.foreign_factor * scales.edge - numbers.foreign_noise * fold.noise, 0)
    unlikely = scales.odds.z(scales.excess(fold.odds, fold.doubt)) / (1 + numbers.doubt_discount * np.exp(fold.doubt))
    rare = fold.rarity * (1 - fold.context_share), fold.rarity * fold.context_share
    # A small class may have a tight component of its own. Fitting that well must not excuse its other evidence.
    return np.column_stack(
        [unusual + numbers.foreign_weight * foreign, np.maximum(unlikely, _TIE_BREAK * unlikely), *rare]
    )


def in_time_order(
    stars: PreparedStars,
    rows: Array,
    look: Waves | DescribedEvidence,
    peers: Peers,
    known: int,
    preparation: Preparation4,
) -> tuple[Array, Array]:
    """As `of_time_order`, for these rows.

    Poor photometry adds light to a faint star, or takes it away, far more readily than it changes the star's amplitude
    or phase. So noise discounts all the evidence but those two steps.
    """
    waves = look.waves if isinstance(look, DescribedEvidence) else look
    strangeness, parts = of_time_order(
        stars.timing[rows], stars.period[rows], waves, peers, known, KINDS, preparation.tuning
    )
    strangeness -= np.linalg.norm(parts, axis=1)
    parts[:, :-2] /= 1 + preparation.numbers.time_noise * stars.noise[rows, None]
    if isinstance(look, DescribedEvidence):
        look.amend(parts)
    return strangeness + np.linalg.norm(parts, axis=1), parts


def in_all(of_fold: Array, in_time: Array) -> Array:
    """`in_time` is NaN for a star that is judged by its fold alone."""
    return np.where(np.isnan(in_time), of_fold, of_both(of_fold, in_time))
