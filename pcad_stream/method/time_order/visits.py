"""Points in time order, averaged into visits: points taken together share their errors, so they count as one."""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner
from pcad_stream.method.numerics.sorting import SortBuffers, new_sort_buffers, sort_rows
from pcad_stream.method.points.curve import IS_TIME, CurveBatch
from pcad_stream.method.points.levels import (
    HUGE,
    longest_curve,
    reference_clipped_mean,
    reference_weights,
    to_levels,
    typical,
    weigh,
)
from pcad_stream.method.points.series import NIGHT_GAP
from pcad_stream.method.tuning import Tuning, as_record

_LONGEST_NIGHT = 1.0  # In days. It cuts up a curve from space, which has no nights.
_MINUTES_APART = 0.03  # In days. Three points within this time show the jitter.
_WEIGHT, _TIME, _LEVEL, _POINTS = range(4)  # Columns of `_VisitWorkspace.sums`. The second and third are weighted.
_WIDEST_MEDIAN = 16  # A larger visit is judged in runs of this many points.


class Visits(NamedTuple):
    """The visits of a batch of curves. The fields from `time` to `night` have a value for each visit.

    Curve `i` has the visits `offsets[i]:offsets[i + 1]`, or none if it has no times or no period.
    """

    offsets: Array
    time: Array  # In days.
    level: Array  # Brighter is up; in magnitudes wherever the curve allows it.
    weight: Array  # A visit of one typical point has a weight of 1.
    points: Array  # The number of points in the visit.
    night: Array  # The number of the visit's night, counted within its curve.
    visit_of_point: Array  # (points,): each point's visit, or -1 if it is unusable or disagrees with its visit.
    stated_error: Array  # (curves,): the stated error of a typical point, in the units of `level`, or NaN.
    jitter: Array  # (curves,): the scatter of points taken minutes apart, which comes from the photometry alone.
    jitter_points: Array  # (curves,): the number of points that show the jitter.


class _VisitWorkspace(NamedTuple):
    """Scratch arrays for grouping one curve's points."""

    order: Array  # Each point's index in the curve as it came.
    time: Array
    level: Array
    weight: Array
    visit: Array
    starts: Array  # The first point of each visit.
    numbers: Array  # Each visit's index in the whole batch.
    apart: Array  # How far each point is from its neighbours.
    sums: Array  # (visits, 4): the sums over each visit's points.
    sorting: SortBuffers


