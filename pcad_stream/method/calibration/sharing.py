"""Sharing the top of the list between groups of stars, so that no one phenomenon owns it.

The stars are in order of strangeness, except that within the top hundredth no populous group may have more than its
part of the places so far. The members who must wait follow after that. A p-value is a place in this list, so the
rate stays honest.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from pcad_stream.method.calibration.calibrate import Calibration
from pcad_stream.method.numerics.arrays import Array

_SHARED = 0.01  # The share of the list that is shared out,
_ELIGIBLE = 0.1  # among this share of the stars.
_SHARED_WITH_A_CLASS = 0.0025  # Still enough for the default alert rate.
_FAR_OUT = 0.9  # Beyond nine tenths of the stars, in strangeness that is on the scale of a log.
_FEWEST_IN_A_CROWD, _FEWEST_WAITING = 10, 3
_MOST_KNOTS = 30


class Crowd(NamedTuple):
    """One group, or several over which one phenomenon spreads its stars."""

    groups: tuple[int, ...]
    populous: float  # It is held back if this share of all the stars lie far out in it,
    part: float  # to this share of the top.
    whole_class: float = 1.0  # Beyond this share it is a class that does not belong, which is best seen in one run.


@dataclass(frozen=True)
class Sharing:
    free: Calibration  # For a star that need not wait.
    queues: dict[int, Calibration]  # For the members of each populous group.

    @classmethod
    def of(cls, strangeness: Array, group: Array, crowds: Sequence[Crowd]) -> Self:
        by_distance = np.argsort(-strangeness, kind="stable")
        listed = by_distance[_shared_order(strangeness[by_distance], group[by_distance], crowds)]
        strangeness, group = strangeness[listed], group[listed]
        frontier = np.minimum.accumulate(strangeness)
        free, queues = Calibration.of(frontier), {}
        for own, waiting in Counter(group[strangeness > frontier].tolist()).items():
            if waiting >= _FEWEST_WAITING:
                last = np.flatnonzero((group == own) & (strangeness > frontier))[-1]
                places = np.flatnonzero(group[: last + 1] == own)
                places = places[np.unique(np.geomspace(1, len(places), _MOST_KNOTS).round().astype(int)) - 1][::-1]
                knots, first = np.unique(strangeness[places], return_index=True)
                queues[own] = replace(free, knots=knots, log_p=np.log((places[first] + 1) / (len(group) + 1)))
        return cls(free, queues)

    def p_values(self, strangeness: Array, group: Array, tail_shape: float) -> Array:
        p_values = self.free.p_values(strangeness, tail_shape)
        for own, queue in self.queues.items():
            if (rows := group == own).any():
                p_values[rows] = np.maximum(p_values[rows], queue.p_values(strangeness[rows], tail_shape))
        return p_values


def _shared_order(strangeness: Array, group: Array, crowds: Sequence[Crowd]) -> Array:
    """Of stars that are in order of strangeness."""
    waiting = np.arange(int(_ELIGIBLE * len(group)))
    is_far_out = strangeness[waiting] > strangeness[len(waiting)] + _FAR_OUT
    members = np.array([np.isin(group[waiting], crowd.groups) for crowd in crowds], bool)
    populous, parts, whole_class = np.array([crowd[1:] for crowd in crowds]).T
    sizes = (members & is_far_out).sum(axis=1)
    is_held = sizes >= np.maximum(populous * len(group), _FEWEST_IN_A_CROWD)
    shared = _SHARED_WITH_A_CLASS if (sizes > whole_class * len(group)).any() else _SHARED
    members, parts = members[is_held], parts[is_held, None]
    order: list[int] = []
    for place in range(1, int(np.ceil(shared * len(group))) + 1):
        taken = members[:, order].sum(axis=1, keepdims=True)
        due = np.where(taken, (taken + 0.5) / parts, 0)  # A crowd's best need not wait.
        # The strangest whose turn has come; if there is none, the one whose turn is nearest.
        turns = (members[:, waiting] * due).max(axis=0, initial=place)
        order.append(int(waiting[turns.argmin()]))
        waiting = np.delete(waiting, turns.argmin())
    return np.concatenate([order, np.delete(np.arange(len(group)), order)])
