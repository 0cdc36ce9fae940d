"""What a fit leaves over: each point's own noise, a part that a night shares, and slow wander.

The mean, the amplitude and the phase may each wander. The four shared parts fade exponentially with time, so a Kalman
filter foretells each residual from those before it, at a cost that is linear in the points. What it fails to foretell
has heavy tails. The sizes of all five parts are fitted, so the stated errors only weigh the points against each other.
"""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.describe.terms import SLOPE, WAVE
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner
from pcad_stream.method.points.series import Points

# These are the places in `noise`, an array of the variance that each part adds to a typical point.
NIGHTLY, OF_MEAN, OF_AMPLITUDE, OF_PHASE, WHITE = range(5)
FREEDOM = 5  # Of Student's t.
_NIGHT_MEMORY = 0.15  # In days.
_WILD = 9.0  # A point whose squared sigmas are more than this may be the first of a bad night.
_STEP = 3.0  # The factor by which the search for a variance moves.
_LEAST_SHARE = 0.003  # A part that is this small beside the white noise is as good as absent.
LEAST_VARIANCE = 1e-10
# A wander that might be larger than these, in amplitudes and in cycles, could stand in for the shape itself.
_MOST_OF_AMPLITUDE, _MOST_OF_PHASE = 0.25, 0.1


class Filter(NamedTuple):
    """A row a point."""

    fading: Array  # How much of the night's part, and of a wander, is left since the point before.
    loading: Array  # How much of the amplitude's wander, and of the phase's, the point shows.
    gain: Array  # How far the point moves the estimate of each of the four shared parts.
    root: Array  # The square root of the weight of what could not be foretold of it.


@inner(allocates=True)
def new_filter(time: Array, memory: float) -> Filter:
    """`memory` is that of the wander, in days."""
    count = len(time)
    fading = np.zeros((count, 2))
    for i in range(1, count):
        pause = time[i] - time[i - 1]
        fading[i, 0] = np.exp(-pause / _NIGHT_MEMORY) if pause < 20 * _NIGHT_MEMORY else 0.0
        fading[i, 1] = np.exp(-pause / memory)
    return Filter(fading, np.zeros((count, 2)), np.zeros((count, 4)), np.zeros(count))


@inner(reorder=True)
def load(told: Array, kalman: Filter) -> tuple[float, float]:
    """Set the loadings to the wave and to its slope, each over its root mean square. Returns their mean squares."""
    count, of_wave, of_slope = told.shape[1], 1e-30, 1e-30
    for i in range(count):
        of_wave, of_slope = of_wave + told[WAVE, i] ** 2 / count, of_slope + told[SLOPE, i] ** 2 / count
    over_wave, over_slope = 1 / np.sqrt(of_wave), 1 / np.sqrt(of_slope)
    for i in range(count):
        kalman.loading[i, 0], kalman.loading[i, 1] = told[WAVE, i] * over_wave, told[SLOPE, i] * over_slope
    return of_wave, of_slope


