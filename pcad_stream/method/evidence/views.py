"""Choosing a view, which is how a model judges curves when only certain things are known of them.

A view's number is a mask of bits, with one bit for each thing that it needs to know.
"""

from collections.abc import Collection

import numpy as np

from pcad_stream.method.numerics.arrays import Array

MIN_STARS = 30


def members_of(bits: Array, least: int) -> dict[int, Array]:
    """Map each view, fullest first, to the rows that have all its bits. A view with under `least` rows is left out."""
    rows = {view: np.flatnonzero((bits >= 0) & (bits & view == view)) for view in (3, 2, 1, 0)}
    return {view: members for view, members in rows.items() if len(members) >= least}


def nearest_view(views: Collection[int], bits: int) -> int:
    """Return the view that uses the most of what is known of a curve, and needs nothing else."""
    return max(view for view in views if view & bits == view)
