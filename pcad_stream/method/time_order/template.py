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
_BORDER, _RIGHT = 4, 7  # Columns of `_Spline.normal`.
_TINY = 1e-9  # Of the curve's spread: the least scatter, so that a noiseless curve divides by no zero.


class Templates(NamedTuple):
    """The fit at each visit, in units of its curve's spread (unset with no fit); then some numbers for each curve."""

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

    normal: Array  # A row a knot: its terms with itself and the next three, with the first three, and the right side.
    coefficients: Array
    stiffness: Array  # The penalty on the bend at each knot.
    doubt: Array  # The variance that the spline itself adds after each knot.
    knot: Array  # The first of each visit's four knots,
    after: Array  # how far it lies past the second,
    basis: Array  # and its weight on each, a row a knot.
    level: Array
    pull: Array
    residual: Array
    variance: Array


def fit_templates(visits: Visits, period: Array, tuning: Tuning, early_share: float) -> Templates:
    """Only the first `early_share` of each curve's visits shape its fit."""
    count, curves = len(visits.time), len(period)
    templates = Templates(
        **{name: np.empty(count) for name in ("value", "slope", "phase", "residual", "sigma")},
        **{name: np.full(curves, np.nan) for name in ("spread", "mean", "signal", "scatter")},
        cycle=np.zeros((curves, CYCLE_POINTS)),
    )
    _fit_curves(visits, period, early_share, as_record(tuning), templates)
    return templates


@inner()
def knots_for(visits: int, tuning: Tuning) -> int:
    return min(max(int(visits / tuning.visits_a_knot), LEAST_KNOTS), MOST_KNOTS)


@inner(allocates=True)
def _new_spline(visits: int) -> _Spline:
    return _Spline(
        np.empty((MOST_KNOTS + 3, _RIGHT + 1)),
        np.empty(MOST_KNOTS + 3),
        np.full(MOST_KNOTS, _SLIGHT_STIFFNESS),
        np.empty(MOST_KNOTS + 1),
        np.empty(visits, np.uint32),
        np.empty(visits),
        np.empty((4, visits)),
        np.empty(visits),
        np.empty(visits),
        np.empty(visits),
        np.empty(visits),
    )


@inner(reorder=True)
def _standardise(level: Array, standard: Array) -> tuple[float, float]:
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
def _cubics(after: float) -> tuple[float, float, float, float]:
    """The weights of four knots, at this share of the way from the second to the third."""
    before = 1 - after
    return (
        before * before * before * (1 / 6),
        2 / 3 - after * after * (1 - after / 2),
        2 / 3 - before * before * (1 - before / 2),
        after * after * after * (1 / 6),
    )


@inner()
def _place(time: Array, frequency: float, knots: int, spline: _Spline) -> None:
    knot, after, start = spline.knot, spline.after, time[0]
    for i in range(len(time)):
        cycles = (time[i] - start) * frequency
        position = (cycles - np.floor(cycles)) * knots if (cycles > 0) & (cycles < 1e15) else 0.0
        whole = min(np.floor(position), knots - 1.0)
        knot[i], after[i] = np.int32(whole), position - whole
    first, second, third, fourth = spline.basis[0], spline.basis[1], spline.basis[2], spline.basis[3]
    for i in range(len(time)):
        first[i], second[i], third[i], fourth[i] = _cubics(after[i])


@inner(reorder=True)
def _add_up(n: int, knots: int, spline: _Spline) -> None:
    """The normal equations of a spline that does not close yet: its last three knots stand apart from its first."""
    normal, basis = spline.normal, spline.basis
    normal[: knots + 3] = 0
    for k in range(knots):
        stiffness = spline.stiffness[k]
        normal[k, 0] += stiffness + 1e-9
        normal[k, 1] -= 2 * stiffness
        normal[k, 2] += stiffness
        normal[k + 1, 0] += 4 * stiffness
        normal[k + 1, 1] -= 2 * stiffness
        normal[k + 2, 0] += stiffness
    for i in range(n):
        knot, pull, level = np.int64(spline.knot[i]), spline.pull[i], spline.level[i]
        cubics = (basis[0, i], basis[1, i], basis[2, i], basis[3, i])
        for a in range(4):
            share = pull * cubics[a]
            normal[knot + a, _RIGHT] += share * level
            for b in range(4):
                if b >= a:
                    normal[knot + a, b - a] += share * cubics[b]


