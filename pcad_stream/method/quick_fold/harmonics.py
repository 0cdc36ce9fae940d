"""Fitting harmonics at many frequencies to points whose noise is partly shared within a night.

A point's own noise has a variance of 1 / weight, in units that the fit finds. Each group of points has a free mean,
each night adds one offset to all its points, and each harmonic is drawn from a normal prior. All three are integrated
out, so a spare harmonic costs evidence.
"""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner
from pcad_stream.method.numerics.design import fill_products, fill_waves, padded_square, padded_zeros
from pcad_stream.method.numerics.lanes import DOUBLES, load, repeat_double, store

_FREE = 1e-9  # The precision of a mean's prior.
# These are the first columns of what `best_fits` returns. Each group's mean follows, and then each harmonic's pair.
EVIDENCE, SHARE, STRENGTH, NOISE, HARMONICS, FIRST_TERM = range(6)


class Weighted(NamedTuple):
    """A star's points for the compiled fit. The first four arrays have a value for each point, in time order."""

    time: Array
    level: Array
    weight: Array
    group: Array
    nights: Array  # The row at which each night begins, and last the number of points.


@compiled(reorder=True)
def best_fits(points: Weighted, frequencies: Array, prior: Array, shares: Array, strengths: Array) -> Array:
    """Return a row for each frequency, of the likeliest fit over all shares, strengths and numbers of harmonics.

    A share is the variance of a night's offset, and a strength times `prior` that of each harmonic. Both are in units
    of the noise's variance. There may be up to eight strengths, which are tried side by side.
    """
    if len(strengths) > DOUBLES:
        raise ValueError("there are more strengths than lanes")
    groups, count, nights = points.group.max() + 1, len(points.time), len(points.nights) - 1
    last = groups + 2 * len(prior)  # The levels are the column after those of the means and the harmonics.
    design, sums, waves = padded_zeros(count, last + 1), padded_zeros(nights, last + 1), padded_zeros(2, last + 1)
    products, shared = padded_square(last + 1), padded_square(last + 1)
    factor, ridge = padded_zeros((last + 1) * (last + 2) // 2, DOUBLES), padded_zeros(last + 1, DOUBLES)
    spare = padded_zeros(2 * (last + 1), DOUBLES)
    pulls, volumes = _nightly_pulls(points, shares)
    fits = np.zeros((len(frequencies), FIRST_TERM + last))
    for trial in range(len(frequencies)):
        best = fits[trial]
        best[EVIDENCE] = -np.inf
        for column in range(groups, last):
            waves[0, column] = frequencies[trial] * (1 + (column - groups) // 2)
            waves[1, column] = 0.25 * (1 - (column - groups) % 2)
        fill_waves(points.time, waves, design)
        for n in range(count):
            design[n, points.group[n]], design[n, last] = 1.0, points.level[n]
        fill_products(design, points.weight, products)
        _sum_by_night(design, points, sums)
        for n, share in enumerate(shares):
            fill_products(sums, pulls[n], shared)
            for row in range(last):
                for lane in range(DOUBLES):
                    variance = strengths[min(lane, len(strengths) - 1)] * (1 + share)
                    ridge[row, lane] = _FREE if row < groups else 1 / (variance * prior[(row - groups) // 2])
            _factorise(products, shared, ridge, factor, spare)
            for lane, strength in enumerate(strengths):
                squares = products[last, last] - shared[last, last]
                evidence, squares, harmonics = _best_cut(factor, ridge, lane, squares, groups, count)
                if evidence - volumes[n] / 2 > best[EVIDENCE]:
                    best[EVIDENCE], best[SHARE], best[STRENGTH] = evidence - volumes[n] / 2, share, strength
                    best[NOISE], best[HARMONICS] = squares / count, harmonics
                    _solve(factor, lane, groups + 2 * harmonics, best[FIRST_TERM:])
    return fits


@inner(allocates=True)
def _nightly_pulls(points: Weighted, shares: Array) -> tuple[Array, Array]:
    """Return how far each night's offset follows its points, as (shares, nights); and the log volume of each share."""
    pulls, volumes = np.empty((len(shares), len(points.nights) - 1)), np.zeros(len(shares))
    for night in range(pulls.shape[1]):
        weight = 0.0
        for n in range(points.nights[night], points.nights[night + 1]):
            weight += points.weight[n]
        for n, share in enumerate(shares):
            pulls[n, night] = share / (1 + share * weight)
            volumes[n] += np.log1p(share * weight)
    return pulls, volumes


@inner()
def _sum_by_night(design: Array, points: Weighted, sums: Array) -> None:
    width = design.shape[1]
    for night in range(len(sums)):
        for start in range(0, width, DOUBLES):
            total = repeat_double(0.0)
            for n in range(points.nights[night], points.nights[night + 1]):
                total = total + points.weight[n] * load(design, n * width + start)
            store(sums, night * width + start, total)


@inner()
def _at(row: int, column: int) -> int:
    """Return the place of an element in a lower triangle that is packed row by row."""
    return row * (row + 1) // 2 + column


@inner()
def _factorise(products: Array, shared: Array, ridge: Array, factor: Array, spare: Array) -> None:
    """Write `products` - `shared` + `ridge` as L D L', with a lane for each column of `ridge`.

    `factor` gets the packed L, with D in the place of its diagonal of ones.
    """
    size = len(ridge)
    for row in range(size):
        start, diagonal = _at(row, 0) * DOUBLES, load(ridge, row * DOUBLES) + (products[row, row] - shared[row, row])
        for column in range(row):
            rest, above = repeat_double(products[column, row] - shared[column, row]), _at(column, 0) * DOUBLES
            for k in range(0, column * DOUBLES, DOUBLES):
                rest = rest - load(spare, k) * load(factor, above + k)
            element = rest * load(spare, (size + column) * DOUBLES)
            store(spare, column * DOUBLES, rest)
            store(factor, start + column * DOUBLES, element)
            diagonal = diagonal - rest * element
        store(factor, start + row * DOUBLES, diagonal)
        store(spare, (size + row) * DOUBLES, 1 / diagonal)


@inner()
def _best_cut(
    factor: Array, ridge: Array, lane: int, squares: float, groups: int, count: int
) -> tuple[float, float, int]:
    """Return the evidence, the squares that are left, and the number of harmonics, for the likeliest such number.

    The leading rows of a factor serve a fit of fewer harmonics too, so one factor weighs every count of them.
    """
    best, cost, volume, last = (-np.inf, 0.0, 0), 0.0, 1.0, len(ridge) - 1
    for row in range(last):
        diagonal, waves = factor[_at(row, row), lane], row + 1 - groups
        squares -= factor[_at(last, row), lane] ** 2 * diagonal
        volume *= diagonal / ridge[row, lane]
        if waves % 2 == 0:
            cost, volume = cost + np.log(volume), 1.0
        if waves % 2 == 0 and waves >= min(2, last - groups):
            evidence = -0.5 * (cost + (count - groups) * np.log(max(squares, 1e-300)))
            best = (evidence, squares, waves // 2) if evidence > best[0] else best
    return best


@inner()
def _solve(factor: Array, lane: int, used: int, coefficients: Array) -> None:
    for row in range(used - 1, -1, -1):
        rest = factor[_at(len(coefficients), row), lane]
        for later in range(row + 1, used):
            rest -= factor[_at(later, row), lane] * coefficients[later]
        coefficients[row] = rest


def reference_evidence(points: Weighted, frequency: float, prior: Array, share: float, strength: float) -> float:
    """Return the evidence of one model with all its harmonics, in plain NumPy, from the points' whole covariance."""
    time, level, weight, group, nights = points
    night = np.repeat(np.arange(len(nights) - 1), np.diff(nights))
    lags = 2 * np.pi * frequency * np.subtract.outer(time, time)
    signal = strength * (1 + share) * np.cos(lags[..., None] * np.arange(1, len(prior) + 1)) @ prior
    means = np.equal.outer(group, group) / _FREE
    covariance = np.diag(1 / weight) + share * np.equal.outer(night, night) + signal + means
    volume = np.linalg.slogdet(covariance)[1] + np.log(weight).sum()
    return -0.5 * (volume + (len(time) - group.max() - 1) * np.log(level @ np.linalg.solve(covariance, level)))
