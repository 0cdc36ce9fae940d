"""A star's points in one band, gathered from many alerts. Repeats and order make no difference to them."""

from typing import Any

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner

# A withdrawn point is kept, with NaN for `mag`. Points of one `source` share a zero point.
POINT = np.dtype([("time", "<f8"), ("mag", "<f4"), ("err", "<f4"), ("source", "<u2")])
# A source is one of these, or ZTF's number for a field. A point seeded from a file also has the bit `ARCHIVED` set.
UNKNOWN, DETECTION, FORCED, ARCHIVED = 0, 0x4000, 0x4001, 0x8000
SAME_EPOCH = 25 / 86400  # In days. Archives date an exposure by its middle, and ZTF's alerts by its start.
NIGHT_POINTS = 5  # Further points in one night add little information.
_DAYTIME = 0.75  # 18:00 UTC, when both Palomar and Cerro Pachón have sun.
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


def merged(old: Array, new: Array) -> Array:
    """Merge `new` points into `old`, which is in time order, as the result is. All are arrays of `POINT`.

    Of two points at one epoch the first to arrive stays, and it is withdrawn if either is. However, a forced
    measurement gives way to a detection, and a point of unknown source gives way to any other.
    """
    return _merged(old, new, new["time"].argsort(kind="stable"))


@compiled()
def _merged(old: Array, new: Array, order: Array) -> Array:
    kept = np.empty(len(old) + len(new), POINT)
    count = at_old = at_new = 0
    while at_old < len(old) or at_new < len(new):
        # Each pass takes one epoch, which is a run of points that are each close to the one before.
        start, best, is_withdrawn, latest = count, len(new), False, np.inf
        while at_old < len(old) or at_new < len(new):
            is_old = at_new == len(new) or (at_old < len(old) and old[at_old]["time"] <= new[order[at_new]]["time"])
            point = old[at_old] if is_old else new[order[at_new]]
            if point["time"] - latest > SAME_EPOCH:
                break
            latest, is_withdrawn = point["time"], is_withdrawn or np.isnan(point["mag"])
            if is_old:  # Points that were apart when they were stored stay apart, whatever comes between them.
                kept[count] = point
                count, at_old = count + 1, at_old + 1
            else:
                row, at_new = order[at_new], at_new + 1
                if best == len(new) or _trust(new[row]) + (row < best) > _trust(new[best]):
                    best = row
        if count == start:
            kept[count] = new[best]
            count += 1
        elif best < len(new) and _trust(new[best]) > _trust(kept[start]):
            time = kept[start]["time"]
            kept[start] = new[best]
            kept[start]["time"] = time
        if is_withdrawn:
            kept[start]["mag"] = np.nan
    return kept[:count]


@inner()
def _trust(point: np.void) -> int:
    """Rank a point by its source, with the most trusted highest. The steps of two leave room to break a tie."""
    return 0 if point["source"] == UNKNOWN else 2 if point["source"] == FORCED else 4


def bounded(points: Array, most: int) -> Array:
    """Keep at most `most` points. Crowded nights are thinned first, and only then are the oldest points dropped."""
    if len(points) <= most:
        return points
    rank = _ranks(points)
    return points.compress(rank < np.partition(rank, most)[most])


@compiled()
def _ranks(points: Array) -> Array:
    """Return a distinct rank for each point. The higher its rank, the sooner a point is dropped."""
    size = len(points)
    ranks, lots = np.empty(size, np.int64), np.empty(size, np.uint64)
    start = 0
    while start < size:
        stop = start
        while stop < size and _night(points[stop]["time"]) == _night(points[start]["time"]):
            # The lot is a hash of the time, so a point that was thinned out loses again whenever it is sent again.
            lot = np.float64(points[stop]["time"]).view(np.uint64) * _SCRAMBLE
            lots[stop] = np.uint64(0) if np.isnan(points[stop]["mag"]) else lot
            stop += 1
        for row in range(start, stop):
            place = 0  # The point's place within its night, in order of lot.
            for other in range(start, stop):
                place += lots[other] < lots[row] or (lots[other] == lots[row] and other < row)
            crowding = place if place >= NIGHT_POINTS else 0
            ranks[row] = crowding * size + (size - stop) + place * (crowding == 0)
        start = stop
    return ranks


def joined(parts: list[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, POINT), *parts])


def segments_of(bands: list[Array]) -> Array | None:
    """Return the source of every point, band after band, as a curve's `segments`. None if no band has two sources."""
    has_several = any((points["source"] != points["source"][:1]).any() for points in bands)
    return joined(bands)["source"] if has_several else None


def measured(points: Array) -> Array:
    """Return the points that have not been withdrawn."""
    return points.compress(~np.isnan(points["mag"]))


@compiled()
def counted(points: Array) -> int:
    """Count the points that have not been withdrawn, taking at most `NIGHT_POINTS` from each night."""
    count, night, in_night = 0, np.nan, 0
    for point in points:
        if not np.isnan(point["mag"]):
            in_night = in_night + 1 if _night(point["time"]) == night else 1
            night = _night(point["time"])
            count += in_night <= NIGHT_POINTS
    return count


@compiled()
def growth(old: Array, kept: Array) -> tuple[int, bool]:
    """Return how many more points count once `kept` joins `old`, and whether `kept` withdraws a point of `old`."""
    both = np.empty(len(old) + len(kept), POINT)
    count, at_old, has_lost = 0, 0, False
    for point in kept:
        while at_old < len(old) and old[at_old]["time"] <= point["time"]:
            both[count] = old[at_old]
            count, at_old = count + 1, at_old + 1
        if at_old and old[at_old - 1]["time"] == point["time"]:
            has_lost |= np.isnan(point["mag"]) and not np.isnan(old[at_old - 1]["mag"])
        else:
            both[count] = point
            count += 1
    for point in old[at_old:]:
        both[count] = point
        count += 1
    return counted(both[:count]) - counted(old), has_lost


def nights(points: Array) -> Array:
    """Return the number of each point's night. A night runs from 18:00 UTC to the next 18:00."""
    return _night(points["time"])


@inner()
def _night(time: Any) -> Any:
    return np.floor(time - _DAYTIME)
