"""A view is a model's way of judging the curves of which certain things are known. Its number is a mask of those."""

from collections.abc import Collection

import numpy as np

from pcad_stream.method.numerics.arrays import Array

MIN_STARS = 30


def members_of(bits: Array, least: int) -> dict[int, Array]:
    """For each of the four views with enough stars, fullest first, the rows of which at least that much is known."""
    rows = {view: np.flatnonzero((bits >= 0) & (bits & view == view)) for view in (3, 2, 1, 0)}
    return {view: members for view, members in rows.items() if len(members) >= least}


def nearest_view(views: Collection[int], bits: int) -> int:
    """The view that uses the most of what is known of a curve, and nothing else."""
    return max(view for view in views if view & bits == view)
