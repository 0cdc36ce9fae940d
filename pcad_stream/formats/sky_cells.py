"""Numbering small cells of the sky, so that the stars near a position can be found among sorted numbers.

The sky is cut into zones of declination, and each zone into cells of right ascension. Redis's keys for stars' places
hold these numbers, so they must never change.
"""

import math
from collections.abc import Iterator

import numpy as np

from pcad_stream.method.numerics.arrays import Array

_ZONES = 180 * 60  # Each is an arcminute high.
_MOST_IN_A_ZONE = 2**18  # A cell is then about five arcseconds wide.
_CELLS_IN_ZONE = np.ceil(_MOST_IN_A_ZONE * np.sin(np.pi * (np.arange(_ZONES) + 0.5) / _ZONES)).astype(int)


def cells_of(ra: Array, dec: Array) -> Array:
    """Return the number of each position's cell, which is under 2**32. `ra` and `dec` are in degrees."""
    zone = np.clip((dec + 90) * 60, 0, _ZONES - 1).astype(int)
    cells = _CELLS_IN_ZONE[zone]
    return zone * _MOST_IN_A_ZONE + np.floor(ra / 360 * cells).astype(int) % cells


def cells_near(ra: float, dec: float, reach: float) -> Iterator[range]:
    """Yield ranges of cell numbers that together hold every position within `reach` degrees of this one."""
    nearest_pole = abs(dec) + reach
    half_width = reach / math.cos(math.radians(nearest_pole)) if nearest_pole < 90 else 180
    lowest, highest = (min(max(int((edge + 90) * 60), 0), _ZONES - 1) for edge in (dec - reach, dec + reach))
    for zone in range(lowest, highest + 1):
        start, cells = zone * _MOST_IN_A_ZONE, int(_CELLS_IN_ZONE[zone])
        first, last = (math.floor(edge / 360 * cells) for edge in (ra - half_width, ra + half_width))
        first, count = first % cells, min(last - first + 1, cells)
        yield range(start + first, start + min(first + count, cells))
        if first + count > cells:
            yield range(start, start + first + count - cells)
