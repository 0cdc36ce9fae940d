"""How alike two stars are, and what the marked stars say of the others.

Nothing here depends on a curve's phase or on a model's centroids, so a mark means the same after any retraining.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pcad_stream.method.engine import Engine, Scored
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner

HARMONICS = 12  # More than are compared, so that a stored portrait can serve a later measure.
SIGNS = ("second_period", "dips", "outbursts", "change")

# What a difference of one in each trait counts for. They were tuned on seven of Catalina's classes.
_LOG_PERIOD, _LOG_AMPLITUDE, _HARMONIC, _ECLIPSING, _LOPSIDED = 3.0, 1.3, 2.6, 1.0, 0.8
_TIME_ORDER, _SIGN = 1.3, 0.4
_OF_THE_FOLD = 8  # The first traits.
_UNKNOWN = 0.5  # Added to a squared distance for a trait that is known of only one of the two stars.

_PRIOR_VOTES = 0.4  # What a star's rarity counts for, in votes of a marked star just like it.
_DULL_VOTE = 0.6  # A star may be known and still have interesting neighbours.
_SLIPS = 0.15  # For each dull mark, this many interesting ones beside it are taken for mistakes.
_HIGHEST_PRIOR = 0.25  # Low, so that stars like an interesting one come before those that are merely rare.
_RARE_P_VALUE, _RARITY_POWER = 0.012, 0.55
# Odd folds come in many more kinds than odd time orders do, so they are the better place to look for a first find.
_SHAPE_SHARE = 0.63


@dataclass(frozen=True)
class Portraits:
    """All that stars are compared by, with a row for each star. What is not known is NaN."""

    harmonics: Array  # Complex, of the unit shape, at any phase.
    period: Array
    rms: Array
    time_p_value: Array
    signs: Array  # Whether each of `SIGNS` was seen.

    @classmethod
    def of(cls, engine: Engine, prepared: Prepared, scored: Scored) -> Self:
        signs = [engine.shows(scored, sign) for sign in SIGNS]
        harmonics = harmonics_of(prepared.shapes)
        return cls(harmonics, prepared.period, prepared.rms, scored.time_p_value, np.column_stack(signs))

    def traits(self) -> Array:
        """Return each star's coordinates, as (stars, traits). The farther apart two stars are, the less alike."""
        order = np.arange(1, 7)
        broad = self.harmonics[:, : len(order)]
        signs = np.where(np.isnan(self.time_p_value)[:, None], np.nan, self.signs)
        return np.column_stack(
            [
                _LOG_PERIOD * np.log(self.period),
                _LOG_AMPLITUDE * np.log(np.maximum(self.rms, 1e-6)),
                _HARMONIC * np.abs(broad[:, :4]),
                _ECLIPSING * _skewness(broad),
                _LOPSIDED * _skewness(1j * order * broad),
                _TIME_ORDER * np.log1p(-np.log(self.time_p_value.clip(1e-12, 1))),
                _SIGN * signs,
            ]
        )


class Opinion(NamedTuple):
    interest: Array
    is_like_marked: Array  # Whether the interesting stars alone have most of the votes.


def harmonics_of(shapes: Array) -> Array:
    return np.fft.rfft(np.asarray(shapes, float))[:, 1 : HARMONICS + 1] * np.sqrt(2 / shapes.shape[1])


def prior_interest(p_value: Array, shape_p_value: Array) -> Array:
    """Return the interest that each star has if no marked star is near it."""
    whole, shape = (1 / (1 + (p / _RARE_P_VALUE) ** _RARITY_POWER) for p in (p_value, shape_p_value))
    return _HIGHEST_PRIOR * (_SHAPE_SHARE * shape + (1 - _SHAPE_SHARE) * whole)


def opinion_of(prior: Array, in_favour: Array, against: Array) -> Opinion:
    """Return each star's interest, from its prior and the votes of the interesting stars and of the dull ones."""
    total = _PRIOR_VOTES + in_favour + _DULL_VOTE * against
    trusted = np.maximum(in_favour - _SLIPS * against, 0)
    return Opinion((_PRIOR_VOTES * prior + trusted) / total, np.isfinite(prior) & (trusted > total / 2))


def fold_distance(traits: Array, other: Array) -> float:
    """Return the distance between two sightings of one star, by what both know of its period, amplitude and shape."""
    return float(np.sqrt(np.nansum((traits - other)[:_OF_THE_FOLD] ** 2)))


@compiled()
def distances(traits: Array, one: Array) -> Array:
    found = np.empty(len(traits))
    for star in range(len(traits)):
        found[star] = np.sqrt(_squared_distance(traits[star], one))
    return found


@compiled()
def votes_of(traits: Array, marked: Array) -> Array:
    """Return the votes that each star gets from the marked ones, each of which votes by its nearness."""
    votes = np.zeros(len(traits))
    for star in range(len(traits)):
        for other in range(len(marked)):
            # Heavy-tailed, so that one find also lifts the stars that are only somewhat like it.
            nearness = 1 / (1 + _squared_distance(traits[star], marked[other]) / 3)
            votes[star] += nearness * nearness * nearness
    return votes


@inner()
def _squared_distance(one: Array, other: Array) -> float:
    total = 0.0
    for trait in range(len(one)):
        difference = one[trait] - other[trait]
        if not np.isnan(difference):
            total += difference * difference
        elif np.isnan(one[trait]) != np.isnan(other[trait]):
            total += _UNKNOWN
    return total


def reference_likeness(traits: Array, marked: Array) -> tuple[Array, Array]:
    """Return, in plain NumPy, the (stars, marked) distances and the votes that each star gets."""
    unshared = (np.isnan(traits[:, None]) != np.isnan(marked)).sum(axis=2)
    squares = np.nansum((traits[:, None] - marked) ** 2, axis=2) + _UNKNOWN * unshared
    return np.sqrt(squares), ((1 + squares / 3) ** -3).sum(axis=1)


def _skewness(harmonics: Array) -> Array:
    """Return the skewness of the curve that the harmonics add up to.

    Its 32 points make that independent of the phase.
    """
    levels = np.fft.irfft(np.pad(harmonics, ((0, 0), (1, 0))), 32) * 16
    return (levels * levels * levels).mean(axis=1) / ((levels * levels).mean(axis=1) + 1e-6) ** 1.5
