"""A periodic spline through a curve's visits, which a few wild ones do not bend.

A spline and not a Fourier series, since each visit touches four of its terms and a fit is therefore linear in both.
"""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.arrays import Array, compiled, inner
from pcad_stream.method.time_order.visits import Visits
from pcad_stream.method.tuning import Tuning, as_record

LEAST_KNOTS, MOST_KNOTS = 8, 64
CYCLE_POINTS = 64
_SLIGHT_STIFFNESS = 0.003  # Keeps a spline tame across gaps in phase.
_FREEDOM = 5.0
_TINY = 1e-9  # Of the curve's spread: the least scatter, so that a noiseless curve divides by no zero.


class Templates(NamedTuple):
    """The fit at each visit, in units of its curve's spread; then some numbers for each curve."""

    value: Array  # About its mean.
    slope: Array  # For a cycle.
    phase: Array
    residual: Array
    sigma: Array  # What the residual of an ordinary visit would be here.
    spread: Array  # Of the curve's visits, in their own units; NaN if there is no fit.
    mean: Array
    signal: Array  # The root mean square of `value`.
    scatter: Array  # Of a visit of unit weight.
    cycle: Array  # `value` at `CYCLE_POINTS` even phases.


class _Spline(NamedTuple):
    """Room for one fit."""

    normal: Array
    coefficients: Array
    stiffness: Array  # The penalty on the bend at each knot.
    knot: Array  # The first of each visit's four knots,
    after: Array  # how far it lies past the second,
    basis: Array  # and its weight on each.
    level: Array
    pull: Array
    residual: Array
    sigma: Array


def fit_templates(visits: Visits, period: Array, tuning: Tuning, early_share: float) -> Templates:
    """Only the first `early_share` of each curve's visits shape its fit."""
    count, curves = len(visits.time), len(period)
    templates = Templates(
        **{name: np.zeros(count) for name in ("value", "slope", "phase", "residual", "sigma")},
        **{name: np.full(curves, np.nan) for name in ("spread", "mean", "signal", "scatter")},
        cycle=np.zeros((curves, CYCLE_POINTS)),
    )
    _fit_curves(visits, period, early_share, as_record(tuning), templates)
    return templates


@inner()
def knots_for(visits: int, tuning: Tuning) -> int:
    return min(max(int(visits / tuning.visits_a_knot), LEAST_KNOTS), MOST_KNOTS)


@inner()
def _new_spline(visits: int) -> _Spline:
    return _Spline(
        np.empty((MOST_KNOTS, MOST_KNOTS)),
        np.empty(MOST_KNOTS + 3),
        np.empty(MOST_KNOTS),
        np.empty(visits, np.uint32),
        np.empty(visits),
        np.empty((visits, 4)),
        np.empty(visits),
        np.empty(visits),
        np.empty(visits),
        np.empty(visits),
    )


@inner(reorder=True)
def _standardise(level: Array, standard: Array) -> tuple[float, float]:
    mean = squares = 0.0
    for i in range(len(level)):
        mean += (level[i] - level[0]) / len(level)
    mean += level[0]
    for i in range(len(level)):
        squares += (level[i] - mean) ** 2
    spread = np.sqrt(squares / len(level))
    for i in range(len(level)):
        standard[i] = (level[i] - mean) / spread
    return mean, spread


@inner()
def _cubics(after: float) -> tuple[float, float, float, float]:
    """The weights of four knots, at this share of the way from the second to the third."""
    before = 1 - after
    return (
        before * before * before / 6,
        2 / 3 - after * after * (1 - after / 2),
        2 / 3 - before * before * (1 - before / 2),
        after * after * after / 6,
    )


@inner()
def _place(time: Array, frequency: float, knots: int, spline: _Spline) -> None:
    knot, basis = spline.knot, spline.basis
    for i in range(len(time)):
        cycles = (time[i] - time[0]) * frequency
        position = (cycles - np.floor(cycles)) * knots if 0 < cycles < 1e15 else 0.0
        knot[i] = min(int(position), knots - 1)
        spline.after[i] = position - knot[i]
        basis[i, 0], basis[i, 1], basis[i, 2], basis[i, 3] = _cubics(spline.after[i])