def visits_of(batch: CurveBatch, longest: Array, tuning: Tuning) -> Visits:
    """Group each curve's points into visits. `longest` is how long a visit may last, in days, for each curve."""
    points, curves = len(batch.axis), len(batch.kind)
    visits = Visits(
        offsets=np.zeros(curves + 1, np.int64),
        time=np.empty(points),
        level=np.empty(points),
        weight=np.empty(points),
        points=np.empty(points, np.int32),
        night=np.empty(points, np.int32),
        visit_of_point=np.full(points, -1, np.int32),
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
def _in_time_order(time: Array, brightness: Array, workspace: _VisitWorkspace) -> int:
    """Put the indices of the usable points in `workspace.order`, in time order. Return their number."""
    order, n = workspace.order, len(time)
    unusable = backward = 0
    for i in range(n):
        order[i] = i
        unusable += not (abs(time[i]) < HUGE) & (abs(brightness[i]) < HUGE)
    for i in range(n - 1):
        backward += time[i + 1] < time[i]
    if unusable:
        n = 0
        for i in range(len(time)):
            order[n] = i
            n += abs(time[i]) < HUGE and abs(brightness[i]) < HUGE
    if n and (unusable or backward):
        sort_rows(time, order[:n], workspace.sorting)
    return n


@inner()
def _read_points(time: Array, brightness: Array, err: Array, kind: int, n: int, workspace: _VisitWorkspace) -> None:
    """Copy the ordered points into the workspace as levels, with each one's error, or 0, in `workspace.weight`."""
    for i in range(n):
        row = workspace.order[i]
        workspace.time[i], workspace.level[i], workspace.weight[i] = time[row], brightness[row], err[row]
    to_levels(kind, workspace.level[:n], workspace.weight[:n])


@inner()
def _find_visits(n: int, longest: float, workspace: _VisitWorkspace) -> int:
    """Split the ordered points into visits of at most `longest` days, and return the number of visits."""
    time, starts = workspace.time, workspace.starts
    count, begun = np.uint64(0), -np.inf
    for i in range(n):
        is_new = time[i] - begun > longest
        starts[count] = i
        count += np.uint64(is_new)
        workspace.visit[i] = count - np.uint64(1)
        begun = time[i] if is_new else begun
    starts[count] = n
    return int(count)


@inner()
def _median(values: Array, scratch: Array) -> float:
    n = len(values)
    for i in range(n):
        j = i
        while j > 0 and scratch[j - 1] > values[i]:
            scratch[j] = scratch[j - 1]
            j -= 1
        scratch[j] = values[i]
    return (scratch[(n - 1) // 2] + scratch[n // 2]) / 2


@inner()
def _median_of_few(level: Array, start: int, size: int) -> float:
    """Return the median of three or four levels, without a branch to mispredict. Fewer give NaN."""
    a, b, c, d = level[start], level[start + 1], level[start + 2], level[start + 3]
    of_three = max(min(a, b), min(max(a, b), c))
    of_four = (max(min(a, b), min(c, d)) + min(max(a, b), max(c, d))) / 2
    return (np.nan, np.nan, np.nan, of_three, of_four)[size]


@inner()
def _drop_lone_points(n: int, count: int, sigmas: float, workspace: _VisitWorkspace) -> None:
    """Zero the weight of a point that is far from the others of its visit, if there are two others or more."""
    level, weight, apart = workspace.level, workspace.weight, workspace.apart
    for visit in range(count):
        first, last = workspace.starts[visit], workspace.starts[visit + 1]
        if last - first <= 4:  # What spills past this visit is overwritten by the next.
            median = _median_of_few(level, first, last - first)
            apart[first] = apart[first + 1] = apart[first + 2] = apart[first + 3] = median
            continue
        for start in range(first, last, _WIDEST_MEDIAN):
            end = min(start + _WIDEST_MEDIAN, last)
            apart[start:end] = _median(level[start:end], apart[start:]) if end - start >= 3 else np.nan
    for i in range(n):
        apart[i] = abs(level[i] - apart[i]) * np.sqrt(weight[i]) if apart[i] == apart[i] else 0.0
    limit = sigmas * 1.5 * typical(apart[:n])
    for i in range(n):
        weight[i] = 0.0 if apart[i] > limit else weight[i]


@inner()
def _jitter(time: Array, level: Array, within: float, bends: Array) -> tuple[float, int]:
    """Return how far a point typically lies from the mean of two close neighbours, and how many points have such."""
    count = 0
    for i in range(len(time) - 2):
        is_close = time[i + 2] - time[i] < within
        bend = abs(level[i + 1] - (level[i] + level[i + 2]) / 2)
        bends[i] = bend if is_close else 0.0
        count += is_close
    return typical(bends[: max(len(time) - 2, 0)]), count


@inner(reorder=True)
def _add_up(n: int, workspace: _VisitWorkspace) -> None:
    """Sum each visit's points, by running sums that restart: a loop over its few points would be mispredicted."""
    total = summed_time = summed_level = points = 0.0
    for i in range(n):
        visit, weight = workspace.visit[i], workspace.weight[i]
        first = workspace.starts[visit]
        goes_on = np.float64(first != i)
        total = goes_on * total + weight
        summed_time = goes_on * summed_time + weight * (workspace.time[i] - workspace.time[first])
        summed_level = goes_on * summed_level + weight * workspace.level[i]
        points = goes_on * points + np.float64(weight > 0)
        sums = workspace.sums[visit]
        sums[_WEIGHT], sums[_TIME], sums[_LEVEL], sums[_POINTS] = total, summed_time, summed_level, points


@inner()
def _record(count: int, recorded: int, shared_error: float, workspace: _VisitWorkspace, visits: Visits) -> int:
    """Append the visits that have points, and leave their indices in `workspace.numbers`. Return the new total."""
    night, dusk = -1, -np.inf
    for visit in range(count):
        first, sums = workspace.starts[visit], workspace.sums[visit]
        begun, total = workspace.time[first], sums[_WEIGHT]
        is_dusk = (begun - workspace.time[max(first, 1) - 1] > NIGHT_GAP) | (begun - dusk > _LONGEST_NIGHT)
        night, dusk = night + is_dusk, begun if is_dusk else dusk
        workspace.numbers[visit] = recorded
        if sums[_POINTS]:
            visits.time[recorded] = begun + sums[_TIME] / total
            visits.level[recorded] = sums[_LEVEL] / total
            visits.weight[recorded] = total / (shared_error * total + 1 - shared_error)
            visits.points[recorded], visits.night[recorded] = sums[_POINTS], night
            recorded += 1
    return recorded


@inner()
def _link(n: int, workspace: _VisitWorkspace, visit_of_point: Array) -> None:
    for i in range(n):
        visit_of_point[workspace.order[i]] = workspace.numbers[workspace.visit[i]] if workspace.weight[i] > 0 else -1


@inner(allocates=True)
def _new_workspace(size: int) -> _VisitWorkspace:
    order, visit = np.empty(size, np.uint32), np.empty(size, np.uint32)
    starts, numbers = np.empty(size, np.uint32), np.empty(size, np.uint32)
    time, level, weight, apart = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    return _VisitWorkspace(
        order, time, level, weight, visit, starts, numbers, apart, np.empty((size, 4)), new_sort_buffers(size)
    )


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
    workspace, recorded = _new_workspace(longest_curve(offsets) + 4), 0
    for c in range(len(kind)):
        if kind[c] & IS_TIME and longest[c] >= 0:
            span = slice(offsets[c], offsets[c + 1])
            n = _in_time_order(axis[span], brightness[span], workspace)
            _read_points(axis[span], brightness[span], err[span], kind[c], n, workspace)
            stated = weigh(workspace.weight[:n], workspace.weight, tuning.error_floor)
            visits.stated_error[c] = stated if stated > 0 else np.nan
            within = min(longest[c], _MINUTES_APART)
            visits.jitter[c], visits.jitter_points[c] = _jitter(
                workspace.time[:n], workspace.level, within, workspace.apart
            )
            count = _find_visits(n, longest[c], workspace)
            _drop_lone_points(n, count, tuning.lone_sigmas, workspace)
            _add_up(n, workspace)
            recorded = _record(count, recorded, tuning.shared_error, workspace, visits)
            _link(n, workspace, visits.visit_of_point[span])
        visits.offsets[c + 1] = recorded


def reference_visits(time: Array, level: Array, err: Array, longest: float, tuning: Tuning) -> tuple[Array, ...]:
    """Compute the time, level and weight of one curve's visits in plain NumPy. Its points must all be usable."""
    order = np.argsort(time, kind="stable")
    time, level, weight = time[order], level[order], reference_weights(err[order], tuning.error_floor)
    starts = [0]
    while (start := int(np.searchsorted(time - time[starts[-1]], longest, side="right"))) < len(time):
        starts.append(start)

    apart = np.zeros(len(time))
    for visit in np.split(np.arange(len(time)), starts[1:]):
        for run in np.split(visit, range(_WIDEST_MEDIAN, len(visit), _WIDEST_MEDIAN)):
            apart[run] = np.abs(level[run] - np.median(level[run])) * np.sqrt(weight[run]) * (len(run) >= 3)
    weight[apart > tuning.lone_sigmas * 1.5 * reference_clipped_mean(apart[apart > 0])] = 0

    sums = np.add.reduceat([weight, weight * time, weight * level], starts, axis=1)
    total, summed_time, summed_level = sums[:, sums[0] > 0]
    return summed_time / total, summed_level / total, total / (tuning.shared_error * total + 1 - tuning.shared_error)
