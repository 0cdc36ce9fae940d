"""A change of the star: a step in its mean, its amplitude, its phase or its period, or a steady drift.

Quick scans propose a date and a size for each kind. Every promising one is then fitted in full, and they compete.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np

from pcad_stream.method.describe.fit import IN_DOUBT, RARITY, Fit, Proposal, Terms, fit
from pcad_stream.method.describe.noise import NIGHTLY, OF_MEAN
from pcad_stream.method.describe.paths import LAGS, best_paths
from pcad_stream.method.describe.terms import (
    AMPLITUDE_STEP,
    AMPLITUDE_TREND,
    DATE,
    DRIFT,
    FREQUENCY,
    FREQUENCY_STEP,
    LAG,
    MEAN_STEP,
    PHASE,
    TREND,
)
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.series import Series

_NIGHTS_BEFORE, _NIGHTS_AFTER = 6, 3
# These are the log likelihoods that a change must gain in its scan. One of timing blurs the shape, and so shows less.
_WORTH_A_STEP, _WORTH_FITTING = 5.0, 2.0
_WORTH_A_TREND = 15.0  # Its scan takes the points to be independent, and so overstates it.
_STEP_WIDTH = 0.5  # This is the width of the prior for a step in the mean, in units of the star's range.
_AMPLITUDE_WIDTH = 0.7  # The same for a change of amplitude, as a share of the amplitude.
# Real stars most often show a sudden change of period. Noise seldom mimics a step in amplitude, which must also pay for
# the mean that it frees. A faint step in amplitude looks like a trend, so only a clear trend is called one.
_RARER = {FREQUENCY_STEP: -2.0, DRIFT: 1.0, AMPLITUDE_STEP: -1.5, AMPLITUDE_TREND: 4.0}
_UNDERSTATED = 3.0  # A fit may gain this many times what its scan did.
_DATE_WIDTH = 0.1  # The date of a change of period is fitted, with a prior of this share of the span.
_OUTSTANDING = 2.0  # No night counts for more than so many times the next best.
_MOST_SIGMAS = 6.0
_MOST_STRETCHES = 48
_PHASES = np.arange(8 * LAGS) / (8 * LAGS)
_PHASE_WIDTH = 0.25  # In cycles. A change of period has the prior that moves the phase by a cycle over the span.


def has_change(terms: Terms) -> bool:
    return bool(terms.widths[DRIFT : FREQUENCY_STEP + 1].any())


def with_a_change(series: Series, found: Fit, to_beat: float) -> list[Proposal]:
    """Return a proposal for each kind of change that is worth fitting.

    `to_beat` is the evidence that another term would gain. A change that cannot come near it is not fitted.
    """
    dusks = found.points.time[series.dusks]
    if has_change(found.terms) or len(dusks) < _NIGHTS_BEFORE + _NIGHTS_AFTER:
        return []
    proposals: dict[int, Proposal] = {}
    for scanned, terms in _starts(series, found, to_beat / _UNDERSTATED):
        if scanned == DRIFT and proposals[FREQUENCY_STEP].fit.evidence < found.evidence + 1:
            continue
        place, other = _fitted(found, scanned, terms)
        dates = {DRIFT: 1, FREQUENCY_STEP: 1 / (2.5 * _DATE_WIDTH)}.get(place, len(dusks) / _NIGHTS_AFTER)
        cost = RARITY + _RARER.get(place, 0.0) + np.log(dates)
        if place in (MEAN_STEP, AMPLITUDE_STEP, LAG) and other.evidence - cost > found.evidence - RARITY:
            other = _redated(series, other)
        cost += _excess_of_one_night(series, found, other)
        is_dated = dusks[_NIGHTS_BEFORE - 1] < other.values[DATE] <= dusks[-_NIGHTS_AFTER]
        proposals[scanned] = Proposal(other, place, other.evidence - cost if is_dated or place == DRIFT else -np.inf)
    if DRIFT in proposals and FREQUENCY_STEP in proposals:
        steady, sudden = proposals[DRIFT], proposals[FREQUENCY_STEP]
        # A bend follows a parabola closely. Where they tie, the bend is kept, since it foretells less boldly.
        if abs(steady.evidence - sudden.evidence) < IN_DOUBT:
            evidence = np.logaddexp(steady.evidence, sudden.evidence)
            proposals[FREQUENCY_STEP] = sudden._replace(evidence=evidence, rival=steady.fit.values[DRIFT])
    return list(proposals.values())


def with_a_trend(series: Series, found: Fit) -> Iterator[Proposal]:
    """Propose a mean, and an amplitude, that moves steadily, if such a trend shows. Any step must beat it."""
    time, weight = found.points.time, 1 / found.variance
    for place, moved, width in (TREND, 1.0, _STEP_WIDTH), (AMPLITUDE_TREND, found.wave, _AMPLITUDE_WIDTH):
        pattern = moved * (time - (weight * moved**2) @ time / (np.sum(weight * moved**2) + 1e-30))
        along, power = (weight * pattern) @ found.residual, weight @ pattern**2 + 1e-30
        if not found.terms.widths[place] and along**2 / power / 2 > _WORTH_A_TREND:
            other = fit(found.points, found.terms.freeing({place: (along / power, 0, width / series.span)}))
            yield Proposal(other, place, other.evidence - RARITY - _RARER.get(place, 0.0))


def _fitted(found: Fit, place: int, terms: Terms) -> tuple[int, Fit]:
    """Fit one change, and return its place too. An amplitude that would turn negative is half a cycle's jump."""
    other = fit(found.points, terms)
    if place != AMPLITUDE_STEP or other.evidence > -np.inf:
        return place, other
    return LAG, fit(found.points, found.terms.freeing({LAG: (0.5, 0, _PHASE_WIDTH)}, {DATE: other.values[DATE]}))