@inner(reorder=True)
def _solve(n: int, knots: int, spline: _Spline) -> None:
    """Penalised least squares with the weights in `pull`. Leaves the coefficients, and the residuals."""
    normal, right, basis = spline.normal, spline.coefficients, spline.basis
    bands = np.zeros((knots + 3, 4))  # bands[k, d] joins knot k to knot k + d.
    right[: knots + 3] = 0
    for i in range(n):
        knot, pull = spline.knot[i], spline.pull[i]
        for a in range(4):
            share = pull * basis[i, a]
            right[knot + a] += share * spline.level[i]
            for b in range(a, 4):
                bands[knot + a, b - a] += share * basis[i, b]
    for k in range(knots):
        stiffness = spline.stiffness[k]
        bands[k, 0] += stiffness + 1e-9
        bands[k, 1] -= 2 * stiffness
        bands[k, 2] += stiffness
        bands[k + 1, 0] += 4 * stiffness
        bands[k + 1, 1] -= 2 * stiffness
        bands[k + 2, 0] += stiffness
    for k in range(3):
        right[k] += right[knots + k]
        for d in range(4):
            bands[k, d] += bands[knots + k, d]
    # Cholesky's method on the lower triangle: a band, and three full rows where the cycle closes.
    for row in range(knots - 3, knots):
        normal[row, :knots] = 0
    for k in range(knots):
        for d in range(4):
            if k + d < knots:
                normal[k + d, k] = bands[k, d]
            else:
                normal[k, k + d - knots] = bands[k, d]
    for row in range(knots):
        first = max(row - 3, 0) if row < knots - 3 else 0
        for column in range(first, row + 1):
            total = normal[row, column]
            for k in range(max(first, column - 3) if column < knots - 3 else first, column):
                total -= normal[row, k] * normal[column, k]
            normal[row, column] = total * normal[column, column] if column < row else 1 / np.sqrt(max(total, 1e-12))
        for k in range(first, row):
            right[row] -= normal[row, k] * right[k]
        right[row] *= normal[row, row]
    for row in range(knots - 1, -1, -1):
        right[row] *= normal[row, row]
        for k in range(max(row - 3, 0) if row < knots - 3 else 0, row):
            right[k] -= normal[row, k] * right[row]
    for k in range(3):
        right[knots + k] = right[k]
    for i in range(n):
        fitted = 0.0
        for a in range(4):
            fitted += basis[i, a] * right[spline.knot[i] + a]
        spline.residual[i] = spline.level[i] - fitted


@inner(reorder=True)
def _scatter(residual: Array, weight: Array) -> float:
    """A standard deviation that a fifth of the visits, however wild, cannot so much as double."""
    mean = 1e100
    for _ in range(4):
        limit, total = 3 * mean, 0.0
        for i in range(len(weight)):
            square = weight[i] * residual[i] ** 2
            total += square if square < limit else limit
        mean = total / len(weight)
    return max(np.sqrt(mean / 0.82), _TINY)


@inner()
def _bend(coefficients: Array, k: int) -> float:
    return coefficients[k] - 2 * coefficients[k + 1] + coefficients[k + 2]


@inner()
def _variance(knot: int, coefficients: Array, noise: float, tuning: Tuning) -> float:
    """Where the curve turns sharply, the spline itself is in doubt."""
    bend = max(abs(_bend(coefficients, knot)), abs(_bend(coefficients, knot + 1)))
    return noise + (tuning.bend_doubt * bend) ** 2


@inner()
def _extend(weight: Array, fitted: int, scatter: float, tuning: Tuning, spline: _Spline) -> None:
    """Give the visits after the fitted ones their residuals too."""
    for i in range(fitted, len(weight)):
        spline.residual[i] = spline.level[i]
        for a in range(4):
            spline.residual[i] -= spline.basis[i, a] * spline.coefficients[spline.knot[i] + a]
        spline.sigma[i] = np.sqrt(_variance(spline.knot[i], spline.coefficients, scatter**2 / weight[i], tuning))


@inner()
def _fit_robustly(weight: Array, knots: int, tuning: Tuning, spline: _Spline) -> float:
    """Each round trusts the far visits less, and lets the spline bend more where it had to. Returns the scatter."""
    n, coefficients = len(weight), spline.coefficients
    for i in range(n):
        spline.pull[i] = weight[i]
    spline.stiffness[:knots] = tuning.first_stiffness * n / knots * (knots / 20) ** 4
    scatter = 1.0
    for _ in range(int(tuning.template_rounds)):
        _solve(n, knots, spline)
        scatter = _scatter(spline.residual, weight)
        usual_bend = 0.0
        for k in range(knots):
            usual_bend += abs(_bend(coefficients, k)) / knots
        for k in range(knots):
            spline.stiffness[k] = tuning.stiffness * scatter**2 / (_bend(coefficients, k) ** 2 + usual_bend**2 + _TINY)
        for i in range(n):
            variance = _variance(spline.knot[i], coefficients, scatter**2 / weight[i], tuning)
            spline.sigma[i] = np.sqrt(variance)
            spline.pull[i] = weight[i] / (1 + (spline.residual[i] ** 2 / variance / tuning.trust_sigmas**2) ** 2)
    return scatter


