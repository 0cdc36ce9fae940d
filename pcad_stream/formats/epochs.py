"""A star's points in one band, gathered from many alerts. Repeats and order make no difference to them."""

from typing import Any

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner

# A withdrawn one stays, with NaN for `mag`. Points of one `source` share a zero point.
POINT = np.dtype([("time", "<f8"), ("mag", "<f4"), ("err", "<f4"), ("source", "<u2")])
# A source is one of these, or ZTF's number for a field. That of a point seeded from a file has the bit `ARCHIVED` too.
UNKNOWN, DETECTION, FORCED, ARCHIVED = 0, 0x4000, 0x4001, 0x8000
SAME_EPOCH = 25 / 86400  # Archives date an exposure by its middle, and ZTF's alerts by its start.
NIGHT_POINTS = 5  # More in one night tell little more.
_DAYTIME = 0.75  # 18:00 UTC, when both Palomar and Cerro Pachón have sun.
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


def merged(old: Array, new: Array) -> Array:
    """In time order, as `old` is. Of two points at one epoch the first to arrive stays, unless either is withdrawn.

    But a forced measurement gives way to a detection, and a point of unknown source to any other.
    """
    return _merged(old, new, new["time"].argsort(kind="stable"))


@compiled()
def _merged(old: Array, new: Array, order: Array) -> Array:
    kept = np.empty(len(old) + len(new), POINT)
    count = at_old = at_new = 0
    while at_old < len(old) or at_new < len(new):
        # One epoch: a run of points, each close to the one before.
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
    """In steps of two, which leaves room to break a tie."""
    return 0 if point["source"] == UNKNOWN else 2 if point["source"] == FORCED else 4


def bounded(points: Array, most: int) -> Array:
    """Crowded nights are thinned first, and only then do the oldest points go."""
    if len(points) <= most:
        return points
    rank = _ranks(points)
    return points.compress(rank < np.partition(rank, most)[most])


@compiled()
def _ranks(points: Array) -> Array:
    """The higher, the sooner a point goes. No two are equal."""
    size = len(points)
    ranks, lots = np.empty(size, np.int64), np.empty(size, np.uint64)
    start = 0
    while start < size:
        stop = start
        while stop < size and _night(points[stop]["time"]) == _night(points[start]["time"]):
            # A lot drawn from its time, so that a point that was thinned out loses again whenever it is sent again.
            lot = np.float64(points[stop]["time"]).view(np.uint64) * _SCRAMBLE
            lots[stop] = np.uint64(0) if np.isnan(points[stop]["mag"]) else lot
            stop += 1
        for own in range(start, stop):
            place = 0  # By its lot, within its night.
            for other in range(start, stop):
                place += lots[other] < lots[own] or (lots[other] == lots[own] and other < own)
            crowding = place if place >= NIGHT_POINTS else 0
            ranks[own] = crowding * size + (size - stop) + place * (crowding == 0)
        start = stop
    return ranks


def joined(parts: list[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, POINT), *parts])


def segments_of(bands: list[Array]) -> Array | None:
    """For a curve of these bands' points: the source of each, unless no band has several."""
    has_several = any((own["source"] != own["source"][:1]).any() for own in bands)
    return joined(bands)["source"] if has_several else None


def measured(points: Array) -> Array:
    return points.compress(~np.isnan(points["mag"]))


@compiled()
def counted(points: Array) -> int:
    """How many measured points there are, if a night counts for no more than `NIGHT_POINTS`."""
    count, night, in_night = 0, np.nan, 0
    for point in points:
        if not np.isnan(point["mag"]):
            in_night = in_night + 1 if _night(point["time"]) == night else 1
            night = _night(point["time"])
            count += in_night <= NIGHT_POINTS
    return count


@compiled()
def growth(old: Array, kept: Array) -> tuple[int, bool]:
    """How many more points count once those of `kept` join `old`; and whether one of `old` has been withdrawn."""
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
    return _night(points["time"])


@inner()
def _night(time: Any) -> Any:
    return np.floor(time - _DAYTIME)