def _excess_of_one_night(series: Series, before: Fit, after: Fit) -> float:
    """Return the evidence that a change owes to its one best night, beyond what other nights bear out.

    It is charged to the change, since one bad late point would otherwise make one.
    """
    gains = np.add.reduceat(before.misfits - after.misfits, series.dusks)
    second, first = np.partition(gains, -2)[-2:]
    return float(max(first - _OUTSTANDING * max(second, 0), 0))


def _starts(series: Series, found: Fit, least: float) -> Iterator[tuple[int, Terms]]:
    """Yield the place and the starting terms of each change that gains more than `least` in its scan."""
    terms, span, noise = found.terms, series.span, found.terms.noise
    # A night's points count for less than their number, as far as they share their noise.
    variance = found.variance + min(noise[OF_MEAN], found.variance.min())
    weight = 1 / (variance + noise[NIGHTLY] * (np.bincount(series.night)[series.night] - 1))
    (of_mean, of_amplitude, of_phase), dates, sizes = _steps(series, found, variance, weight)
    if of_mean > max(least, _WORTH_A_STEP):
        yield MEAN_STEP, terms.freeing({MEAN_STEP: (sizes[0], 0, _STEP_WIDTH)}, {DATE: dates[0]})
    if of_amplitude > max(least, _WORTH_A_STEP):
        free = {AMPLITUDE_STEP: (sizes[1], 0, _AMPLITUDE_WIDTH), MEAN_STEP: (0, 0, 0.1)}
        yield AMPLITUDE_STEP, terms.freeing(free, {DATE: dates[1]})

    jump, bend = _paths(series, found, variance, weight)
    # The paths' lags are coarse, so a small change is known only to the scan of steps.
    if jump[0] < _WORTH_FITTING:
        jump = np.array([of_phase, dates[2], 0, 0, -sizes[2]])
    if bend[0] < _WORTH_FITTING:
        bend = np.array([of_phase, np.clip(dates[2], -0.3 * span, 0.3 * span), 0, 0, -sizes[2] / span])
    gain, date, lag, slope, size = jump
    if gain > max(least, _WORTH_FITTING):
        yield LAG, terms.freeing({LAG: (size, 0, _PHASE_WIDTH)}, {DATE: date} | _along(found, lag, slope))
    if not bend[0] > max(least, _WORTH_FITTING):
        return
    _, date, lag, slope, size = bend
    free = {FREQUENCY_STEP: (-size, 0, max(1 / span, abs(size))), DATE: (date, date, _DATE_WIDTH * span)}
    yield FREQUENCY_STEP, terms.freeing(free, _along(found, lag, slope))
    time = found.points.time
    powers = np.array([(time / span) ** 2, time / span, np.ones(len(time))])
    curve, slope, lag = np.linalg.solve(powers @ powers.T, powers @ (lag + slope * time + size * (time - date).clip(0)))
    free = {DRIFT: (-curve / span**2, 0, max(1, abs(curve)) / span**2)}
    yield DRIFT, terms.freeing(free, _along(found, lag, slope / span))


