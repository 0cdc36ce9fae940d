"""The residuals from the periodic fit, without the one bad night and the few wild points that any star may have."""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner
from pcad_stream.method.points.curve import CurveBatch
from pcad_stream.method.time_order.template import Templates
from pcad_stream.method.time_order.visits import Visits, visits_of
from pcad_stream.method.tuning import Tuning, as_record

_PHASE_BINS = 100
_LONGEST_WILD_RUN = 2
_ECLIPSING_SHARE = 0.56  # A star is taken to eclipse if over this share of its visits are brighter than its mean.


class Residuals(NamedTuple):
    """The residuals of a batch of curves. The fields from `time` to `phase` are by visit, and the rest by curve.

    Curve `i` has the visits `offsets[i]:offsets[i + 1]`, or none if it cannot be read in time order.
    """

    offsets: Array
    time: Array  # In days, rising within each curve.
    z: Array  # The residual in sigmas; brighter is positive.
    sigma: Array  # The error of the residual, in units of the curve's `spread`.
    value: Array  # The fit about its mean, in spreads.
    slope: Array  # The fit's slope, in spreads a cycle.
    phase: Array  # In cycles, counted from the curve's first visit, even if that was dropped.
    period: Array  # In days.
    spread: Array  # The standard deviation of the visits' levels; NaN where there are no visits.
    signal: Array  # The root mean square of the fit, in spreads.
    scatter: Array  # The scatter of a visit of unit weight, in spreads.
    stated_error: Array  # As in `Visits`, and so are `jitter` and `jitter_points`.
    jitter: Array
    jitter_points: Array
    cycle: Array  # (curves, CYCLE_POINTS): the fit at even phases, in spreads.


def visits_in(batch: CurveBatch, tuning: Tuning) -> Visits:
    """Group each curve's points into visits of the length that its period allows."""
    return visits_of(batch, np.minimum(tuning.visit_cycles * batch.period, tuning.longest_visit), tuning)


def residuals_from(visits: Visits, templates: Templates, batch: CurveBatch, tuning: Tuning) -> tuple[Residuals, Array]:
    """Return the residuals, and a mask of the batch's points from a night so bad that the fold should omit them."""
    offsets, wild = np.zeros_like(visits.offsets), np.zeros(len(batch.axis), bool)
    kept = np.empty((6, len(visits.time)))
    _sift(visits, templates, batch.offsets, batch.period, as_record(tuning), offsets, kept, wild)
    time, z, sigma, value, slope, phase = kept[:, : offsets[-1]]
    residuals = Residuals(
        offsets=offsets,
        time=time,
        z=z,
        sigma=sigma,
        value=value,
        slope=slope,
        phase=phase,
        period=batch.period,
        spread=templates.spread,
        signal=templates.signal,
        scatter=templates.scatter,
        stated_error=visits.stated_error,
        jitter=visits.jitter,
        jitter_points=visits.jitter_points,
        cycle=templates.cycle,
    )
    return residuals, wild


@inner()
def _leans_faint(level: Array, mean: float) -> bool:
    """Return whether the star spends most of its time near its brightest, as an eclipsing one does."""
    above = 0
    for i in range(len(level)):
        above += level[i] > mean
    return above > _ECLIPSING_SHARE * len(level)


@inner(allocates=True)
def _pass_over_eclipses(time: Array, z: Array, period: float, far: float, kept: Array) -> None:
    """Drop faint visits that others at their phase do not contradict: they are eclipses too narrow for the fit."""
    bins = np.empty(len(time), np.int64)
    balance = np.zeros(_PHASE_BINS, np.int64)
    for i in range(len(time)):
        cycles = (time[i] - time[0]) / period
        bins[i] = int((cycles - np.floor(cycles)) * _PHASE_BINS) % _PHASE_BINS if cycles < 1e15 else 0
        balance[bins[i]] += 1 if z[i] < -far else -1
    for i in range(len(time)):
        if z[i] < -far and balance[bins[i] - 1] + balance[bins[i]] + balance[(bins[i] + 1) % _PHASE_BINS] > 0:
            kept[i] = False


@inner()
def _worst_night(night: Array, z: Array, far: float, kept: Array) -> int:
    """Return the night whose far visits have the largest sum of squares, or -1 if no visit is far."""
    worst, most, squares = -1, 0.0, 0.0
    for i in range(len(z)):
        if i and night[i] != night[i - 1]:
            squares = 0.0
        if kept[i] and abs(z[i]) > far:
            squares += z[i] ** 2
        if squares > most:
            worst, most = night[i], squares
    return worst


@inner()
def _drop_wild_points(points: Array, z: Array, far: float, allowed: float, kept: Array) -> None:
    """Drop up to `allowed` far visits. One of three points or more is spared, and so is one in a run of far visits."""
    for _ in range(int(allowed)):
        worst, most = -1, far
        for i in range(len(z)):
            if kept[i] and points[i] <= 2 and abs(z[i]) > most and _far_around(z, i, far) <= _LONGEST_WILD_RUN:
                worst, most = i, abs(z[i])
        if worst < 0:
            return
        kept[worst] = False