@inner(reorder=True)
def _eliminate(knots: int, normal: Array) -> None:
    """Gauss's method on all but the first three knots and the last three, which close the cycle. It keeps the band."""
    for k in range(3):
        for step in range(3 - k, 4):
            normal[k + step, _BORDER + k], normal[k, step] = normal[k, step], 0.0
    for k in range(3, knots):
        row = normal[k]
        inverse = 1 / max(row[0], 1e-12)
        band, rest = (row[1], row[2], row[3]), (row[_BORDER], row[_BORDER + 1], row[_BORDER + 2], row[_RIGHT])
        row[0] = inverse
        for a in range(3):
            below, factor = normal[k + 1 + a], band[a] * inverse
            top, top_factor = normal[a], rest[a] * inverse
            for b in range(3):
                if b >= a:
                    below[b - a] -= factor * band[b]
                    top[b - a] -= top_factor * rest[b]
            for b in range(4):
                below[_BORDER + b] -= factor * rest[b]
            top[_RIGHT] -= top_factor * rest[3]


@inner()
def _closed(normal: Array, knots: int, a: int, b: int) -> float:
    """The term that joins two of the first three knots, which are the last three as well."""
    return normal[a, b - a] + normal[knots + a, b - a] + normal[knots + a, _BORDER + b] + normal[knots + b, _BORDER + a]


@inner(reorder=True)
def _close_cycle(knots: int, normal: Array) -> tuple[float, float, float]:
    """The first three coefficients."""
    aa, ab, ac = _closed(normal, knots, 0, 0), _closed(normal, knots, 0, 1), _closed(normal, knots, 0, 2)
    bb, bc, cc = _closed(normal, knots, 1, 1), _closed(normal, knots, 1, 2), _closed(normal, knots, 2, 2)
    a, b, c = normal[0, _RIGHT], normal[1, _RIGHT], normal[2, _RIGHT]
    a, b, c = a + normal[knots, _RIGHT], b + normal[knots + 1, _RIGHT], c + normal[knots + 2, _RIGHT]
    over_aa = 1 / max(aa, 1e-12)
    bb, bc, b = bb - ab * ab * over_aa, bc - ab * ac * over_aa, b - ab * a * over_aa
    over_bb = 1 / max(bb, 1e-12)
    third = (c - ac * a * over_aa - bc * b * over_bb) / max(cc - ac * ac * over_aa - bc * bc * over_bb, 1e-12)
    second = (b - bc * third) * over_bb
    return (a - ab * second - ac * third) * over_aa, second, third


@inner(reorder=True)
def _solve(n: int, knots: int, spline: _Spline) -> None:
    """Penalised least squares with the weights in `pull`. Leaves the coefficients, and the residuals."""
    normal, coefficients = spline.normal, spline.coefficients
    _add_up(n, knots, spline)
    _eliminate(knots, normal)
    first, second, third = one_on, two_on, three_on = _close_cycle(knots, normal)
    coefficients[0], coefficients[1], coefficients[2] = first, second, third
    coefficients[knots], coefficients[knots + 1], coefficients[knots + 2] = first, second, third
    for k in range(knots - 1, 2, -1):
        row = normal[k]
        right = row[_RIGHT] - row[_BORDER] * first - row[_BORDER + 1] * second - row[_BORDER + 2] * third
        coefficients[k] = (right - row[3] * three_on - row[2] * two_on - row[1] * one_on) * row[0]
        one_on, two_on, three_on = coefficients[k], one_on, two_on
    _subtract(0, n, spline)