def _along(found: Fit, lag: float, slope: float) -> dict[int, float]:
    """Return the phase and the frequency, by place, of a star that runs `lag` + `slope` × time cycles late."""
    return {PHASE: found.values[PHASE] - lag, FREQUENCY: found.frequency - slope}


def _steps(series: Series, found: Fit, variance: Array, weight: Array) -> tuple[Array, Array, Array]:
    """Scan for a small step in mean, in amplitude and in phase.

    Returns three arrays, each with a value for those three kinds: the log likelihood that the best step gains, its
    date, and its size.
    """
    limit, rows = _MOST_SIGMAS * np.sqrt(variance), series.dusks[_NIGHTS_BEFORE : 1 - _NIGHTS_AFTER]
    patterns = np.array([np.ones(len(weight)), found.wave, found.slope])
    along = (patterns * (weight * found.residual.clip(-limit, limit))).cumsum(axis=1)
    power = (patterns**2 * weight).cumsum(axis=1) + 1e-30
    early, early_power = along[:, rows - 1], power[:, rows - 1]
    late, late_power = along[:, -1:] - early, power[:, -1:] - early_power + 1e-30
    gains = (late / late_power - early / early_power) ** 2 * (late_power * early_power / power[:, -1:]) / 2
    firsts = rows[gains.argmax(axis=1)]
    # The sizes are of the residuals as they are, since clipping them would hide most of a large step.
    is_late, pulls = np.arange(len(weight)) >= firsts[:, None], patterns * weight
    sizes = (pulls * is_late) @ found.residual / ((pulls * patterns * is_late).sum(axis=1) + 1e-30)
    return gains.max(axis=1), found.points.time[firsts], sizes.clip([-5, -1, -0.2], [5, 3, 0.2])


def _paths(series: Series, found: Fit, variance: Array, weight: Array) -> Array:
    """Return the best jump and the best bend of the star's phase, as the two rows of `best_paths`."""
    time, cycle, (firsts, is_date) = found.points.time, found.terms.shape(_PHASES), _stretches(len(series.dusks))
    points = np.array([time, found.cycles, found.wave + found.residual, found.share, variance, weight])
    return best_paths(points, np.append(series.dusks[firsts], len(time)), is_date, cycle)


@cache
def _stretches(nights: int) -> tuple[Array, Array]:
    """Divide the nights into stretches. Returns the first night of each, and whether a change may begin there."""
    # A recent change matters most, so the stretches shorten towards the end.
    firsts = np.unique(np.rint(nights * (1 - np.linspace(1, 0, _MOST_STRETCHES, endpoint=False) ** 1.5)).astype(int))
    firsts = firsts[firsts < nights]
    return firsts, (firsts >= _NIGHTS_BEFORE) & (firsts <= nights - _NIGHTS_AFTER)


def _redated(series: Series, found: Fit) -> Fit:
    """Return the fit with its step, whose size is now known, moved to the night where it fits best."""
    points, rows = found.points, series.dusks[_NIGHTS_BEFORE : 1 - _NIGHTS_AFTER]
    early, late = (
        found.terms.freeing({}, {DATE: date}).evaluated(points)[0] for date in (points.time[-1] + 1, points.time[0])
    )
    misfit = np.log((5 * found.variance + early**2) / (5 * found.variance + late**2)).cumsum()
    date = points.time[rows[misfit[rows - 1].argmin()]]
    if date == found.values[DATE]:
        return found
    return max(found, fit(points, found.terms.freeing({}, {DATE: date})), key=lambda dated: dated.evidence)