@compiled()
def _fit_curves(visits: Visits, period: Array, early_share: float, tuning: Tuning, templates: Templates) -> None:
    spline = _new_spline(len(visits.time))
    for c in range(len(period)):
        first, last = visits.offsets[c], visits.offsets[c + 1]
        n = last - first
        if n < tuning.least_visits:
            continue
        mean, spread = _standardise(visits.level[first:last], spline.level)
        if not spread > max(1e-12 * abs(mean), 1e-100):
            continue
        fitted = int(early_share * n)
        knots = knots_for(fitted, tuning)
        _place(visits.time[first:last], 1 / period[c], knots, spline)
        templates.scatter[c] = _fit_robustly(visits.weight[first : first + fitted], knots, tuning, spline)
        _extend(visits.weight[first:last], fitted, templates.scatter[c], tuning, spline)
        coefficients = spline.coefficients
        middle = coefficients[:knots].sum() / knots
        templates.spread[c], templates.mean[c] = spread, mean + middle * spread
        power = _TINY**2
        for i in range(n):
            k = spline.knot[i]
            after = spline.after[i]
            before = 1 - after
            rise = before**2 / 2 * (coefficients[k + 1] - coefficients[k])
            rise += (0.5 + after * before) * (coefficients[k + 2] - coefficients[k + 1])
            rise += after**2 / 2 * (coefficients[k + 3] - coefficients[k + 2])
            templates.value[first + i] = spline.level[i] - spline.residual[i] - middle
            templates.slope[first + i] = rise * knots
            templates.phase[first + i] = (k + after) / knots
            templates.residual[first + i] = spline.residual[i]
            templates.sigma[first + i] = spline.sigma[i]
            power += templates.value[first + i] ** 2 / n
        templates.signal[c] = np.sqrt(power)
        for point in range(CYCLE_POINTS):
            k = point * knots // CYCLE_POINTS
            weights = _cubics(point * knots / CYCLE_POINTS - k)
            templates.cycle[c, point] = -middle
            for a in range(4):
                templates.cycle[c, point] += weights[a] * coefficients[k + a]


@inner()
def _plain_spline(level: Array, weight: Array) -> _Spline:
    spline = _new_spline(len(level))
    for i in range(len(level)):
        spline.level[i], spline.pull[i] = level[i], weight[i]
    spline.stiffness[:] = _SLIGHT_STIFFNESS
    return spline


@compiled()
def left_at(time: Array, level: Array, weight: Array, frequency: float, knots: int) -> Array:
    """The residuals of a plain fit."""
    spline = _plain_spline(level, weight)
    _place(time, frequency, knots, spline)
    _solve(len(time), knots, spline)
    return spline.residual


@compiled()
def squares_at(time: Array, level: Array, weight: Array, frequencies: Array, knots: int) -> Array:
    """The weighted squared residuals of a plain fit at each frequency: quick, for choosing which to fit well."""
    spline, squares = _plain_spline(level, weight), np.zeros(len(frequencies))
    for trial in range(len(frequencies)):
        _place(time, frequencies[trial], knots, spline)
        _solve(len(time), knots, spline)
        for i in range(len(time)):
            squares[trial] += weight[i] * spline.residual[i] ** 2
    return squares


@compiled()
def misfit_at(time: Array, level: Array, weight: Array, frequency: float, knots: int) -> tuple[float, Array]:
    """Minus the log likelihood of a fit with heavy-tailed errors, and its residuals. Every knot is free."""
    n = len(time)
    spline = _plain_spline(level, weight)
    _place(time, frequency, knots, spline)
    variance = 0.0
    for step in range(4):
        _solve(n, knots, spline)
        if step == 0:
            variance = _scatter(spline.residual, weight) ** 2
        total = 0.0
        for i in range(n):
            square = weight[i] * spline.residual[i] ** 2
            trust = (_FREEDOM + 1) / (_FREEDOM + square / variance)
            spline.pull[i] = weight[i] * trust
            total += trust * square
        variance = max(total / n, _TINY**2)
    misfit = n / 2 * np.log(variance)
    for i in range(n):
        misfit += (_FREEDOM + 1) / 2 * np.log(1 + weight[i] * spline.residual[i] ** 2 / variance / _FREEDOM)
    return misfit, spline.residual
