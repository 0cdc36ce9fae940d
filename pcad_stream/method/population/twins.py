"""Rare means few twins. A star is only as strange as the training stars that are strange in the same way are few.

An *oddity* is one way in which one star is strange: a kind of evidence, its strength, and a place. Two oddities of one
kind are *twins* if their places are close.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from pcad_stream.method.numerics.arrays import Array, Rows

N_PLACES = 8  # The last is a mode's ratio. The others are the star's own.
_TWINS = 2.0  # A squared distance.
_NEARLY_AS_STRONG, _SURE = 0.6, 2.5  # A twin has this share of the evidence, or so many times the least.
_AT_ONCE = 256
_EVERYTHING = (-1e6, 1e6, 1e6)
_WILD = 0.001  # This share of the stars may lie outside the extent, at each end.


class Counting(NamedTuple):
    """A model states all of these."""

    # Evidence is weighed before it is counted. That of any other kind has a weight of one.
    of_a_fold: float = 1.6
    of_a_mode: float = 0.65
    far_foreign: float = 0.6  # A shape that is foreign by this much of the usual distance is not counted at all.
    of_outlying: float = 5.5  # Nor is a period or an amplitude beyond the others'. This is for each factor of e,
    outlying_margin: float = 0.4  # past this log.

    least_oddity: float = 2.6  # Chance gives evidence up to this, so only the excess is an oddity.
    room: float = 0.028  # The excess counts at most this, over the share of the stars that stand before it.
    room_of_a_mode: float = 0.045
    unseen_share: float = 0.00015  # So many may stand before it that the sample has missed.
    of_weaker: float = 0.4  # A sure oddity that is weaker than the star's counts this much of a stronger one.
    of_any_place: float = 0.04  # One of the same kind that is no twin counts this much of a twin.

    # Each of these parts two places by one unit. All but the first are natural logs.
    harmonic_apart: float = 0.33
    period_apart: float = 0.75
    amplitude_apart: float = 0.33
    near_ratio_apart: float = 0.03  # For a mode whose period is from half to twice the star's.
    far_ratio_apart: float = 0.7


@dataclass(frozen=True)
class Oddities(Rows):
    kind: Array
    evidence: Array
    place: Array  # NaN where something is not known of the star.
    star: Array  # Its number, which is known only in training. Otherwise it is -1.

    def groups(self) -> list[Array]:
        """The rows of each set of them that are joined by being twins."""
        from scipy.sparse.csgraph import connected_components

        are_twins = np.equal.outer(self.kind, self.kind) & (_squared_distances(self.place, self.place) < _TWINS)
        count, group = connected_components(are_twins, directed=False)
        return [np.flatnonzero(group == number) for number in range(count)]


@dataclass(frozen=True, eq=False)
class Census:
    """The oddities of a sample of the training stars."""

    oddities: Oddities
    stars: int
    numbers: Counting
    extent: tuple[float, float, float] = _EVERYTHING  # Logs of the shortest period, the longest, and the largest rms.

    @classmethod
    def none(cls) -> Self:
        return cls(Oddities(np.empty(0, int), np.empty(0), np.empty((0, N_PLACES)), np.empty(0, int)), 1, Counting())

    @staticmethod
    def extent_of(period: Array, rms: Array) -> tuple[float, float, float]:
        """From the logs of each star's, which are NaN where they are not known."""
        ends = zip((period, period, rms), (_WILD, 1 - _WILD, 1 - _WILD), _EVERYTHING, strict=True)
        shortest, longest, largest = (
            round(float(np.nanquantile(own, share)), 3) if np.isfinite(own).any() else unknown
            for own, share, unknown in ends
        )
        return shortest, longest, largest

    def outlying(self, period: Array, rms: Array) -> Array:
        """The evidence in those logs. Twins are counted among the stars seen, and so cannot tell how far out one is."""
        shortest, longest, largest = self.extent
        beyond = np.nan_to_num([np.maximum(shortest - period, period - longest), rms - largest])
        return self.numbers.of_outlying * np.linalg.norm(np.maximum(beyond - self.numbers.outlying_margin, 0), axis=0)

    def count(self, own: Oddities, room: Array) -> tuple[Array, Array]:
        """The evidence that each of these keeps, and its twins. More evidence never keeps less."""
        numbers, crowd, twins = self.numbers, np.zeros(len(own.kind)), np.zeros(len(own.kind))
        for kind in self._by_kind.keys() & set(own.kind.tolist()):
            of_kind = np.flatnonzero(own.kind == kind)
            for rows in np.array_split(of_kind, 1 + len(of_kind) // _AT_ONCE):
                crowd[rows], twins[rows] = self._company(own.take(rows), self._by_kind[kind])
        room = room / (crowd / self.stars + numbers.unseen_share)
        excess = own.evidence - numbers.least_oddity
        return numbers.least_oddity + excess * room / np.hypot(excess, room), twins

    def _company(self, own: Oddities, others: Oddities) -> tuple[Array, Array]:
        """How many others stand before each, by how alike and how strong they are; and how many are its twins."""
        numbers, of_stars = self.numbers, _squared_distances(own.place[:, :-1], others.place[:, :-1])
        apart = of_stars + _squared_distances(own.place[:, -1:], others.place[:, -1:])
        # A training star is not its own twin. Once the model is made, it is known only by its place.
        is_another = (of_stars > 0) & ((own.star < 0)[:, None] | np.not_equal.outer(own.star, others.star))
        likeness = is_another * (numbers.of_any_place + (1 - numbers.of_any_place) * np.exp(-apart / 2))
        is_stronger = 1 / (1 + np.divide.outer(own.evidence**3, others.evidence**3))
        sureness = 1 - numbers.least_oddity / others.evidence
        weight = numbers.of_weaker * sureness + (1 - numbers.of_weaker) * is_stronger
        is_sure = others.evidence > np.minimum(_NEARLY_AS_STRONG * own.evidence, _SURE * numbers.least_oddity)[:, None]
        is_twin = is_another & is_sure & (apart < _TWINS)
        return (likeness * weight).sum(axis=1), is_twin.sum(axis=1)

    @cached_property
    def _by_kind(self) -> dict[int, Oddities]:
        return {kind: self.oddities.take(self.oddities.kind == kind) for kind in set(self.oddities.kind.tolist())}


def _squared_distances(places: Array, others: Array) -> Array:
    """Over the columns that are known of both. A product of matrices would round differently in each batch."""
    total = np.zeros((len(places), len(others)), np.float32)
    for ours, theirs in zip(places.T.astype(np.float32), others.T.astype(np.float32), strict=True):
        total += np.fmax(np.subtract.outer(ours, theirs) ** 2, 0)
    return total
