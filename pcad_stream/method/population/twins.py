"""Rare means few twins. A star is only as strange as the training stars that are strange in the same way are few.

An *oddity* is one way in which one star is strange: a kind of evidence, its strength, and a place. Two oddities of one
kind are *twins* if their places are close.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from pcad_stream.method.numerics.arrays import Array, Rows
from pcad_stream.method.numerics.compiling import compiled, inner

N_PLACES = 6  # The last is a mode's ratio. The others are the star's own.
_TWINS = 2.0  # A squared distance.
_FAR_APART = 64.0  # Beyond this squared distance, two oddities have nothing alike.
_EVERYTHING = (-1e6, 1e6, 1e6)
_WILD = 0.001  # This share of the stars may lie outside the extent, at each end.


class Counting(NamedTuple):
    """The tuned numbers by which twins are counted. A model file states all of them."""

    # Evidence is weighed before it is counted. That of any other kind has a weight of one.
    of_a_fold: float = 1.25
    of_a_mode: float = 0.9
    # The likelihood of a wild shape has no bound. It levels off here, so that it cannot bury every step and mode.
    most_of_a_fold: float = 23.0
    far_foreign: float = 0.6  # A shape that is foreign by this much of the usual distance is not counted at all.
    of_outlying: float = 5.5  # Nor is a period or an amplitude beyond the others'. This is for each factor of e,
    outlying_margin: float = 0.4  # past this log.

    least_oddity: float = 2.6  # Chance gives evidence up to this, so only the excess is an oddity.
    room: float = 0.03  # The excess counts at most this, over the share of the stars that stand before it.
    room_of_a_mode: float = 0.06
    unseen_share: float = 0.00011  # So many may stand before it that the sample has missed.
    of_any_place: float = 0.03  # One of the same kind that is no twin counts this much of a twin.

    # Each of these natural logs parts two places by one unit.
    period_apart: float = 1.2
    amplitude_apart: float = 1.0
    near_ratio_apart: float = 0.03  # For a mode whose period is from half to twice the star's.
    far_ratio_apart: float = 0.7


@dataclass(frozen=True)
class Oddities(Rows):
    kind: Array
    evidence: Array
    place: Array  # NaN where something is not known of the star.
    star: Array  # Its number, which is known only in training. Otherwise it is -1.

    def groups(self) -> list[Array]:
        """Return the rows of each group of oddities that are joined by being twins."""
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
        """Return the logs of the shortest period, the longest and the largest rms, leaving out a few wild stars.

        `period` and `rms` hold each star's logs, with NaN where one is not known.
        """
        ends = zip((period, period, rms), (_WILD, 1 - _WILD, 1 - _WILD), _EVERYTHING, strict=True)
        shortest, longest, largest = (
            round(float(np.nanquantile(logs, share)), 3) if np.isfinite(logs).any() else unknown
            for logs, share, unknown in ends
        )
        return shortest, longest, largest

    def outlying(self, period: Array, rms: Array) -> Array:
        """Return each star's evidence for lying beyond the training stars, from the logs of its period and its rms.

        Twins are counted among the stars seen, and so cannot tell how far out one is.
        """
        shortest, longest, largest = self.extent
        beyond = np.array([np.maximum(shortest - period, period - longest), rms - largest])
        return self.numbers.of_outlying * np.hypot(*np.fmax(beyond - self.numbers.outlying_margin, 0))

    def count(self, oddities: Oddities, room: Array) -> tuple[Array, Array]:
        """Return the evidence that each oddity keeps once its like are counted, and its number of twins.

        More evidence never keeps less. `room` is each oddity's `Counting.room`.
        """
        numbers, (crowd, twins) = self.numbers, self._company_of(oddities)
        room = room / (crowd / self.stars + numbers.unseen_share)
        excess = oddities.evidence - numbers.least_oddity
        return numbers.least_oddity + excess * room / np.hypot(excess, room), twins

    def _company_of(self, oddities: Oddities) -> tuple[Array, Array]:
        numbers, (others, firsts) = self.numbers, self._by_kind
        weights = float(numbers.of_any_place), float(numbers.least_oddity)
        return _company(_columns_of(oddities), np.minimum(oddities.kind, len(firsts) - 2), others, firsts, weights)

    @cached_property
    def _by_kind(self) -> tuple[Array, Array]:
        """The oddities in order of kind, as `_columns_of` gives them; and where each kind begins. The last is empty."""
        ordered = self.oddities.take(np.argsort(self.oddities.kind, kind="stable"))
        return _columns_of(ordered), ordered.kind.searchsorted(np.arange(ordered.kind.max(initial=0) + 3))


def _columns_of(oddities: Oddities) -> Array:
    """Return a float32 (N_PLACES + 2, oddities) array, whose rows are the place, then the evidence, then the star."""
    return np.ascontiguousarray(np.vstack([oddities.place.T, oddities.evidence, oddities.star]), np.float32)


@compiled(reorder=True)
def _company(
    judged: Array, kinds: Array, others: Array, firsts: Array, weights: tuple[float, ...]
) -> tuple[Array, Array]:
    """Return, for each oddity, the weighted number of training oddities that stand before it, and its twins."""
    crowds, twins, of_stars = np.zeros(len(kinds)), np.zeros(len(kinds)), np.empty(others.shape[1], np.float32)
    anywhere, least = np.float32(weights[0]), np.float32(weights[1])
    zero, one = np.float32(0), np.float32(1)
    for row, kind in enumerate(kinds):
        start, end = np.uint64(firsts[kind]), np.uint64(firsts[kind + 1])
        of_stars[start:end] = 0
        for place in range(N_PLACES - 1):
            ours = judged[place, row]
            for other in range(start, end):
                of_stars[other] += _square_if_known(ours - others[place, other])
        ratio, evidence, star = judged[N_PLACES - 1, row], judged[N_PLACES, row], judged[N_PLACES + 1, row]
        # A twin's evidence is nearer to the star's than to that of chance, as a ratio.
        sure, crowd, count = np.sqrt(least * evidence), zero, zero
        for other in range(start, end):
            apart = of_stars[other] + _square_if_known(ratio - others[N_PLACES - 1, other])
            # A training star is not its own twin. Once the model is made, it is known only by its place.
            is_another = (of_stars[other] > zero) & ((star < zero) | (star != others[N_PLACES + 1, other]))
            theirs = others[N_PLACES, other]
            before = (anywhere + (one - anywhere) * _gaussian(apart)) / (one + (evidence / theirs) ** 3)
            crowd += before if is_another else zero
            count += one if is_another & (theirs > sure) & (apart < np.float32(_TWINS)) else zero
        crowds[row], twins[row] = crowd, count
    return crowds, twins


@inner(reorder=True)
def _square_if_known(difference: np.float32) -> np.float32:
    square = difference * difference
    return square if square > np.float32(0) else np.float32(0)


@inner(reorder=True)
def _gaussian(square: np.float32) -> np.float32:
    """Return exp(-square / 2), to about 1e-5, in steps that vectorise as a call to `exp` does not."""
    one, far = np.float32(1), np.float32(_FAR_APART)
    x = (square if square < far else far) * np.float32(-1 / 64)
    root = one + x * (one + x * (np.float32(1 / 2) + x * (np.float32(1 / 6) + x * np.float32(1 / 24))))
    for _ in range(5):
        root *= root
    return root


def reference_company(judged: Oddities, others: Oddities, numbers: Counting) -> tuple[Array, Array]:
    """Return what `_company` does, in plain NumPy."""
    of_stars = _squared_distances(judged.place[:, :-1], others.place[:, :-1])
    apart = of_stars + _squared_distances(judged.place[:, -1:], others.place[:, -1:])
    is_another = (of_stars > 0) & ((judged.star < 0)[:, None] | np.not_equal.outer(judged.star, others.star))
    is_another &= np.equal.outer(judged.kind, others.kind)
    likeness = is_another * (numbers.of_any_place + (1 - numbers.of_any_place) * np.exp(-apart / 2))
    is_stronger = 1 / (1 + np.divide.outer(judged.evidence**3, others.evidence**3))
    is_sure = others.evidence > np.sqrt(numbers.least_oddity * judged.evidence)[:, None]
    return (likeness * is_stronger).sum(axis=1), (is_another & is_sure & (apart < _TWINS)).sum(axis=1)


def _squared_distances(places: Array, others: Array) -> Array:
    """Return the (places, others) squared distances, over the columns that are known of both."""
    return np.nansum((places[:, None] - others) ** 2, axis=2)
