"""The template of formats 2 and 3: a periodic spline through a curve's visits, which a few wild ones do not bend."""

from functools import partial

import numpy as np

from pcad_stream.method.legacy.numbers import Retesting
from pcad_stream.method.legacy.spline import (
    LEAST_KNOTS,
    MOST_KNOTS,
    Spline,
    cubics_at,
    new_spline,
    place,
    reference_bends,
    reference_design,
    reference_solve,
    solve,
    subtract,
)
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner
from pcad_stream.method.points.curve import CurveBatch
from pcad_stream.method.points.levels import longest_curve
from pcad_stream.method.time_order.events import Timelines
from pcad_stream.method.time_order.template import (
    CYCLE_POINTS,
    TINY,
    Templates,
    reference_scatter,
    robust_scatter,
    unfitted,
)
from pcad_stream.method.time_order.visits import Visits
from pcad_stream.method.tuning import Tuning


def fit_splines(
    visits: Visits, period: Array, tuning: Tuning, numbers: Retesting, early_share: float = 1.0
) -> Templates:
    """Fit a spline to each curve. Only the first `early_share` of its visits shape the fit."""
    templates = unfitted(len(visits.time), len(period))
    _fit_curves(visits, period, early_share, float(tuning.least_visits), Retesting(*map(float, numbers)), templates)
    return templates


def spline_timelines(batch: CurveBatch, tuning: Tuning, numbers: Retesting) -> Timelines:
    """Return curves of one band as visits whose templates are splines."""
    return Timelines.of(batch, tuning, partial(fit_splines, tuning=tuning, numbers=numbers))


@inner()
def knots_for(visits: int, numbers: Retesting) -> int:
    return min(max(int(visits / numbers.visits_a_knot), LEAST_KNOTS), MOST_KNOTS)


@inner(reorder=True)
def _standardise(level: Array, standard: Array) -> tuple[float, float]:
    """Fill `standard` with the levels at zero mean and unit spread. Return their mean and spread."""
    total = squares = 0.0
    for i in range(len(level)):
        total += level[i] - level[0]
    mean = level[0] + total / len(level)
    for i in range(len(level)):
        squares += (level[i] - mean) ** 2
    spread = np.sqrt(squares / len(level))
    for i in range(len(level)):
        standard[i] = (level[i] - mean) * (1 / spread)
    return mean, spread


@inner()
def _bend(coefficients: Array, k: int) -> float:
    return coefficients[k] - 2 * coefficients[k + 1] + coefficients[k + 2]


@inner(reorder=True)
def _adapt(knots: int, scatter: float, numbers: Retesting, spline: Spline) -> None:
    """Where the curve turns sharply, let the spline bend more, and add more variance for the spline's own error."""
    bends, usual = spline.bends, 0.0
    for k in range(knots + 1):
        bends[k] = abs(_bend(spline.coefficients, k))
    for k in range(knots):
        usual += bends[k]
    least, scale = (usual / knots) ** 2 + TINY, numbers.stiffness * scatter**2
    for k in range(knots):
        spline.stiffness[k] = scale / (bends[k] * bends[k] + least)
    for k in range(knots):
        spline.doubt[k] = (numbers.bend_doubt * max(bends[k], bends[k + 1])) ** 2


@inner()
def _fit_robustly(weight: Array, fitted: int, knots: int, numbers: Retesting, spline: Spline) -> float:
    """Fit the first `fitted` visits in rounds, each of which trusts the far visits less. Return the scatter."""
    pull, variance, trusted = spline.pull, spline.variance, numbers.trust_sigmas**2
    for i in range(fitted):
        pull[i] = weight[i]
    spline.stiffness[:knots] = numbers.first_stiffness * fitted / knots * (knots / 20) ** 4
    scatter = 1.0
    for _ in range(int(numbers.template_rounds)):
        solve(fitted, knots, spline)
        scatter = robust_scatter(spline.residual, weight[:fitted])
        _adapt(knots, scatter, numbers, spline)
        for i in range(len(weight)):
            variance[i] = spline.doubt[spline.knot[i]]
        for i in range(len(weight)):
            variance[i] += scatter * scatter / weight[i]
        for i in range(fitted):
            allowed, square = trusted * variance[i], spline.residual[i] * spline.residual[i]
            pull[i] = weight[i] * allowed * allowed / (allowed * allowed + square * square)
    subtract(fitted, len(weight), spline)
    return scatter


