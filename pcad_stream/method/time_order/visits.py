"""Points in time order, averaged into visits: points taken together share their errors, so they count as one."""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.arrays import Array, compiled, inner
from pcad_stream.method.curve import HAS_ERR, IS_FLUX, IS_TIME, CurveBatch
from pcad_stream.method.tuning import Tuning, as_record

_HUGE = 1e100  # Larger numbers are dropped like infinities, so that no square overflows.
_NIGHT_GAP, _LONGEST_NIGHT = 0.3, 1.0  # Days. The second cuts up a curve from space, which has no nights.
_MINUTES_APART = 0.03  # Days.
_WIDEST_MEDIAN = 16  # A larger visit is judged in runs of this many points.


class Visits(NamedTuple):
    """Curve `i` has the visits `offsets[i]:offsets[i + 1]`: none if it has no times or no period."""

    offsets: Array
    time: Array
    level: Array  # Brighter is up; in magnitudes wherever the curve allows it.
    weight: Array  # 1 for a lone typical point.
    points: Array
    night: Array
    visit_of_point: Array  # For each point of the batch; -1 if it is unusable or disagrees with its visit.
    stated_error: Array  # For each curve: of a typical point, or NaN.
    jitter: Array  # For each curve: the scatter of points taken minutes apart, which is the photometry's own;
    jitter_points: Array  # and how many points show it.


def visits_of(batch: CurveBatch, longest: Array, tuning: Tuning) -> Visits:
    """`longest` is how long a visit may last, in days, for each curve."""
    points, curves = len(batch.axis), len(batch.kind)
    visits = Visits(
        offsets=np.zeros(curves + 1, np.int64),
        time=np.empty(points),
        level=np.empty(points),
        weight=np.empty(points),
        points=np.empty(points, np.int64),
        night=np.empty(points, np.int64),
        visit_of_point=np.full(points, -1),
        stated_error=np.full(curves, np.nan),
        jitter=np.zeros(curves),
        jitter_points=np.zeros(curves),
    )
    _group_curves(
        batch.offsets, batch.axis, batch.brightness, batch.err, batch.kind, longest, as_record(tuning), visits
    )
    used = slice(visits.offsets[-1])
    return visits._replace(
        **{name: getattr(visits, name)[used] for name in ("time", "level", "weight", "points", "night")}
    )


@inner()
def _in_time_order(time: Array, brightness: Array) -> Array:
    """The usable points. A merge sort of the runs that are in order already, which is usually all there is."""
    order, spare = np.empty(len(time), np.int64), np.empty(len(time), np.int64)
    n = 0
    for i in range(len(time)):
        order[n] = i
        n += abs(time[i]) < _HUGE and abs(brightness[i]) < _HUGE
    while True:
        start = 0
        while start < n:
            middle = start + 1
            while middle < n and time[order[middle]] >= time[order[middle - 1]]:
                middle += 1
            if start == 0 and middle == n:
                return order[:n]
            end = min(middle + 1, n)
            while end < n and time[order[end]] >= time[order[end - 1]]:
                end += 1
            left, right = start, middle
            for place in range(start, end):
                from_left = right == end or (left < middle and time[order[left]] <= time[order[right]])
                spare[place] = order[left] if from_left else order[right]
                left += from_left
                right += not from_left
            start = end
        if n == 0:
            return order[:0]
        order, spare = spare, order


@inner()
def _read_levels(order: Array, brightness: Array, err: Array, kind: int, level: Array, sigma: Array) -> None:
    positive = True
    for i in range(len(order)):
        level[i] = brightness[order[i]] if kind & IS_FLUX else -brightness[order[i]]
        stated = err[order[i]]
        sigma[i] = stated if kind & HAS_ERR and 0 < stated < _HUGE else 0.0
        positive &= level[i] > 0
    if kind & IS_FLUX and positive:
        for i in range(len(order)):
            sigma[i] = min(1.0857362 * sigma[i] / level[i], _HUGE)
            level[i] = 2.5 * np.log10(level[i])


@inner(reorder=True)
def _typical(values: Array) -> float:
    """The mean of the positive values, with the large ones clipped to three times it; 0 if there is none."""
    count = 0
    for i in range(len(values)):
        count += values[i] > 0
    mean = _HUGE
    for _ in range(3):
        limit, total = 3 * mean, 0.0
        for i in range(len(values)):
            total += values[i] if values[i] < limit else limit
        mean = total / max(count, 1)
    return mean


