"""Fitting harmonics at many frequencies to points whose noise is partly shared within a night.

A point's own noise has a variance of 1 / weight, in units that the fit finds. Each group of points has a free mean,
each night adds one offset to all its points, and each harmonic is drawn from a normal prior. All three are integrated
out, so a spare harmonic costs evidence.
"""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner

_FREE = 1e-9  # The precision of a mean's prior.
# These are the first columns of what `best_fits` returns. Each group's mean follows, and then each harmonic's pair.
EVIDENCE, SHARE, STRENGTH, NOISE, HARMONICS, FIRST_TERM = range(6)


class Weighted(NamedTuple):
    """The first four have a value for each point, in time order."""

    time: Array
    level: Array
    weight: Array
    group: Array
    nights: Array  # The row at which each night begins, and last the number of points.


@compiled(reorder=True)
def best_fits(points: Weighted, frequencies: Array, prior: Array, shares: Array, strengths: Array) -> Array:
    """A row a frequency, for the likeliest of all the shares, the strengths and the numbers of harmonics.

    A share is the variance of a night's offset, and a strength times `prior` that of each harmonic. Both are in units
    of the noise's variance.
    """
    groups, count, nights = points.group.max() + 1, len(points.time), len(points.nights) - 1
    size = groups + 2 * len(prior) + 1
    terms, sums, ridge = np.zeros((size, count)), np.zeros((size, nights)), np.full(size, _FREE)
    for n in range(count):
        terms[points.group[n], n], terms[-1, n] = 1.0, points.level[n]
    pulls, volumes = _nightly_pulls(points, shares)
    own, shared, factor = np.empty((size, size)), np.empty((size, size)), np.empty((size, size))
    fits = np.zeros((len(frequencies), FIRST_TERM + size - 1))
    for trial in range(len(frequencies)):
        best = fits[trial]
        best[EVIDENCE] = -np.inf
        _fill_waves(points.time, frequencies[trial], terms[groups:-1])
        _products(terms, points.weight, own)
        _sum_by_night(terms, points, sums)
        for n, share in enumerate(shares):
            _products(sums, pulls[n], shared)
            for strength in strengths:
                for row in range(groups, size - 1):
                    ridge[row] = 1 / (strength * (1 + share) * prior[(row - groups) // 2])
                _cholesky(own, shared, ridge, factor)
                squares = own[-1, -1] - shared[-1, -1]
                evidence, squares, harmonics = _best_cut(factor, ridge, squares, groups, count)
                if evidence - volumes[n] / 2 > best[EVIDENCE]:
                    best[EVIDENCE], best[SHARE], best[STRENGTH] = evidence - volumes[n] / 2, share, strength
                    best[NOISE], best[HARMONICS] = squares / count, harmonics
                    _solve(factor, groups + 2 * harmonics, best[FIRST_TERM:])
    return fits


@inner(allocates=True)
def _nightly_pulls(points: Weighted, shares: Array) -> tuple[Array, Array]:
    """For each share: how far each night's offset follows its points, and the log volume that the offsets add."""
    pulls, volumes = np.empty((len(shares), len(points.nights) - 1)), np.zeros(len(shares))
    for night in range(pulls.shape[1]):
        weight = 0.0
        for n in range(points.nights[night], points.nights[night + 1]):
            weight += points.weight[n]
        for n, share in enumerate(shares):
            pulls[n, night] = share / (1 + share * weight)
            volumes[n] += np.log1p(share * weight)
    return pulls, volumes


@inner(reorder=True)
def _fill_waves(time: Array, frequency: float, waves: Array) -> None:
    """With a row for each harmonic's cosine, and one for its sine."""
    for n in range(len(time) if len(waves) else 0):
        cycles = frequency * time[n]
        angle = 2 * np.pi * (cycles - np.rint(cycles))
        waves[0, n], waves[1, n] = np.cos(angle), np.sin(angle)
    for row in range(2, len(waves), 2):
        for n in range(len(time)):
            waves[row, n] = waves[row - 2, n] * waves[0, n] - waves[row - 1, n] * waves[1, n]
        for n in range(len(time)):
            waves[row + 1, n] = waves[row - 2, n] * waves[1, n] + waves[row - 1, n] * waves[0, n]


@inner(reorder=True)
def _sum_by_night(terms: Array, points: Weighted, sums: Array) -> None:
    for night in range(sums.shape[1]):
        for row in range(len(terms)):
            sums[row, night] = 0.0
        for n in range(points.nights[night], points.nights[night + 1]):
            for row in range(len(terms)):
                sums[row, night] += points.weight[n] * terms[row, n]


@inner(reorder=True)
def _products(terms: Array, weight: Array, out: Array) -> None:
    """Of each pair of rows, into the lower triangle."""
    for row in range(len(terms)):
        for other in range(row + 1):
            total = 0.0
            for n in range(len(weight)):
                total += weight[n] * terms[row, n] * terms[other, n]
            out[row, other] = total


@inner()
def _cholesky(own: Array, shared: Array, ridge: Array, factor: Array) -> None:
    """Its leading rows serve a fit of fewer harmonics too, so one factor weighs every count of them."""
    for row in range(len(own)):
        for column in range(row + 1):
            rest = own[row, column] - shared[row, column]
            for n in range(column):
                rest -= factor[row, n] * factor[column, n]
            factor[row, column] = np.sqrt(rest + ridge[row]) if column == row else rest / factor[column, column]


@inner()
def _best_cut(factor: Array, ridge: Array, squares: float, groups: int, count: int) -> tuple[float, float, int]:
    """The evidence, the squares that are left, and the number of harmonics, for the number with the most evidence."""
    best, cost, terms = (-np.inf, 0.0, 0), 0.0, len(factor) - 1
    for row in range(terms):
        squares -= factor[-1, row] ** 2
        cost += np.log(factor[row, row] ** 2 / ridge[row])
        waves = row + 1 - groups
        if waves % 2 == 0 and waves >= min(2, terms - groups):
            evidence = -0.5 * (cost + (count - groups) * np.log(max(squares, 1e-300)))
            best = (evidence, squares, waves // 2) if evidence > best[0] else best
    return best


@inner()
def _solve(factor: Array, used: int, coefficients: Array) -> None:
    for row in range(used - 1, -1, -1):
        rest = factor[-1, row]
        for later in range(row + 1, used):
            rest -= factor[later, row] * coefficients[later]
        coefficients[row] = rest / factor[row, row]


def reference_evidence(points: Weighted, frequency: float, prior: Array, share: float, strength: float) -> float:
    """Of one model with all of its harmonics, from the whole covariance of the points."""
    time, level, weight, group, nights = points
    night = np.repeat(np.arange(len(nights) - 1), np.diff(nights))
    lags = 2 * np.pi * frequency * np.subtract.outer(time, time)
    signal = strength * (1 + share) * np.cos(lags[..., None] * np.arange(1, len(prior) + 1)) @ prior
    means = np.equal.outer(group, group) / _FREE
    covariance = np.diag(1 / weight) + share * np.equal.outer(night, night) + signal + means
    volume = np.linalg.slogdet(covariance)[1] + np.log(weight).sum()
    return -0.5 * (volume + (len(time) - group.max() - 1) * np.log(level @ np.linalg.solve(covariance, level)))
