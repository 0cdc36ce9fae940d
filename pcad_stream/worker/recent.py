"""Which stars this worker has met lately, so that a star that comes often counts once."""

import time
from collections.abc import Sequence

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve

_SLOTS = 2**18
_MEMORY_SECONDS = 3600


def keys_of(curves: Sequence[Curve]) -> Array:
    return np.array([hash((curve.band, curve.id)) for curve in curves], np.int64)


class RecentStars:
    """A set of stars' keys, of a fixed size. A star that loses its slot to another merely counts again."""

    def __init__(self) -> None:
        self._slots = np.empty(_SLOTS, np.int64)
        self.clear()

    def clear(self) -> None:
        self._slots[:] = 0
        self._clear_due = time.monotonic() + _MEMORY_SECONDS

    def new_among(self, keys: Array) -> Array:
        """Return the first row of each star that is not remembered."""
        if time.monotonic() >= self._clear_due:
            self.clear()
        distinct, rows = np.unique(keys, return_index=True)
        return rows[self._slots[distinct % _SLOTS] != distinct]

    def remember(self, keys: Array) -> None:
        self._slots[keys % _SLOTS] = keys