@inner()
def _median(values: Array, start: int, end: int, scratch: Array) -> float:
    n = end - start
    for i in range(n):
        j = i
        while j > 0 and scratch[j - 1] > values[start + i]:
            scratch[j] = scratch[j - 1]
            j -= 1
        scratch[j] = values[start + i]
    return (scratch[(n - 1) // 2] + scratch[n // 2]) / 2


@inner()
def _drop_lone_points(starts: Array, level: Array, weight: Array, sigmas: float, apart: Array) -> None:
    """Zero the weight of a point that is far from the others of its visit, if there are two others or more."""
    scratch = np.empty(_WIDEST_MEDIAN)
    apart[:] = 0
    for visit in range(len(starts) - 1):
        for start in range(starts[visit], starts[visit + 1], _WIDEST_MEDIAN):
            end = min(start + _WIDEST_MEDIAN, starts[visit + 1])
            if end - start >= 3:
                median = _median(level, start, end, scratch)
                for i in range(start, end):
                    apart[i] = abs(level[i] - median) * np.sqrt(weight[i])
    limit = sigmas * 1.5 * _typical(apart)
    for i in range(len(apart)):
        if apart[i] > limit:
            weight[i] = 0.0


@inner()
def _jitter(time: Array, level: Array, within: float, bends: Array) -> tuple[float, int]:
    count = 0
    for i in range(1, len(time) - 1):
        if time[i + 1] - time[i - 1] < within:
            bends[count] = abs(level[i] - (level[i - 1] + level[i + 1]) / 2)
            count += 1
    return _typical(bends[:count]), count


@compiled()
def _group_curves(
    offsets: Array,
    axis: Array,
    brightness: Array,
    err: Array,
    kind: Array,
    longest: Array,
    tuning: Tuning,
    visits: Visits,
) -> None:
    time, level, weight, sigma = np.empty(len(axis)), np.empty(len(axis)), np.empty(len(axis)), np.empty(len(axis))
    starts = np.empty(len(axis) + 1, np.int64)
    made = 0
    for c in range(len(kind)):
        visits.offsets[c + 1] = made
        if not (kind[c] & IS_TIME and longest[c] >= 0):
            continue
        span = slice(offsets[c], offsets[c + 1])
        order = _in_time_order(axis[span], brightness[span])
        n = len(order)
        _read_levels(order, brightness[span], err[span], kind[c], level, sigma)
        typical = _typical(sigma[:n])
        visits.stated_error[c] = typical if typical > 0 else np.nan
        count = 0
        for i in range(n):
            time[i] = axis[offsets[c] + order[i]]
            ratio = min(sigma[i] / typical, 1e6) if sigma[i] > 0 else 1.0
            weight[i] = (1 + tuning.error_floor) / (ratio**2 + tuning.error_floor)
            if i == 0 or time[i] - time[starts[count - 1]] > longest[c]:
                starts[count] = i
                count += 1
        starts[count] = n
        visits.jitter[c], visits.jitter_points[c] = _jitter(time[:n], level, min(longest[c], _MINUTES_APART), sigma)
        _drop_lone_points(starts[: count + 1], level, weight, tuning.lone_sigmas, sigma[:n])
        night, dusk = -1, -np.inf
        for visit in range(count):
            first = starts[visit]
            total = summed_time = summed_level = 0.0
            points = 0
            for i in range(first, starts[visit + 1]):
                if weight[i] > 0:
                    total += weight[i]
                    summed_time += weight[i] * (time[i] - time[first])
                    summed_level += weight[i] * level[i]
                    points += 1
                    visits.visit_of_point[offsets[c] + order[i]] = made
            if first == 0 or time[first] - time[first - 1] > _NIGHT_GAP or time[first] - dusk > _LONGEST_NIGHT:
                night, dusk = night + 1, time[first]
            if points:
                visits.time[made] = time[first] + summed_time / total
                visits.level[made] = summed_level / total
                visits.weight[made] = 1 / (tuning.shared_error + (1 - tuning.shared_error) / total)
                visits.points[made], visits.night[made] = points, night
                made += 1
        visits.offsets[c + 1] = made
