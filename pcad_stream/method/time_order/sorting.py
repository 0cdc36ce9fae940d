"""Putting points in time order, for compiled code. numba's own sorts are slower, and take seconds to compile."""

import numpy as np

from pcad_stream.method.arrays import Array, inner


@inner()
def sort_by_time(time: Array, order: Array, spare: Array, other_spare: Array, counts: Array) -> None:
    """Sort the rows in `order`, keeping ties as they are. The rest is scratch: `counts` over twice as long."""
    _sort_roughly(time, order, spare, other_spare, counts)
    if not _sort_by_insertion(time, order):
        _sort_by_merging(time, order, spare)


@inner()
def _sort_roughly(time: Array, order: Array, bucket: Array, given: Array, counts: Array) -> None:
    n = len(order)
    first = last = time[order[0]]
    for i in range(n):
        given[i] = order[i]
        first, last = min(first, time[order[i]]), max(last, time[order[i]])
    scale = 2 * n / (last - first + 1e-9)
    counts[: 2 * n + 2] = 0
    for i in range(n):
        bucket[i] = np.uint32((time[given[i]] - first) * scale)
        counts[bucket[i] + 1] += 1
    total = 0
    for b in range(2 * n + 2):
        total += counts[b]
        counts[b] = total
    for i in range(n):
        order[counts[bucket[i]]] = given[i]
        counts[bucket[i]] += 1


@inner()
def _sort_by_insertion(time: Array, order: Array) -> bool:
    """Gives up, and returns False, if the points are far from their places."""
    moves, latest = 0, time[order[0]]
    for i in range(1, len(order)):
        moving, place = order[i], i
        if time[moving] >= latest:
            latest = time[moving]
            continue
        while place and time[order[place - 1]] > time[moving]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = moving
        moves += i - place
        if moves > 8 * len(order):
            return False
    return True


@inner()
def _sort_by_merging(time: Array, order: Array, merged: Array) -> None:
    n, width = len(order), 1
    while width < n:
        for start in range(0, n, 2 * width):
            middle, end = min(start + width, n), min(start + 2 * width, n)
            left, right = start, middle
            for place in range(start, end):
                from_left = right == end or (left < middle and time[order[left]] <= time[order[right]])
                merged[place] = order[left] if from_left else order[right]
                left += from_left
                right += not from_left
        for place in range(n):
            order[place] = merged[place]
        width *= 2