@compiled(reorder=True)
def likelihood(residual: Array, variance: Array, noise: Array, kalman: Filter) -> float:
    """The log likelihood of the residuals, but for a constant for each point. It fills in the gains and the roots."""
    # The letters name the parts: n for the night, m for the mean, a for the amplitude and p for the phase.
    n = m = a = p = nn = mm = aa = pp = nm = na = np_ = ma = mp = ap = logs = 0.0
    product, of_night, of_mean, of_amplitude, of_phase = 1.0, noise[0], noise[1], noise[2], noise[3]
    for i in range(len(residual)):
        quick, slow, wave, slope = kalman.fading[i, 0], kalman.fading[i, 1], kalman.loading[i, 0], kalman.loading[i, 1]
        n, m, a, p, both, kept = quick * n, slow * m, slow * a, slow * p, quick * slow, slow * slow
        nn, mm = of_night + quick * quick * (nn - of_night), of_mean + kept * (mm - of_mean)
        aa, pp = of_amplitude + kept * (aa - of_amplitude), of_phase + kept * (pp - of_phase)
        nm, na, np_, ma, mp, ap = both * nm, both * na, both * np_, kept * ma, kept * mp, kept * ap

        with_n, with_m = nn + nm + wave * na + slope * np_, nm + mm + wave * ma + slope * mp
        with_a, with_p = na + ma + wave * aa + slope * ap, np_ + mp + wave * ap + slope * pp
        own = noise[WHITE] * variance[i]
        expected = own + max(with_n + with_m + wave * with_a + slope * with_p, 0.0)
        surprise = residual[i] - (n + m + wave * a + slope * p)
        tail = FREEDOM * expected + surprise * surprise
        weight, over = (FREEDOM + 1) / tail, 1 / expected
        product *= expected * (tail * over * (1 / FREEDOM)) ** (FREEDOM + 1)
        if not 1e-100 < product < 1e100:  # One logarithm serves for many points.
            logs, product = logs + np.log(product), 1.0

        trusted = min(weight, over)
        to_n, to_m, to_a, to_p = trusted * with_n, trusted * with_m, trusted * with_a, trusted * with_p
        n, m, a, p = n + to_n * surprise, m + to_m * surprise, a + to_a * surprise, p + to_p * surprise
        nn, mm, aa, pp = nn - to_n * with_n, mm - to_m * with_m, aa - to_a * with_a, pp - to_p * with_p
        nm, na, np_ = nm - to_n * with_m, na - to_n * with_a, np_ - to_n * with_p
        ma, mp, ap = ma - to_m * with_a, mp - to_m * with_p, ap - to_a * with_p
        nn += max(surprise * surprise - _WILD * expected, 0.0)
        kalman.gain[i, 0], kalman.gain[i, 1], kalman.gain[i, 2], kalman.gain[i, 3] = to_n, to_m, to_a, to_p
        kalman.root[i] = np.sqrt(weight)
    return -(logs + np.log(product)) / 2


def gain_from(part: int, residual: Array, points: Points, noise: Array, kalman: Filter, size: float = 0.0) -> float:
    """The log likelihood that a wander gains by its size in `noise`, over one of this `size`."""
    other, spare = noise.copy(), kalman._replace(gain=np.empty_like(kalman.gain), root=np.empty_like(kalman.root))
    other[part], other[NIGHTLY] = size, max(noise[NIGHTLY] + noise[part] - size, 0)
    return likelihood(residual, points.variance, noise, spare) - likelihood(residual, points.variance, other, spare)


@inner()
def _merit(residual: Array, variance: Array, noise: Array, fitted: float, kalman: Filter) -> float:
    """A fit of so many `fitted` numbers has followed the noise a little, so the noise is larger than it looks."""
    return likelihood(residual, variance, noise, kalman) + fitted / 2 * np.log(noise[WHITE])


@inner()
def fit_noise(
    residual: Array, points: Points, noise: Array, fitted: float, powers: tuple[float, float], kalman: Filter
) -> float:
    """Move each variance in turn, in steps for as long as that helps, and then to the top of a parabola.

    `powers` are what `load` returned. A variance of zero stays so. Returns the log likelihood that was gained.
    """
    mosts = (1e6, 1e6, _MOST_OF_AMPLITUDE**2 * powers[0], _MOST_OF_PHASE**2 * powers[1], 1e6)
    for part in (OF_AMPLITUDE, OF_PHASE):
        noise[part] = min(noise[part], mosts[part])
    best = before = _merit(residual, points.variance, noise, fitted, kalman)
    for part in (WHITE, NIGHTLY, OF_MEAN, OF_PHASE, OF_AMPLITUDE):
        if not noise[part]:
            continue
        least = LEAST_VARIANCE if part == WHITE else min(_LEAST_SHARE * noise[WHITE], mosts[part])
        size, above, below = max(noise[part], least), -np.inf, np.inf
        while size < mosts[part]:
            noise[part] = min(size * _STEP, mosts[part])
            above = _merit(residual, points.variance, noise, fitted, kalman)
            if not above > best:
                break
            size, below, best, above = noise[part], best, above, -np.inf
        while below > best and size > least:
            noise[part] = size / _STEP
            below = _merit(residual, points.variance, noise, fitted, kalman)
            if below > best:
                size, above, best, below = noise[part], best, below, np.inf
        noise[part], curvature = size, 2 * best - above - below
        if 1 < curvature < np.inf:
            noise[part] *= _STEP ** ((above - below) / (2 * curvature))
            best = _merit(residual, points.variance, noise, fitted, kalman)
    return best - before


