"""A star's strangeness, in its fold and in time order.

The fold's strangeness is how much better the broad prior explains the points than the mixture does, together with the
star's global score and its rarity.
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

N_WEIGHED = 4  # The number of columns that `weigh` gives.
_TIE_BREAK = 0.01
_GAP_NOISE = 0.2  # The noise that gaps in phase add, for each unit of their summed cubes.
_STARS_A_KNOT, _MOST_KNOTS = 100, 8


class FoldMeasures(NamedTuple):
    """What a fold's evidence is weighed from. Each field has the shape (stars,)."""

    odds: Array  # The log likelihood under the broad prior, less that under the mixture.
    doubt: Array  # The log of the share of its harmonics' power that the points leave in doubt.
    distance: Array  # One minus the global score.
    noise: Array  # The noise of the photometry, with that of the gaps in phase.
    rarity: Array  # The evidence from rarity.
    context_share: Array  # The share of `rarity` that comes from the period and the amplitude.


def fold_of(
    stars: PreparedStars,
    known: int,
    odds: Array,
    global_score: Array,
    landmarks: Landmarks,
    preparation: Preparation4,
    n_landmarks: int = 0,
) -> FoldMeasures:
    """Gather the measures of these stars' folds. The first `n_landmarks` stars are the landmarks themselves."""
    rarity, context_share = landmarks.rarity(places_of(stars, known, preparation.rarity), stars.noise, n_landmarks)
    noise = stars.noise + _GAP_NOISE * stars.gaps
    return FoldMeasures(
        odds, stars.log_doubt(), 1 - global_score, noise, evidence_of(rarity, preparation.rarity), context_share
    )


@dataclass(frozen=True)
class Scales:
    """Where most stars lie. The better a star's points, the more firmly an ordinary one fits the mixture."""

    doubts: Array  # Rising values of `FoldMeasures.doubt`.
    usual_odds: Array  # The median odds at each of the `doubts`.
    odds: Bulk  # The bulk of the odds, after the usual odds are subtracted.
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
        """Subtract the odds that are usual at this doubt. Points that leave everything in doubt give even odds."""
        return odds - np.interp(
            doubt, np.append(self.doubts, max(self.doubts[-1], 0) + 1e-9), np.append(self.usual_odds, 0)
        )


def weigh(fold: FoldMeasures, scales: Scales, numbers: FoldNumbers) -> Array:
    """Return the fold's evidence as (stars, `N_WEIGHED`). The columns add up to its strangeness.

    They are for the global score, the likelihood, the rarity of the form and the rarity of the context.
    """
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
    """Return the strangeness in time order of these rows, and its parts, as `of_time_order` does.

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
    """Combine the fold's strangeness with `in_time`, which is NaN for a star that is judged by its fold alone."""
    return np.where(np.isnan(in_time), of_fold, of_both(of_fold, in_time))