@inner(reorder=True)
def _describe(c: int, span: slice, knots: int, spline: Spline, templates: Templates) -> float:
    """Fill in what the fit says of curve `c`'s visits and cycle. Return the fit's mean, in spreads."""
    coefficients, middle, power = spline.coefficients, 0.0, 0.0
    for k in range(knots):
        middle += coefficients[k] * (1 / knots)
    value, slope, phase = templates.value[span], templates.slope[span], templates.phase[span]
    residual, sigma, n = templates.residual[span], templates.sigma[span], span.stop - span.start
    for i in range(n):
        knot, after = np.int64(spline.knot[i]), spline.after[i]
        before = 1 - after
        rise = before * before / 2 * (coefficients[knot + 1] - coefficients[knot])
        rise += (0.5 + after * before) * (coefficients[knot + 2] - coefficients[knot + 1])
        rise += after * after / 2 * (coefficients[knot + 3] - coefficients[knot + 2])
        slope[i] = rise * knots
    for i in range(n):
        phase[i] = (spline.knot[i] + spline.after[i]) / knots
    for i in range(n):
        sigma[i] = np.sqrt(spline.variance[i])
    for i in range(n):
        residual[i], value[i] = spline.residual[i], spline.level[i] - spline.residual[i] - middle
        power += value[i] * value[i]
    templates.signal[c] = np.sqrt(power / n + TINY**2)
    for point in range(CYCLE_POINTS):
        k = point * knots // CYCLE_POINTS
        cubics, total = cubics_at(point * knots / CYCLE_POINTS - k), -middle
        for a in range(4):
            total += cubics[a] * coefficients[k + a]
        templates.cycle[c, point] = total
    return middle


@compiled()
def _fit_curves(
    visits: Visits, period: Array, early_share: float, least_visits: float, numbers: Retesting, templates: Templates
) -> None:
    spline = new_spline(longest_curve(visits.offsets))
    for c in range(len(period)):
        span = slice(visits.offsets[c], visits.offsets[c + 1])
        if span.stop - span.start < least_visits or not period[c] > 0:
            continue
        mean, spread = _standardise(visits.level[span], spline.level)
        if not spread > max(1e-12 * abs(mean), 1e-100):
            continue
        fitted = int(early_share * (span.stop - span.start))
        knots = knots_for(fitted, numbers)
        place(visits.time[span], 1 / period[c], knots, spline)
        templates.scatter[c] = _fit_robustly(visits.weight[span], fitted, knots, numbers, spline)
        templates.spread[c], templates.mean[c] = spread, mean + _describe(c, span, knots, spline, templates) * spread


def reference_template(
    time: Array, level: Array, weight: Array, period: float, early_share: float, numbers: Retesting
) -> Templates:
    """Compute `fit_splines` for one curve's visits in plain NumPy."""
    mean, spread = level.mean(), level.std()
    level, phase = (level - mean) / spread, (time - time[0]) / period % 1
    fitted = int(early_share * len(time))
    knots = knots_for(fitted, numbers)
    design = reference_design(phase, knots)

    pull, stiffness = weight, np.full(knots, numbers.first_stiffness * fitted / knots * (knots / 20) ** 4)
    for _ in range(int(numbers.template_rounds)):
        coefficients = reference_solve(design[:fitted], level[:fitted], pull[:fitted], stiffness)
        residual = level - design @ coefficients
        scatter = reference_scatter(residual[:fitted], weight[:fitted])
        bends = np.abs(reference_bends(coefficients))
        stiffness = numbers.stiffness * scatter**2 / (bends**2 + bends.mean() ** 2 + TINY)
        doubt = numbers.bend_doubt * np.maximum(bends, np.roll(bends, -1))
        sigma = np.sqrt(scatter**2 / weight + doubt[(phase * knots).astype(int)] ** 2)
        pull = weight / (1 + (residual / sigma / numbers.trust_sigmas) ** 4)

    def at(phases: Array) -> Array:
        return reference_design(phases, knots) @ coefficients - coefficients.mean()

    value, slope = at(phase), (at(phase + 1e-6) - at(phase - 1e-6)) / 2e-6
    mean, signal = mean + spread * coefficients.mean(), np.sqrt(np.mean(value**2))
    cycle = at(np.arange(CYCLE_POINTS) / CYCLE_POINTS)
    return Templates(value, slope, phase, residual, sigma, spread, mean, signal, np.array(scatter), cycle)
