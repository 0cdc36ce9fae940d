"""A curve's template: the periodic part of its visits, which is taken out before they are read in time order."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pcad_stream.method.fold.broad_fit import Breadth, fit_broadly, reference_fit
from pcad_stream.method.fold.sums import Turns, fill_turns, fill_values, turns_in
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, dot, inner
from pcad_stream.method.points.curve import HAS_ERR, IS_TIME, CurveBatch
from pcad_stream.method.points.levels import longest_curve
from pcad_stream.method.time_order.visits import Visits
from pcad_stream.method.tuning import Tuning

CYCLE_POINTS = 64
_MOST_ROUNDS = 5  # One bad night of a bright star takes several to lose its pull.
TINY = 1e-9  # Of the curve's spread: the least scatter, so that a noiseless curve divides by no zero.


class Templates(NamedTuple):
    """The templates of a batch of curves. The fields up to `sigma` are by visit, and the rest by curve.

    The fields by visit are left unset for a curve with no fit.
    """

    value: Array  # The fit about its mean, in units of the curve's `spread`.
    slope: Array  # In spreads a cycle.
    phase: Array  # In cycles from the curve's first visit.
    residual: Array  # In spreads.
    sigma: Array  # What the residual of an ordinary visit would be here, in spreads.
    spread: Array  # The standard deviation of the visits' levels, in their units; NaN if there is no fit.
    mean: Array  # The fit's mean level, in the visits' units.
    signal: Array  # The root mean square of `value`.
    scatter: Array  # The scatter of a visit of unit weight, in spreads.
    cycle: Array  # (curves, CYCLE_POINTS): `value` at even phases.


# It is given the visits, and each curve's period in days. A curve whose period is NaN gets no fit.
TemplateFitter = Callable[[Visits, Array], Templates]


def unfitted(visits: int, curves: int) -> Templates:
    return Templates(
        **{name: np.empty(visits) for name in ("value", "slope", "phase", "residual", "sigma")},
        **{name: np.full(curves, np.nan) for name in ("spread", "mean", "signal", "scatter")},
        cycle=np.zeros((curves, CYCLE_POINTS)),
    )


def fit_templates(visits: Visits, period: Array, tuning: Tuning, breadth: Breadth) -> Templates:
    """Give each curve's visits the broad fit of harmonics."""
    counts = np.diff(visits.offsets)
    period = np.where((counts >= tuning.least_visits) & (period > 0), period, np.nan)
    err = visits.stated_error.repeat(counts) / np.sqrt(visits.weight)
    kind = np.full(len(period), IS_TIME | HAS_ERR, np.uint8)
    as_points = CurveBatch(visits.offsets, visits.time, -visits.level, err, period, kind)
    fitted = fit_broadly(as_points, np.zeros(len(err), np.int64), 1, breadth, _MOST_ROUNDS)
    templates, is_fitted = unfitted(len(err), len(period)), fitted.amplitude > 0
    templates.spread[is_fitted], templates.mean[is_fitted] = fitted.spread[is_fitted], fitted.mean[is_fitted, 0]
    _evaluate(visits, period, fitted.waves * (fitted.amplitude / templates.spread)[:, None], templates)
    return templates


@inner(allocates=True)
def _new_turns(size: int) -> Turns:
    return Turns(np.empty(size), np.empty(size), np.empty(size), np.empty(size))


@inner(reorder=True)
def _fill_wave(turns: Turns, waves: Array, wave: Array) -> None:
    """Fill `wave` with the sum of the harmonics, whose cosines and sines `waves` has as complex numbers."""
    fill_values(turns_in(turns, 0, len(wave)), waves.view(np.float64))
    for i in range(len(wave)):
        wave[i] = turns.real[i]


@compiled(reorder=True)
def _evaluate(visits: Visits, period: Array, waves: Array, templates: Templates) -> None:
    """Fill in the templates that have a `spread` and a `mean`. `waves` are in spreads, and phased from time zero."""
    turns, even = _new_turns(longest_curve(visits.offsets)), _new_turns(CYCLE_POINTS)
    for point in range(CYCLE_POINTS):
        even.real[point] = point / CYCLE_POINTS
    fill_turns(even.real, even.cosine, even.sine)
    for c in range(len(period)):
        if not templates.spread[c] > 0:
            continue
        span, wave, frequency = slice(visits.offsets[c], visits.offsets[c + 1]), waves[c], 1 / period[c]
        time, level, weight = visits.time[span], visits.level[span], visits.weight[span]
        phase, value, residual = templates.phase[span], templates.value[span], templates.residual[span]
        for i in range(len(time)):
            cycles = (time[i] - time[0]) * frequency
            phase[i] = cycles - np.floor(cycles) if cycles < 1e15 else 0.0
        angle = -2 * np.pi * (time[0] * frequency - np.floor(time[0] * frequency))
        turn = back = complex(np.cos(angle), np.sin(angle))
        for h in range(len(wave)):
            wave[h], back = wave[h] * back, back * turn
        fill_turns(phase, turns.cosine, turns.sine)
        _fill_wave(even, wave, templates.cycle[c])
        _fill_wave(turns, wave, value)
        for h in range(len(wave)):
            wave[h] *= -2j * np.pi * (h + 1)
        _fill_wave(turns, wave, templates.slope[span])
        for i in range(len(time)):
            residual[i] = (level[i] - templates.mean[c]) * (1 / templates.spread[c]) - value[i]
        templates.signal[c] = np.sqrt(dot(value, value) / len(time) + TINY**2)
        scatter = templates.scatter[c] = robust_scatter(residual, weight)
        sigma = templates.sigma[span]
        for i in range(len(time)):
            sigma[i] = scatter / np.sqrt(weight[i])


@inner(reorder=True)
def robust_scatter(residual: Array, weight: Array) -> float:
    """Return a standard deviation that a fifth of the visits, however wild, cannot so much as double."""
    mean = 1e100
    for _ in range(4):
        limit, total = 3 * mean, 0.0
        for i in range(len(weight)):
            square = weight[i] * residual[i] ** 2
            total += square if square < limit else limit
        mean = total / len(weight)
    return max(np.sqrt(mean / 0.82), TINY)


def reference_template(star: Visits, period: float, breadth: Breadth) -> Templates:
    """Compute `fit_templates` for one curve's visits in plain NumPy."""
    phase, err = (star.time - star.time[0]) / period % 1, star.stated_error / np.sqrt(star.weight)
    fitted = reference_fit(phase, star.level, err, np.zeros(len(phase), int), breadth, _MOST_ROUNDS)
    spread = star.level.std()
    waves = fitted["waves"].view(complex).conj() * fitted["amplitude"] / spread
    orders = 1 + np.arange(len(waves))

    def at(phases: Array, factors: Array | float = 1.0) -> Array:
        return (np.exp(2j * np.pi * np.outer(phases, orders)) @ (waves * factors)).real

    value, slope, cycle = at(phase), at(phase, 2j * np.pi * orders), at(np.arange(CYCLE_POINTS) / CYCLE_POINTS)
    residual = (star.level - fitted["mean"][0]) / spread - value
    scatter, signal = np.array(reference_scatter(residual, star.weight)), np.sqrt(np.mean(value**2))
    sigma = scatter / np.sqrt(star.weight)
    return Templates(value, slope, phase, residual, sigma, spread, fitted["mean"][0], signal, scatter, cycle)


def reference_scatter(residual: Array, weight: Array) -> float:
    mean = np.inf
    for _ in range(4):
        mean = np.minimum(weight * residual**2, 3 * mean).mean()
    return max(np.sqrt(mean / 0.82), TINY)
