"""When the star's maxima or eclipses come: the ephemeris that holds now, and how each stretch of nights keeps to it."""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.describe.fit import Fit, Proposal, fit
from pcad_stream.method.describe.form import Measure
from pcad_stream.method.describe.noise import NIGHTLY, OF_MEAN, WHITE
from pcad_stream.method.describe.terms import (
    AMPLITUDE_STEP,
    AMPLITUDE_TREND,
    CYCLES,
    DATE,
    DRIFT,
    FIRST_MODE,
    FREQUENCY,
    FREQUENCY_STEP,
    LAG,
    MEAN_STEP,
    MODULATION,
    PHASE,
    WAVE,
)
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.series import Series

_NIGHTS_A_STRETCH, _POINTS_A_STRETCH, _MOST_STRETCHES = 8, 40, 30
# A stretch that is measured no better than this, in cycles or in amplitudes, has missed the maximum or the eclipse.
_WORST_TIMING, _WORST_AMPLITUDE = 0.08, 0.3
_STEEP_POINTS_A_STRETCH = 3


class FittedEphemeris(NamedTuple):
    epoch: Measure  # On the curve's own scale of time.
    period: Measure


class FittedTiming(NamedTuple):
    """The O-C and the amplitude of one stretch of nights."""

    time: float
    lag: Measure  # In days after the ephemeris: observed minus calculated.
    amplitude: Measure  # As a multiple of the shape's.
    is_secondary: bool


def frequency_at(values: Array, time: float) -> Array:
    """Return the frequency in cycles a day, at a time in days from the series' zero.

    `values` are those of one fit, or rows of them.
    """
    late = time >= values[..., DATE]
    return values[..., FREQUENCY] + 2 * values[..., DRIFT] * time + late * values[..., FREQUENCY_STEP]


def epoch_of(series: Series, found: Fit, drawn: Array, phases: Array) -> Measure:
    """Return the epoch that holds now, from rows of `drawn` values and the phase of each one's maximum or eclipse.

    The epoch is amid the points that the period holds for, where its error is least and is apart from the period's.
    """
    time, widths = found.points.time, found.terms.widths
    is_now = time >= (found.values[DATE] if widths[LAG] or widths[FREQUENCY_STEP] else time[0])
    middle = time[-1] if widths[DRIFT] else np.average(time, weights=is_now * (found.slope**2 / found.variance + 1e-30))
    cycles = drawn[:, PHASE] + (drawn[:, FREQUENCY] + drawn[:, DRIFT] * middle) * middle - drawn[:, LAG]
    cycles += drawn[:, FREQUENCY_STEP] * (middle - drawn[:, DATE]) - phases
    frequency = frequency_at(drawn, time[-1])
    epoch = Measure.of(middle - (cycles - np.rint(cycles[0])) / frequency)
    return epoch._replace(value=series.zero + epoch.value)


def period_of(found: Fit, row: int = -1) -> Measure:
    """Return the period in days at the point in this `row`, with its error."""
    time = found.points.time[row]
    slopes = np.zeros(len(found.values))
    slopes[[FREQUENCY, DRIFT, FREQUENCY_STEP]] = 1, 2 * time, time >= found.values[DATE]
    frequency, slopes = float(frequency_at(found.values, time)), slopes[found.free]
    return Measure(1 / frequency, float(np.sqrt(slopes @ found.covariance @ slopes)) / frequency**2)


def spread_of_periods(steady: Fit, changes: list[Proposal]) -> float:
    """Return how far the last periods of these competing fits lie from the winner's, in days, weighed by their odds."""
    fits = [(change.fit, change.evidence) for change in changes if np.isfinite(change.evidence)]
    if not fits:
        return 0.0
    fits.append((steady, steady.evidence))
    periods = 1 / frequency_at(np.array([found.values for found, _ in fits]), steady.points.time[-1])
    evidence = np.array([evidence for _, evidence in fits])
    odds = np.exp(evidence - evidence.max())
    return float(np.sqrt(odds @ (periods - periods[odds.argmax()]) ** 2 / odds.sum()))


