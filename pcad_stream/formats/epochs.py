"""A star's points in one band, gathered from many alerts. Repeats and order make no difference to them."""

import numpy as np

from pcad_stream.method.arrays import Array

POINT = np.dtype([("time", "<f8"), ("mag", "<f4"), ("err", "<f4")])  # A withdrawn one stays, with NaN for `mag`.
SAME_EPOCH = 25 / 86400  # Archives date an exposure by its middle, and ZTF's alerts by its start.
NIGHT_POINTS = 5  # More in one night tell little more.
_DAYTIME = 0.75  # 18:00 UTC, when both Palomar and Cerro Pachón have sun.
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


def merged(old: Array, new: Array) -> Array:
    """In time order. Of two points at one epoch the first to arrive stays, unless either is withdrawn."""
    points = np.concatenate([old, new])
    if not len(points):
        return points
    order = np.argsort(points["time"], kind="stable")
    starts = np.flatnonzero(np.diff(points["time"][order], prepend=-np.inf) > SAME_EPOCH)
    first = np.minimum.reduceat(order, starts)
    # Points that were apart when they were stored stay apart, whatever comes between them.
    kept = np.union1d(first, np.arange(len(old)))
    is_withdrawn = np.logical_or.reduceat(np.isnan(points["mag"][order]), starts)
    points["mag"][first[is_withdrawn]] = np.nan
    return np.sort(points[kept], order="time", kind="stable")


def bounded(points: Array, most: int) -> Array:
    """Crowded nights are thinned first, and only then do the oldest points go."""
    if len(points) <= most:
        return points
    # A lot drawn from its time, so that a point that was thinned out loses again whenever it is sent again.
    lot = np.where(np.isnan(points["mag"]), 0, points["time"].copy().view(np.uint64) * _SCRAMBLE)
    night = nights(points)
    place = np.empty(len(points), int)
    place[np.lexsort((lot, night))] = np.arange(len(points)) - np.searchsorted(night, night)
    crowding = np.where(place < NIGHT_POINTS, 0, place)
    return points[np.sort(np.lexsort((lot, -night, crowding))[:most])]


def measured(points: Array) -> Array:
    return points[~np.isnan(points["mag"])]


def counted(points: Array) -> int:
    """How many points there are, if a night counts for no more than `NIGHT_POINTS`."""
    return int(np.minimum(np.unique(nights(measured(points)), return_counts=True)[1], NIGHT_POINTS).sum())


def nights(points: Array) -> Array:
    return np.floor(points["time"] - _DAYTIME)