@inner(reorder=True)
def _subtract(first: int, last: int, spline: _Spline) -> None:
    for i in range(max(first, 0), last):
        fitted, knot = 0.0, np.int64(spline.knot[i])
        for a in range(4):
            fitted += spline.basis[a, i] * spline.coefficients[knot + a]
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


@inner(reorder=True)
def _adapt(knots: int, scatter: float, tuning: Tuning, spline: _Spline) -> None:
    """Where the curve turns sharply, the spline may bend more, and is itself in doubt."""
    bends, usual = spline.doubt, 0.0
    for k in range(knots + 1):
        bends[k] = abs(_bend(spline.coefficients, k))
    for k in range(knots):
        usual += bends[k]
    least, scale = (usual / knots) ** 2 + _TINY, tuning.stiffness * scatter**2
    for k in range(knots):
        spline.stiffness[k] = scale / (bends[k] * bends[k] + least)
    for k in range(knots):
        spline.doubt[k] = (tuning.bend_doubt * max(bends[k], bends[k + 1])) ** 2


@inner()
def _fit_robustly(weight: Array, fitted: int, knots: int, tuning: Tuning, spline: _Spline) -> float:
    """Each round trusts the far visits less. Only the first `fitted` visits pull. Returns the scatter."""
    pull, variance, trusted = spline.pull, spline.variance, tuning.trust_sigmas**2
    for i in range(fitted):
        pull[i] = weight[i]
    spline.stiffness[:knots] = tuning.first_stiffness * fitted / knots * (knots / 20) ** 4
    scatter = 1.0
    for _ in range(int(tuning.template_rounds)):
        _solve(fitted, knots, spline)
        scatter = _scatter(spline.residual, weight[:fitted])
        _adapt(knots, scatter, tuning, spline)
        for i in range(len(weight)):
            variance[i] = spline.doubt[spline.knot[i]]
        for i in range(len(weight)):
            variance[i] += scatter * scatter / weight[i]
        for i in range(fitted):
            allowed, square = trusted * variance[i], spline.residual[i] * spline.residual[i]
            pull[i] = weight[i] * allowed * allowed / (allowed * allowed + square * square)
    _subtract(fitted, len(weight), spline)
    return scatter


@inner(reorder=True)
def _describe(c: int, own: slice, knots: int, spline: _Spline, templates: Templates) -> float:
    """Fill in what the fit says of each visit and of the cycle. Returns its mean."""
    coefficients, middle, power = spline.coefficients, 0.0, 0.0
    for k in range(knots):
        middle += coefficients[k] * (1 / knots)
    value, slope, phase = templates.value[own], templates.slope[own], templates.phase[own]
    residual, sigma, n = templates.residual[own], templates.sigma[own], own.stop - own.start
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
    templates.signal[c] = np.sqrt(power / n + _TINY**2)
    for point in range(CYCLE_POINTS):
        k = point * knots // CYCLE_POINTS
        cubics, total = _cubics(point * knots / CYCLE_POINTS - k), -middle
        for a in range(4):
            total += cubics[a] * coefficients[k + a]
        templates.cycle[c, point] = total
    return middle


@compiled()
def _fit_curves(visits: Visits, period: Array, early_share: float, tuning: Tuning, templates: Templates) -> None:
    most = 0
    for c in range(len(period)):
        most = max(most, visits.offsets[c + 1] - visits.offsets[c])
    spline = _new_spline(most)
    for c in range(len(period)):
        own = slice(visits.offsets[c], visits.offsets[c + 1])
        if own.stop - own.start < tuning.least_visits:
            continue
        mean, spread = _standardise(visits.level[own], spline.level)
        if not spread > max(1e-12 * abs(mean), 1e-100):
            continue
        fitted = int(early_share * (own.stop - own.start))
        knots = knots_for(fitted, tuning)
        _place(visits.time[own], 1 / period[c], knots, spline)
        templates.scatter[c] = _fit_robustly(visits.weight[own], fitted, knots, tuning, spline)
        templates.spread[c], templates.mean[c] = spread, mean + _describe(c, own, knots, spline, templates) * spread