def timings_of(
    series: Series, found: Fit, ephemeris: FittedEphemeris, phase: float, secondary: float | None
) -> list[FittedTiming]:
    """Time each stretch of nights against the ephemeris.

    `phase` is the fit's phase at the epoch. If a `secondary` eclipse's phase after that is given, the two eclipses are
    timed apart.
    """
    epoch, period = ephemeris.epoch.value - series.zero, ephemeris.period.value
    halves = _halves(found, phase, secondary)
    # A long run has few nights, but enough points in each to be timed.
    count = max(
        len(series.dusks) // _NIGHTS_A_STRETCH, min(len(series.time) // _POINTS_A_STRETCH, len(series.dusks)), 1
    )
    # Only the points on the steep parts time a star, and a narrow eclipse has few.
    steep = np.sum(found.slope**2) ** 2 / (np.sum(found.slope**4) + 1e-300)
    stretch = series.night * min(count, _MOST_STRETCHES, int(steep // _STEEP_POINTS_A_STRETCH) + 1) // len(series.dusks)
    # No jump can be told from one that is a whole cycle larger, so the least is shown.
    timings, whole_lag = [], np.rint(found.values[LAG])
    for is_secondary, half in enumerate(halves):
        for number in np.unique(stretch[half]).tolist():
            alone = _stretch_alone(found, half & (stretch == number))
            if alone and alone.error(LAG) < _WORST_TIMING and alone.error(AMPLITUDE_STEP) < _WORST_AMPLITUDE:
                time = float(np.average(alone.points.time, weights=alone.slope**2 + 1e-30))
                cycles = float(np.interp(time, alone.points.time, alone.cycles)) + whole_lag * (
                    time >= found.values[DATE]
                )
                lag = (time - epoch) / period - (cycles - phase)
                scale = Measure(1 + alone.values[AMPLITUDE_STEP], alone.error(AMPLITUDE_STEP))
                timings.append(
                    FittedTiming(series.zero + time, Measure(lag, alone.error(LAG)), scale, bool(is_secondary))
                )
    whole = np.rint(max(timings, key=lambda timing: timing.time).lag.value) if timings else 0
    return [
        timing._replace(lag=Measure(timing.lag.value - whole, timing.lag.error).times(period)) for timing in timings
    ]


def periods_apart(found: Fit, phase: float, secondary: float) -> Measure:
    """Return the secondary's period less the primary's, in days. It is not zero if the orbit's long axis turns."""
    terms = found.terms.holding(FREQUENCY, PHASE).freeing({PHASE: (found.values[PHASE], found.values[PHASE], 0.05)})
    halves = (found.points.take(half) for half in _halves(found, phase, secondary))
    one, other = (fit(points, terms._replace(bend=0.0)) for points in halves)
    apart = Measure(one.frequency - other.frequency, float(np.hypot(one.error(FREQUENCY), other.error(FREQUENCY))))
    return apart.times(1 / found.frequency**2)


def _halves(found: Fit, phase: float, secondary: float | None) -> list[Array]:
    """Return a mask of the points that are nearer to the primary, and one of those nearer to any secondary."""
    if secondary is None:
        return [np.ones(len(found.cycles), bool)]
    is_secondary = (found.cycles - phase - secondary / 2) % 1 < 0.5
    return [~is_secondary, is_secondary]


def _stretch_alone(found: Fit, rows: Array) -> Fit | None:
    """Fit the star's shape, moved and scaled, to these rows alone.

    Whatever changes or wanders then shows in that fit.
    """
    points, values = found.points.take(rows), found.values
    if len(points.time) < 5:
        return None
    middle = float(points.time.mean())
    late, frequency = middle >= values[DATE], float(frequency_at(values, middle))
    steady = dict.fromkeys([DRIFT, FREQUENCY_STEP, AMPLITUDE_TREND, *range(MODULATION, FIRST_MODE)], 0.0)
    steady |= {DATE: points.time[0] - 1, FREQUENCY: frequency}
    steady[PHASE] = float(np.median(found.evaluated[CYCLES, rows] - frequency * points.time))
    free = {
        LAG: (0, 0, 0.2),
        AMPLITUDE_STEP: (late * values[AMPLITUDE_STEP] + middle * values[AMPLITUDE_TREND], 0, 1),
        MEAN_STEP: (late * values[MEAN_STEP], 0, 1),
    }
    noise = np.zeros_like(found.terms.noise)
    noise[[NIGHTLY, OF_MEAN, WHITE]] = found.terms.noise[[NIGHTLY, OF_MEAN, WHITE]]
    terms = found.terms.holding().freeing(free, steady)._replace(bend=0.0, noise=noise)
    return fit(points, terms, rounds=10, fits_noise=False) if np.ptp(found.evaluated[WAVE, rows]) else None
