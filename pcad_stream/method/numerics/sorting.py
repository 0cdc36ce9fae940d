"""The one sort of compiled code. numba's own takes seven times as long, which would slow preparation by a third."""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import inner


class SortBuffers(NamedTuple):
    rows: Array
    bucket: Array
    counts: Array


@inner(allocates=True)
def new_sort_buffers(size: int) -> SortBuffers:
    return SortBuffers(np.empty(size, np.uint32), np.empty(size, np.uint32), np.empty(2 * size + 2, np.uint32))


@inner()
def sort_rows(key: Array, order: Array, buffers: SortBuffers) -> None:
    """Sort `order` in place by `key`, as a stable `argsort` would. The cost is linear unless the keys pile up."""
    _sort_roughly(key, order, buffers.bucket, buffers.rows, buffers.counts)
    if not _sort_by_insertion(key, order):
        _sort_by_merging(key, order, buffers.rows)


@inner()
def _sort_roughly(key: Array, order: Array, bucket: Array, given: Array, counts: Array) -> None:
    n = len(order)
    first = last = key[order[0]]
    for i in range(n):
        given[i] = order[i]
        first, last = min(first, key[order[i]]), max(last, key[order[i]])
    scale = 2 * n / (last - first + 1e-9)
    counts[: 2 * n + 2] = 0
    for i in range(n):
        bucket[i] = np.uint32((key[given[i]] - first) * scale)
        counts[bucket[i] + 1] += 1
    total = 0
    for b in range(2 * n + 2):
        total += counts[b]
        counts[b] = total
    for i in range(n):
        order[counts[bucket[i]]] = given[i]
        counts[bucket[i]] += 1


@inner()
def _sort_by_insertion(key: Array, order: Array) -> bool:
    """Sort `order` in place and return True, or give up and return False if the rows are far from their places."""
    moves, latest = 0, key[order[0]]
    for i in range(1, len(order)):
        moving, place = order[i], i
        if key[moving] >= latest:
            latest = key[moving]
            continue
        while place and key[order[place - 1]] > key[moving]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = moving
        moves += i - place
        if moves > 8 * len(order):
            return False
    return True


@inner()
def _sort_by_merging(key: Array, order: Array, merged: Array) -> None:
    n, width = len(order), 1
    while width < n:
        for start in range(0, n, 2 * width):
            middle, end = min(start + width, n), min(start + 2 * width, n)
            left, right = start, middle
            for place in range(start, end):
                from_left = right == end or (left < middle and key[order[left]] <= key[order[right]])
                merged[place] = order[left] if from_left else order[right]
                left += from_left
                right += not from_left
        for place in range(n):
            order[place] = merged[place]
        width *= 2