@inner()
def _fit_plainly(time: Array, level: Array, weight: Array, frequency: float, knots: int, spline: _Spline) -> None:
    for i in range(len(time)):
        spline.level[i], spline.pull[i] = level[i], weight[i]
    _place(time, frequency, knots, spline)
    _solve(len(time), knots, spline)


@compiled()
def left_at(time: Array, levels: Array, weight: Array, frequency: float, knots: int) -> Array:
    """The residuals of a plain fit to each row of `levels`."""
    spline, left = _new_spline(len(time)), np.empty(levels.shape)
    for row in range(len(levels)):
        _fit_plainly(time, levels[row], weight, frequency, knots, spline)
        for i in range(len(time)):
            left[row, i] = spline.residual[i]
    return left


@inner(reorder=True)
def _squares(time: Array, level: Array, weight: Array, frequency: float, knots: int, spline: _Spline) -> float:
    _fit_plainly(time, level, weight, frequency, knots, spline)
    total = 0.0
    for i in range(len(time)):
        total += weight[i] * spline.residual[i] ** 2
    return total


@compiled()
def squares_at(time: Array, level: Array, weight: Array, frequencies: Array, knots: int) -> Array:
    """The weighted squared residuals of a plain fit at each frequency: quick, for choosing which to fit well."""
    spline, squares = _new_spline(len(time)), np.empty(len(frequencies))
    for trial in range(len(frequencies)):
        squares[trial] = _squares(time, level, weight, frequencies[trial], knots, spline)
    return squares


@compiled()
def polish(time: Array, level: Array, weight: Array, frequency: float, knots: int) -> float:
    """The frequency nearby with the best plain fit."""
    spline = _new_spline(len(time))
    least = _squares(time, level, weight, frequency, knots, spline)
    for reach in (0.2, 0.04):  # In cycles over the whole span.
        middle = frequency
        for step in (-1.0, -0.5, 0.5, 1.0):
            trial = middle + step * reach / (time[-1] - time[0])
            squares = _squares(time, level, weight, trial, knots, spline)
            if squares < least:
                least, frequency = squares, trial
    return frequency


@inner(reorder=True)
def _misfit(weight: Array, knots: int, spline: _Spline) -> float:
    """Go on from a plain fit to one with heavy-tailed errors. Returns minus its log likelihood."""
    n, residual = len(weight), spline.residual
    variance = _scatter(residual, weight) ** 2
    for step in range(4):
        if step:
            _solve(n, knots, spline)
        total = 0.0
        for i in range(n):
            square = weight[i] * residual[i] ** 2
            trust = (_FREEDOM + 1) * variance / (_FREEDOM * variance + square)
            spline.pull[i] = weight[i] * trust
            total += trust * square
        variance = max(total / n, _TINY**2)
    logs, product, scale = 0.0, 1.0, 1 / (variance * _FREEDOM)
    for i in range(n):  # One logarithm serves for many visits.
        product *= 1 + weight[i] * residual[i] ** 2 * scale
        if product > 1e100:
            logs, product = logs + np.log(product), 1.0
    return n / 2 * np.log(variance) + (_FREEDOM + 1) / 2 * (logs + np.log(product))


@compiled()
def best_fit_at(
    time: Array, level: Array, weight: Array, frequency: float, knots: Array, costs: Array
) -> tuple[float, int, Array]:
    """Among these numbers of knots, each with its cost: the least misfit with its cost, whose it is, its residuals."""
    spline, residuals = _new_spline(len(time)), np.empty(len(time))
    least, best = np.inf, 0
    for choice in range(len(knots)):
        _fit_plainly(time, level, weight, frequency, knots[choice], spline)
        cost = _misfit(weight, knots[choice], spline) + costs[choice]
        if choice == 0 or cost < least:
            least, best = cost, choice
            for i in range(len(time)):
                residuals[i] = spline.residual[i]
    return least, best, residuals
