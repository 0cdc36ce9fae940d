"""What the periodic fit leaves over, without the one bad night and the few wild points that any star may have."""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.arrays import Array, compiled, inner
from pcad_stream.method.curve import CurveBatch
from pcad_stream.method.time_order.template import Templates, fit_templates
from pcad_stream.method.time_order.visits import Visits, visits_of
from pcad_stream.method.tuning import Tuning, as_record

_PHASE_BINS = 100
_LONGEST_WILD_RUN = 2


class Residuals(NamedTuple):
    """Curve `i` has the visits `offsets[i]:offsets[i + 1]`, in time order: none if it cannot be read so."""

    offsets: Array
    time: Array
    z: Array  # The residual in sigmas; brighter is positive.
    sigma: Array  # Like the next two, in units of the curve's spread.
    value: Array
    slope: Array
    phase: Array
    period: Array  # The rest are for each curve.
    spread: Array  # NaN where there are no visits.
    signal: Array  # The root mean square of the fit; like the scatter, in spreads.
    scatter: Array
    stated_error: Array
    jitter: Array
    jitter_points: Array
    cycle: Array


def residuals_of(batch: CurveBatch, tuning: Tuning, early_share: float = 1.0) -> tuple[Residuals, Array]:
    """Also a mask of the batch's points that are of a night so bad that it should be left out of the fold."""
    visits = visits_of(batch, np.minimum(tuning.visit_cycles * batch.period, tuning.longest_visit), tuning)
    templates = fit_templates(visits, batch.period, tuning, early_share)
    z = templates.residual / np.maximum(templates.sigma, 1e-300)
    kept, wild = np.ones(len(z), bool), np.zeros(len(z) + 1, bool)  # The last answers for points with no visit.
    _sift(visits, templates, z, batch.period, as_record(tuning), kept, wild)
    residuals = Residuals(
        offsets=np.concatenate([[0], np.cumsum(kept)])[visits.offsets],
        time=visits.time[kept],
        z=z[kept].clip(-tuning.most_sigmas, tuning.most_sigmas),
        sigma=templates.sigma[kept],
        value=templates.value[kept],
        slope=templates.slope[kept],
        phase=templates.phase[kept],
        period=batch.period,
        spread=templates.spread,
        signal=templates.signal,
        scatter=templates.scatter,
        stated_error=visits.stated_error,
        jitter=visits.jitter,
        jitter_points=visits.jitter_points,
        cycle=templates.cycle,
    )
    return residuals, wild[visits.visit_of_point]


@inner()
def _leans_faint(level: Array, mean: float) -> bool:
    """Whether the star spends most of its time near its brightest, as an eclipsing one does."""
    above = 0
    for i in range(len(level)):
        above += level[i] > mean
    return above > 0.56 * len(level)


@inner()
def _pass_over_eclipses(time: Array, z: Array, period: float, far: float, kept: Array) -> None:
    """A faint visit that no other at its phase contradicts is an eclipse too narrow for the spline."""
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
    """Points that agree with others of their visit are not wild, and nor are those in a run of far visits."""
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
    """Among the five nearest visits."""
    start = max(min(visit - 2, len(z) - 5), 0)
    count = 0
    for i in range(start, min(start + 5, len(z))):
        count += abs(z[i]) > far
    return count


@compiled()
def _sift(
    visits: Visits, templates: Templates, z: Array, period: Array, tuning: Tuning, kept: Array, wild: Array
) -> None:
    for c in range(len(period)):
        span = slice(visits.offsets[c], visits.offsets[c + 1])
        if not templates.spread[c] > 0:
            kept[span] = False
            continue
        if _leans_faint(visits.level[span], templates.mean[c]):
            _pass_over_eclipses(visits.time[span], z[span], period[c], tuning.far_sigmas, kept[span])
        worst = _worst_night(visits.night[span], z[span], tuning.far_sigmas, kept[span])
        far_points = 0
        for i in range(span.start, span.stop):
            if kept[i] and visits.night[i] == worst:
                kept[i], wild[i] = False, abs(z[i]) > tuning.wild_sigmas
                far_points += visits.points[i] * wild[i]
        if far_points == 1:  # The fold removes a lone spike by itself.
            wild[span] = False
        _drop_wild_points(visits.points[span], z[span], tuning.far_sigmas, tuning.wild_points, kept[span])
