"""The one fitter of a description: Gauss and Newton's method, with a normal prior on every number that is free.

Its *evidence* is the log likelihood with those numbers integrated out, so a term that explains too little lowers it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pcad_stream.method.describe.noise import (
    FREEDOM,
    NIGHTLY,
    OF_MEAN,
    WHITE,
    Filter,
    fit_noise,
    gains_from_wander,
    likelihood,
    new_filter,
    reference_filter,
    set_loadings,
    whiten,
)
from pcad_stream.method.describe.terms import (
    AMPLITUDE_STEP,
    CYCLES,
    DRIFT,
    FREQUENCY,
    FREQUENCY_STEP,
    RESIDUAL,
    SLOPE,
    WAVE,
    evaluate,
    shape_at,
)
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner
from pcad_stream.method.numerics.design import fill_products, padded_square, padded_zeros
from pcad_stream.method.numerics.lanes import DOUBLES, load, store
from pcad_stream.method.points.series import FitPoints

WANDER = -1
RARITY = 4.0  # Few stars have any one further term, so each costs this much evidence.
IN_DOUBT = 3.0  # Two fits whose evidence differs by less than this cannot be told apart.
_ROUNDS = 6
_SETTLED = 0.2  # A fit has settled when its next step would gain less evidence than this.
_NOISE_SETTLED = 3.0  # The noise is fitted again only while it, or the values, still gain this much.
_CENTRING = 1e6  # This is the precision with which the shape's mean over the cycle is held to zero.
_LEAST_BEND, _BEND_FREEDOM = 1e-3, 3.0
_BEND = (1.0, -2.0, 1.0)
_INVERTED = 2.0  # An amplitude that is this many sigmas below zero is surely negative.
_NO_DOUBTS = np.empty(0)


class Terms(NamedTuple):
    """Which terms a fit has, and where it starts. `terms.py` gives the place of each number."""

    values: Array
    centres: Array  # Each value's prior has a centre and a width.
    widths: Array  # A value with a width of zero is not fitted. The knots' coefficients have `bend` instead.
    knots: Array  # These are the phases of the shape's knots, rising from zero.
    bands: int
    bend: float  # The usual second difference of the coefficients. With zero, the shape is not fitted.
    noise: Array
    memory: float  # The days over which a wander forgets its past.

    def freeing(self, free: Mapping[int, tuple[float, float, float]], fixed: dict[int, float] | None = None) -> "Terms":
        """Return these terms with more values to be fitted.

        By place, `free` gives a value's start, and the centre and the width of its prior. `fixed` moves a value and its
        prior's centre, and frees nothing.
        """
        values, centres, widths = self.values.copy(), self.centres.copy(), self.widths.copy()
        for place, (start, centre, width) in free.items():
            values[place], centres[place], widths[place] = start, centre, width
        for place, value in (fixed or {}).items():
            values[place] = centres[place] = value
        return self._replace(values=values, centres=centres, widths=widths)

    def holding(self, *places: int) -> "Terms":
        """Return the same values, of which only the shape and those at `places` are fitted."""
        widths = np.zeros_like(self.widths)
        widths[list(places)] = self.widths[list(places)]
        return self._replace(widths=widths)

    def shape(self, cycles: Array) -> Array:
        return shape_at(self.knots, self.values[None, -len(self.knots) :], cycles)[0]

    def evaluated(self, points: FitPoints) -> Array:
        """Return the (4, points) array of `evaluate` for these values, with no fitting."""
        nowhere = np.zeros(len(self.values), np.int64)
        return evaluate(points, self.knots, self.values, self.bands, nowhere, np.empty((len(points.time), 1)))


@dataclass(frozen=True)
class Fit:
    """The fitted terms, with their evidence, their covariance and what they leave of each point."""

    points: FitPoints
    terms: Terms
    evidence: float
    free: Array  # The places of the values that were fitted.
    covariance: Array  # It is (free, free).
    evaluated: Array  # This is the (4, points) array of `evaluate`.
    whitened: Array  # The residuals, as `whiten` leaves them.
    kalman: Filter

    @property
    def values(self) -> Array:
        return self.terms.values

    @property
    def frequency(self) -> float:
        return float(self.values[FREQUENCY])

    @property
    def residual(self) -> Array:
        return self.evaluated[RESIDUAL]

    @property
    def wave(self) -> Array:
        return self.evaluated[WAVE]

    @property
    def slope(self) -> Array:
        return self.evaluated[SLOPE]

    @property
    def cycles(self) -> Array:
        return self.evaluated[CYCLES]

    @property
    def shares(self) -> Array:
        """Each band's amplitude, as a multiple of the fullest band's."""
        return self.values[-len(self.terms.knots) - self.terms.bands : -len(self.terms.knots)]

    @cached_property
    def share(self) -> Array:
        """The amplitude of each point's band, as a multiple of the fullest band's."""
        return self.shares[self.points.band]

    @cached_property
    def variance(self) -> Array:
        """The variance of each point about the fit, leaving out the slow wander."""
        return self.terms.noise[WHITE] * self.points.variance + self.terms.noise[NIGHTLY]

    @cached_property
    def misfits(self) -> Array:
        """Minus the log likelihood of each point, leaving out the part that depends only on the size of its noise."""
        return -(FREEDOM + 1) / 2 * np.log1p(np.fmax(-(self.whitened**2) / (FREEDOM + 1), -1 + 1e-10))

    def error(self, place: int) -> float:
        [row] = np.flatnonzero(self.free == place)
        return float(np.sqrt(self.covariance[row, row]))

    def draws(self, count: int) -> Array:
        """Return a (1 + count, values) array: the fitted values, and then random ones that the points allow.

        The random rows are seeded, so a star's errors are always the same.
        """
        errors = np.sqrt(self.covariance.diagonal())
        sizes, axes = np.linalg.eigh(self.covariance / np.outer(errors, errors))
        # A symmetric root does not depend on the signs that the axes happen to have.
        root = axes * np.sqrt(sizes.clip(0)) @ axes.T * errors
        drawn = np.tile(self.values, (count + 1, 1))
        drawn[1:, self.free] += np.random.default_rng(0).normal(size=(count, len(self.free))) @ root
        return drawn


class Proposal(NamedTuple):
    """A fit with one more term, which competes with other such fits."""

    fit: Fit
    place: int  # Of the term's first value; or WANDER, which is a part of the noise.
    evidence: float  # This is the fit's, less the cost of the trials that it took to find the term.
    rival: float | None = None  # The frequency of an alias, or the size of a drift, that fits nearly as well.


def fit(
    points: FitPoints, terms: Terms, rounds: int = _ROUNDS, doubted: Array | None = None, fits_noise: bool = True
) -> Fit:
    """Fit the free values of `terms` to the points, and the sizes of the noise too if `fits_noise` is set.

    `doubted` has a value for each point. If it is given, the first round weighs the points by it and not by their
    residuals.
    """
    values, centres, widths, knots, bands, bend, noise, memory = terms
    is_free = widths > 0
    is_free[-len(knots) :] = bend > 0
    free, values, noise = is_free.nonzero()[0], values.copy(), noise.copy()
    terms = Terms(values, centres, widths, knots, bands, bend, noise, memory)
    doubted = _NO_DOUBTS if doubted is None else doubted
    evidence, bend, covariance, evaluated, whitened, kalman = _improve(points, terms, free, doubted, rounds, fits_noise)
    terms = Terms(values, centres, widths, knots, bands, bend, noise, memory)
    evidence = evidence if abs(evidence) < np.inf else -np.inf
    return Fit(points, terms, evidence, free, covariance, evaluated, whitened, kalman)


@inner(reorder=True)
def _add_prior(terms: Terms, free: Array, bend: float, normal: Array) -> float:
    """Add the priors to the normal equations, whose last row is their right side. Returns their log density."""
    size, values, knots = len(free), terms.values, terms.knots
    count, density, right = len(knots) if bend else 0, 0.0, normal[len(free)]
    first, coefficients = size - count, values[len(values) - count :]
    for j in range(first):
        width, off = terms.widths[free[j]], values[free[j]] - terms.centres[free[j]]
        normal[j, j], right[j] = normal[j, j] + 1 / width**2, right[j] - off / width**2
        density -= (off / width) ** 2 / 2 + np.log(width)
    mean = 0.0
    for k in range(count):
        mean += _reach(knots, k) * coefficients[k]
    for k in range(count):
        bent = _bend_at(coefficients, k)
        stiffness = _stiffness(bent, bend)
        density += (_BEND_FREEDOM + 1) / 2 * np.log(stiffness * bend**2 * _BEND_FREEDOM / (_BEND_FREEDOM + 1))
        for a in range(3):
            right[first + (k + a) % count] -= _BEND[a] * bent * stiffness
            for b in range(3):
                normal[first + (k + a) % count, first + (k + b) % count] += _BEND[a] * _BEND[b] * stiffness
        centring = _CENTRING * _reach(knots, k)
        right[first + k] -= centring * mean
        for other in range(count):
            normal[first + k, first + other] += centring * _reach(knots, other)
    return density + (1.5 * np.log(count) + np.log(_CENTRING) / 2 - (count - 1) * np.log(bend) if count else 0.0)


@inner(reorder=True)
def _reach(knots: Array, k: int) -> float:
    """Return the weight of coefficient `k` in the shape's mean over the cycle."""
    apart = knots[k + 1 if k + 1 < len(knots) else 0] - knots[k - 3]
    return (apart + (apart <= 0)) / 4


