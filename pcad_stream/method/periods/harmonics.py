"""Fitting harmonics to points whose noise is partly shared within a night, and weighing the evidence for the fit.

A point's own noise has a variance of 1 / weight, in units that the fit finds. Each night adds one offset to all its
points, and each harmonic is drawn from a normal prior. Both are integrated out, so a spare harmonic costs evidence.
"""

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner

_FREE = 1e-9  # The precision of the mean's prior.
_TIME, _LEVEL, _WEIGHT = range(3)  # Rows of `points`.


@compiled(reorder=True)
def best_fit(
    points: Array, nights: Array, frequency: float, prior: Array, shares: Array, strengths: Array
) -> tuple[float, float, float, float, Array]:
    """The log evidence, share, strength, noise variance and coefficients of the likeliest of several models.

    `points` has rows of time, level and weight, and `nights` the edges between nights. A share is the variance of a
    night's offset, and a strength times `prior` that of each harmonic, against the noise. The coefficients are the
    mean, and then a cosine's and a sine's for each harmonic that is worth its cost.
    """
    terms, weight = _terms(points[_TIME], points[_LEVEL], frequency, len(prior)), points[_WEIGHT]
    size, count = terms.shape
    own = np.empty((size, size))
    _products(terms, weight, own)
    sums = _nightly_sums(terms, weight, nights)
    shared, factor, kept = np.empty((size, size)), np.empty((size, size)), np.empty((size, size))
    pull, ridge = np.empty(sums.shape[1]), np.full(size, _FREE)
    best, used = (-np.inf, 0.0, 0.0, 0.0), 0
    for share in shares:
        volume = 0.0
        for night in range(len(pull)):
            spread = 1 + share * sums[0, night]
            pull[night] = share / spread
            volume += np.log(spread)
        _products(sums, pull, shared)
        for strength in strengths:
            for row in range(1, size - 1):
                ridge[row] = 1 / (strength * (1 + share) * prior[(row - 1) // 2])
            _cholesky(own, shared, ridge, factor)
            before = best[0]
            squares, cost = own[-1, -1] - shared[-1, -1], volume
            for row in range(size - 1):
                squares -= factor[-1, row] ** 2
                cost += np.log(factor[row, row] ** 2 / ridge[row])
                if row % 2 or (row == 0 and size > 2):
                    continue
                evidence = -0.5 * (cost + (count - 1) * np.log(squares))
                if evidence > best[0]:
                    best, used = (evidence, share, strength, squares / count), row + 1
            if best[0] > before:
                factor, kept = kept, factor
    return best[0], best[1], best[2], best[3], _solved(kept, used)


@inner(reorder=True, allocates=True)
def _terms(time: Array, level: Array, frequency: float, harmonics: int) -> Array:
    """Rows of ones, of each harmonic's cosine and sine, and last of the levels."""
    count = len(time)
    terms = np.empty((2 * harmonics + 2, count))
    for n in range(count):
        terms[0, n], terms[-1, n] = 1.0, level[n]
        if harmonics:
            cycles = frequency * time[n]
            angle = 2 * np.pi * (cycles - np.rint(cycles))
            terms[1, n], terms[2, n] = np.cos(angle), np.sin(angle)
    for row in range(3, 2 * harmonics, 2):
        for n in range(count):
            terms[row, n] = terms[row - 2, n] * terms[1, n] - terms[row - 1, n] * terms[2, n]
        for n in range(count):
            terms[row + 1, n] = terms[row - 2, n] * terms[2, n] + terms[row - 1, n] * terms[1, n]
    return terms


@inner(reorder=True, allocates=True)
def _nightly_sums(terms: Array, weight: Array, nights: Array) -> Array:
    sums = np.zeros((len(terms), len(nights) - 1))
    for night in range(len(nights) - 1):
        for n in range(nights[night], nights[night + 1]):
            for row in range(len(terms)):
                sums[row, night] += weight[n] * terms[row, n]
    return sums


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


@inner(allocates=True)
def _solved(factor: Array, used: int) -> Array:
    coefficients = np.empty(used)
    for row in range(used - 1, -1, -1):
        rest = factor[-1, row]
        for later in range(row + 1, used):
            rest -= factor[later, row] * coefficients[later]
        coefficients[row] = rest / factor[row, row]
    return coefficients


def reference_evidence(
    points: Array, nights: Array, frequency: float, prior: Array, share: float, strength: float
) -> float:
    """Of one model with all of its harmonics, from the whole covariance of the points."""
    time, level, weight = points
    night = np.repeat(np.arange(len(nights) - 1), np.diff(nights))
    lags = 2 * np.pi * frequency * np.subtract.outer(time, time)
    signal = strength * (1 + share) * np.cos(lags[..., None] * np.arange(1, len(prior) + 1)) @ prior
    covariance = np.diag(1 / weight) + share * np.equal.outer(night, night) + signal + 1 / _FREE
    volume = np.linalg.slogdet(covariance)[1] + np.log(weight).sum()
    return -0.5 * (volume + (len(time) - 1) * np.log(level @ np.linalg.solve(covariance, level)))