@inner()
def _far_around(z: Array, visit: int, far: float) -> int:
    """Count the far visits among the five nearest to this one, itself included."""
    start = max(min(visit - 2, len(z) - 5), 0)
    count = 0
    for i in range(start, min(start + 5, len(z))):
        count += abs(z[i]) > far
    return count


@inner()
def _drop_worst_night(
    visits: Visits, span: slice, z: Array, points: slice, tuning: Tuning, kept: Array, wild: Array
) -> None:
    """Drop the worst night from `kept`, and mark its wildest points in `wild` if there are two or more."""
    night = visits.night[span]
    worst, far_points = _worst_night(night, z, tuning.far_sigmas, kept), 0
    for i in range(len(z)):
        if night[i] == worst and kept[i] and abs(z[i]) > tuning.wild_sigmas:
            far_points += visits.points[span.start + i]
    if far_points > 1:  # The fold removes a lone spike by itself.
        for point in range(points.start, points.stop):
            i = visits.visit_of_point[point] - span.start
            wild[point] = i >= 0 and night[i] == worst and kept[i] and abs(z[i]) > tuning.wild_sigmas
    for i in range(len(z)):
        kept[i] &= night[i] != worst


@inner()
def _standardise(residual: Array, sigma: Array, far: float, z: Array) -> bool:
    """Fill `z`, and return whether any visit is far."""
    count = 0
    for i in range(len(z)):
        z[i] = residual[i] / max(sigma[i], 1e-300)
        count += abs(z[i]) > far
    return count > 0


@inner()
def _append(column: Array, kept: Array, target: Array) -> int:
    """Copy the kept values of `column` to the start of `target`, and return their number."""
    count = np.uint64(0)
    for i in range(len(kept)):
        target[count] = column[i]
        count += np.uint64(kept[i])
    return int(count)


@compiled()
def _sift(
    visits: Visits,
    templates: Templates,
    points: Array,
    period: Array,
    tuning: Tuning,
    offsets: Array,
    columns: Array,
    wild: Array,
) -> None:
    """Fill `columns` with the six fields of `Residuals` that are by visit, and `offsets` and `wild` to match."""
    all_z, all_kept = np.empty(len(visits.time)), np.ones(len(visits.time), np.bool_)
    for c in range(len(period)):
        first = offsets[c + 1] = offsets[c]
        if not templates.spread[c] > 0:
            continue
        span = slice(visits.offsets[c], visits.offsets[c + 1])
        time, z, kept = visits.time[span], all_z[span], all_kept[span]
        if _standardise(templates.residual[span], templates.sigma[span], tuning.far_sigmas, z):
            if _leans_faint(visits.level[span], templates.mean[c]):
                _pass_over_eclipses(time, z, period[c], tuning.far_sigmas, kept)
            _drop_worst_night(visits, span, z, slice(points[c], points[c + 1]), tuning, kept, wild)
            _drop_wild_points(visits.points[span], z, tuning.far_sigmas, tuning.wild_points, kept)
        for i in range(len(z)):
            z[i] = min(max(z[i], -tuning.most_sigmas), tuning.most_sigmas)
        fit = (templates.sigma[span], templates.value[span], templates.slope[span], templates.phase[span])
        for row, column in enumerate((time, z, *fit)):
            offsets[c + 1] = first + _append(column, kept, columns[row, first:])


def reference_sift(visits: Visits, fit: Templates, tuning: Tuning) -> tuple[Array, Array]:
    """Do `_sift` for one curve in plain NumPy. Mask the visits that are kept, and those too wild for the fold."""
    z = fit.residual / fit.sigma
    is_far, is_faint = np.abs(z) > tuning.far_sigmas, z < -tuning.far_sigmas

    bins = (fit.phase * _PHASE_BINS).astype(int)
    votes = np.bincount(bins, np.where(is_faint, 1, -1), _PHASE_BINS)
    is_agreed = (np.roll(votes, 1) + votes + np.roll(votes, -1))[bins] > 0
    kept = ~(is_faint & is_agreed & ((visits.level > fit.mean).mean() > _ECLIPSING_SHARE))

    badness = np.bincount(visits.night, z**2 * (is_far & kept))
    is_worst_night = (visits.night == badness.argmax()) & badness.any()
    wild = is_worst_night & kept & (np.abs(z) > tuning.wild_sigmas)
    kept &= ~is_worst_night

    far_around = np.pad(np.convolve(is_far, np.ones(5), "valid"), 2, "edge")
    lone = np.flatnonzero(kept & is_far & (visits.points <= 2) & (far_around <= _LONGEST_WILD_RUN))
    kept[lone[np.argsort(-np.abs(z[lone]))[: int(tuning.wild_points)]]] = False
    return kept, wild & (visits.points[wild].sum() > 1)