@inner(reorder=True)
def _bend_at(coefficients: Array, k: int) -> float:
    count = len(coefficients)
    return coefficients[k] - 2 * coefficients[(k + 1) % count] + coefficients[(k + 2) % count]


@inner(reorder=True)
def _stiffness(bend: float, usual: float) -> float:
    """Return the precision of a bend's prior. Its tails are heavy, since an eclipse is sharp and the rest is flat."""
    return (_BEND_FREEDOM + 1) / (_BEND_FREEDOM * usual**2 + bend**2)


@inner()
def _sweep(normal: Array, size: int) -> float:
    """Invert the first `size` rows and columns in place, and return their log determinant.

    Row and column `size` hold the right side, and become the solution.
    """
    width, logs = normal.shape[1], 0.0
    for pivot in range(size):
        inverse = 1 / max(normal[pivot, pivot], 1e-30)
        logs -= np.log(inverse)
        for row in range(size + 1):
            if row != pivot:
                factor = normal[row, pivot] * inverse
                for k in range(0, width, DOUBLES):
                    at = row * width + k
                    store(normal, at, load(normal, at) - factor * load(normal, pivot * width + k))
                normal[row, pivot] = -factor
        for k in range(pivot * width, (pivot + 1) * width, DOUBLES):
            store(normal, k, inverse * load(normal, k))
        normal[pivot, pivot] = inverse
    return logs