@compiled(reorder=True)
def whiten(columns: Array, kalman: Filter) -> None:
    """Turn each column, which has a row a point, into what could not be foretold of it, in sigmas."""
    width = columns.shape[1]
    n, m, a, p = np.zeros(width), np.zeros(width), np.zeros(width), np.zeros(width)
    for i in range(len(columns)):
        quick, slow, wave, slope = kalman.fading[i, 0], kalman.fading[i, 1], kalman.loading[i, 0], kalman.loading[i, 1]
        to_n, to_m, to_a, to_p = kalman.gain[i, 0], kalman.gain[i, 1], kalman.gain[i, 2], kalman.gain[i, 3]
        row, root = columns[i], kalman.root[i]
        for j in range(width):
            surprise = row[j] - quick * n[j] - slow * (m[j] + wave * a[j] + slope * p[j])
            n[j], m[j] = quick * n[j] + to_n * surprise, slow * m[j] + to_m * surprise
            a[j], p[j] = slow * a[j] + to_a * surprise, slow * p[j] + to_p * surprise
            row[j] = surprise * root


@compiled()
def pull_of(whitened: Array, kalman: Filter) -> Array:
    """How hard each point pulls on any further term, from the whitened residuals. This is `whiten`, transposed."""
    pull, n, m, a, p = np.empty(len(whitened)), 0.0, 0.0, 0.0, 0.0
    for i in range(len(whitened) - 1, -1, -1):
        gain, quick, slow = kalman.gain[i], kalman.fading[i, 0], kalman.fading[i, 1]
        own = pull[i] = whitened[i] * kalman.root[i] + gain[0] * n + gain[1] * m + gain[2] * a + gain[3] * p
        n, m = quick * (n - own), slow * (m - own)
        a, p = slow * (a - own * kalman.loading[i, 0]), slow * (p - own * kalman.loading[i, 1])
    return pull


def reference_filter(residual: Array, variance: Array, noise: Array, kalman: Filter) -> tuple[float, Array]:
    """The log likelihood, and the matrix that whitens. Only the fadings and the loadings of `kalman` are read."""
    count, settled = len(residual), np.diag(noise[:WHITE])
    foretold, doubt, total, rows = np.zeros((4, count)), settled, 0.0, []
    for i, own in enumerate(np.eye(count)):
        fading, loading = kalman.fading[i, [0, 1, 1, 1]], np.array([1, 1, *kalman.loading[i]])
        foretold, doubt = fading[:, None] * foretold, settled + np.outer(fading, fading) * (doubt - settled)
        expected, unforetold = noise[WHITE] * variance[i] + loading @ doubt @ loading, own - loading @ foretold
        squared_sigmas = (unforetold @ residual) ** 2 / expected
        total -= (np.log(expected) + (FREEDOM + 1) * np.log1p(squared_sigmas / FREEDOM)) / 2
        trust = (FREEDOM + 1) / (FREEDOM + squared_sigmas)
        gain = min(trust, 1) * doubt @ loading / expected
        foretold, doubt = foretold + np.outer(gain, unforetold), doubt - np.outer(gain, doubt @ loading)
        doubt[NIGHTLY, NIGHTLY] += max(squared_sigmas - _WILD, 0) * expected
        rows.append(unforetold * np.sqrt(trust / expected))
    return total, np.array(rows)