@inner(reorder=True)
def _settle_bend(terms: Terms, free: Array, bend: float, covariance: Array) -> tuple[float, float]:
    """Return the usual bend with the most evidence, by MacKay's step, and the effective number of fitted values."""
    count = len(terms.knots) if bend else 0
    first, coefficients = len(free) - count, terms.values[len(terms.values) - count :]
    fixed, of_shape, squares = 0.0, count - 1.0, 0.0
    for j in range(first):
        fixed += 1 - covariance[j, j] / terms.widths[free[j]] ** 2
    for k in range(count):
        bent = _bend_at(coefficients, k)
        stiffness = _stiffness(bent, bend)
        squares += (bent * bend) ** 2 * stiffness
        for a in range(3):
            for b in range(3):
                both = covariance[first + (k + a) % count, first + (k + b) % count]
                of_shape -= _BEND[a] * _BEND[b] * both * stiffness
    return (max(np.sqrt(squares / max(of_shape, 0.1)), _LEAST_BEND), fixed + of_shape) if count else (0.0, fixed)


@compiled(reorder=True)
def _improve(
    points: FitPoints, terms: Terms, free: Array, doubted: Array, rounds: int, fits_noise: bool
) -> tuple[float, float, Array, Array, Array, Filter]:
    """Improve the values and the noise of `terms` in place.

    Returns the evidence, the usual bend, and the last four fields of a `Fit`.
    """
    size, values, kalman = len(free), terms.values, new_filter(points.time, terms.memory)
    # The residuals are the column after those of the free values. A last one takes what is written for the others.
    column, columns = np.full(len(values), size + 1), padded_zeros(len(points.time), size + 2)
    for j in range(size):
        column[free[j]] = j
    normal, step, evenly = padded_square(size + 1), np.zeros(size), np.ones(len(points.time))
    bend, fitted, best, evidence, evaluated = terms.bend, size / 2, -np.inf, -np.inf, np.empty((0, 0))
    promised, of_noise = 0.0, np.inf
    for turn in range(rounds):
        evaluated = evaluate(points, terms.knots, values, terms.bands, column, columns)
        powers = set_loadings(evaluated, kalman)
        is_guess = turn == 0 and len(doubted) > 0
        if fits_noise and turn and max(promised, of_noise) > _NOISE_SETTLED:
            of_noise = fit_noise(evaluated[RESIDUAL], points.variance, terms.noise, fitted, powers, kalman)
        evidence = likelihood(doubted if is_guess else evaluated[RESIDUAL], points.variance, terms.noise, kalman)
        for i in range(len(columns)):
            columns[i, size] = evaluated[RESIDUAL, i]
        whiten(columns, kalman)
        fill_products(columns, evenly, normal)
        for j in range(size + 1):
            for k in range(j):
                normal[j, k] = normal[k, j]
        evidence += _add_prior(terms, free, bend, normal)
        for j in range(size):
            normal[j, size] = normal[size, j]
        squares = normal[size, size]
        evidence -= _sweep(normal, size) / 2
        promised = (squares - normal[size, size]) / 2
        is_settled = turn > 0 and promised < _SETTLED and evidence > best - 1
        if turn == rounds - 1 and not is_settled:
            break
        has_overshot = not evidence > best - 1
        for j in range(size):
            step[j] = step[j] / 2 if has_overshot else normal[j, size]
            if free[j] == FREQUENCY and not has_overshot:  # With few cycles, a whole step could pass zero.
                step[j] = max(step[j], -values[FREQUENCY] / 2)
            values[free[j]] += -step[j] if has_overshot else step[j]
        if is_settled:
            evidence += promised
            break
        if not has_overshot:
            best = -np.inf if is_guess else evidence
            bend, fitted = _settle_bend(terms, free, bend, normal)
    if terms.noise[OF_MEAN] > terms.noise[WHITE] / 100:
        gain = gains_from_wander(evaluated[RESIDUAL], points.variance, terms.noise, kalman, 0.0)[OF_MEAN]
        evidence -= min(max(gain, 0.0), RARITY)
    covariance, whitened = np.empty((size, size)), np.empty(len(columns))
    for j in range(size):
        for k in range(size):
            # Heavy tails make the likelihood's peak wider than its weights say.
            covariance[j, k] = normal[j, k] * (FREEDOM + 3) / (FREEDOM + 1)
    for i in range(len(columns)):
        whitened[i] = columns[i, size]
    step_row = column[AMPLITUDE_STEP]
    if not _is_possible(values, points.time, covariance[step_row, step_row] if step_row < size else np.inf):
        evidence = -np.inf
    return evidence, bend, covariance, evaluated, whitened, kalman


@inner()
def _is_possible(values: Array, time: Array, step_variance: float) -> bool:
    """Return whether a star could do as the values say. `step_variance` is that of the step in amplitude.

    A change can follow an irregular star by running its cycle backwards, or upside down, and no star does either.
    """
    drifted = 2 * min(values[DRIFT] * time[0], values[DRIFT] * time[-1])
    runs_forwards = values[FREQUENCY] + drifted + min(values[FREQUENCY_STEP], 0.0) > 0
    return runs_forwards and not 1 + values[AMPLITUDE_STEP] < -_INVERTED * np.sqrt(step_variance)


def reference_covariance(found: Fit, design: Array) -> Array:
    """Return, in plain NumPy, the covariance of a fit whose shape is held.

    `design` is (points, free values), and holds the level's derivative by each free value.
    """
    whitened = reference_filter(found.residual, found.points.variance, found.terms.noise, found.kalman)[1] @ design
    precision = whitened.T @ whitened + np.diag(found.terms.widths[found.free] ** -2.0)
    return np.linalg.inv(precision) * (FREEDOM + 3) / (FREEDOM + 1)
