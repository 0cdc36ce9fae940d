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
from pcad_stream.method.numerics.design import fill_waves, padded_zeros
from pcad_stream.method.numerics.lanes import DOUBLES, first_of, frexp, if_greater, load, repeat_double, store

# These are the places in `noise`, an array of the variance that each part adds to a typical point.
NIGHTLY, OF_MEAN, OF_AMPLITUDE, OF_PHASE, WHITE = range(5)
FREEDOM = 5  # These are the degrees of freedom of Student's t.
_NIGHT_MEMORY = 0.15  # In days.
_WILD = 9.0  # A point whose squared sigmas are more than this may be the first of a bad night.
_STEP = 3.0  # The factor by which the search for a variance moves.
_TRIED = _STEP ** np.arange(-4.0, DOUBLES - 4)  # These factors are tried in one pass over the points.
_AS_IT_IS, _MOST_PASSES = 4, 12  # The first is the place of the factor 1.
_LEAST_SHARE = 0.003  # A part that is this small beside the white noise is as good as absent.
LEAST_VARIANCE = 1e-10
# A wander that might be larger than these, in amplitudes and in cycles, could stand in for the shape itself.
_MOST_OF_AMPLITUDE, _MOST_OF_PHASE = 0.25, 0.1


class Filter(NamedTuple):
    """The Kalman filter's arrays, each with a row for every point."""

    fading: Array  # How much of the night's part, and of a wander, is left since the point before.
    loading: Array  # How much of the amplitude's wander, and of the phase's, the point shows.
    gain: Array  # How far the point moves the estimate of each of the four shared parts.
    root: Array  # The square root of the weight of what could not be foretold of it.


@inner(allocates=True)
def new_filter(time: Array, memory: float) -> Filter:
    """Return an empty filter for these times in days. The wander forgets its past over `memory` days."""
    count = len(time)
    fading = np.zeros((count, 2))
    for i in range(1, count):
        pause = time[i] - time[i - 1]
        fading[i, 0] = np.exp(-pause / _NIGHT_MEMORY) if pause < 20 * _NIGHT_MEMORY else 0.0
        fading[i, 1] = np.exp(-pause / memory)
    return Filter(fading, np.zeros((count, 2)), np.zeros((count, 4)), np.zeros(count))


@inner(reorder=True)
def set_loadings(evaluated: Array, kalman: Filter) -> tuple[float, float]:
    """Set the loadings to the wave and to its slope, each over its root mean square. Returns their mean squares."""
    count, of_wave, of_slope = evaluated.shape[1], 1e-30, 1e-30
    for i in range(count):
        of_wave, of_slope = of_wave + evaluated[WAVE, i] ** 2 / count, of_slope + evaluated[SLOPE, i] ** 2 / count
    over_wave, over_slope = 1 / np.sqrt(of_wave), 1 / np.sqrt(of_slope)
    for i in range(count):
        kalman.loading[i, 0], kalman.loading[i, 1] = evaluated[WAVE, i] * over_wave, evaluated[SLOPE, i] * over_slope
    return of_wave, of_slope


@inner(allocates=True)
def _copies_of(noise: Array) -> Array:
    """Return the noise repeated for each vector lane, as a (parts, lanes) array."""
    noises = padded_zeros(len(noise), DOUBLES)
    for part in range(len(noise)):
        store(noises, part * DOUBLES, repeat_double(noise[part]))
    return noises


@inner(allocates=True)
def _likelihoods(residual: Array, variance: Array, noises: Array, kalman: Filter, fills: np.bool_) -> Array:
    """Return the log likelihood of the residuals under each column of `noises`, up to a constant for each point.

    Each point must wait for the one before, so eight noises take no longer than one. If it `fills`, the filter is given
    the gains and the roots of the first. That flag is NumPy's, since numba compiles afresh for each of Python's two.
    """
    # The letters name the parts: n for the night, m for the mean, a for the amplitude and p for the phase.
    n = m = a = p = nn = mm = aa = pp = nm = na = np_ = ma = mp = ap = powers = repeat_double(0.0)
    of_night, of_mean = load(noises, NIGHTLY * DOUBLES), load(noises, OF_MEAN * DOUBLES)
    of_amplitude, of_phase = load(noises, OF_AMPLITUDE * DOUBLES), load(noises, OF_PHASE * DOUBLES)
    product, white = repeat_double(1.0), load(noises, WHITE * DOUBLES)
    for i in range(len(residual)):
        quick, slow, wave, slope = kalman.fading[i, 0], kalman.fading[i, 1], kalman.loading[i, 0], kalman.loading[i, 1]
        n, m, a, p, both, kept = quick * n, slow * m, slow * a, slow * p, quick * slow, slow * slow
        nn, mm = quick * quick * nn + (1 - quick * quick) * of_night, kept * mm + (1 - kept) * of_mean
        aa, pp = kept * aa + (1 - kept) * of_amplitude, kept * pp + (1 - kept) * of_phase
        nm, na, np_, ma, mp, ap = both * nm, both * na, both * np_, kept * ma, kept * mp, kept * ap

        with_n, with_m = (nn + wave * na) + (nm + slope * np_), (nm + wave * ma) + (mm + slope * mp)
        with_a, with_p = (na + wave * aa) + (ma + slope * ap), (np_ + wave * ap) + (mp + slope * pp)
        shared = (with_n + wave * with_a) + (with_m + slope * with_p)
        expected = white * variance[i] + if_greater(shared, 0.0, shared, 0.0)
        surprise = residual[i] - ((n + wave * a) + (m + slope * p))
        tail = FREEDOM * expected + surprise * surprise
        weight, over = (FREEDOM + 1) / tail, 1 / expected
        ratio = tail * over * (1 / FREEDOM)
        for _ in range(FREEDOM + 1):
            product = product * ratio
        product, power = frexp(product * expected)  # One logarithm then serves for all the points.
        powers = powers + power

        trusted = if_greater(weight, over, over, weight)
        to_n, to_m, to_a, to_p = trusted * with_n, trusted * with_m, trusted * with_a, trusted * with_p
        n, m, a, p = n + to_n * surprise, m + to_m * surprise, a + to_a * surprise, p + to_p * surprise
        excess = surprise * surprise - _WILD * expected
        nn = nn + if_greater(excess, 0.0, excess, 0.0)
        nn, mm, aa, pp = nn - to_n * with_n, mm - to_m * with_m, aa - to_a * with_a, pp - to_p * with_p
        nm, na, np_ = nm - to_n * with_m, na - to_n * with_a, np_ - to_n * with_p
        ma, mp, ap = ma - to_m * with_a, mp - to_m * with_p, ap - to_a * with_p
        if fills:
            gain, kalman.root[i] = kalman.gain[i], np.sqrt(first_of(weight))
            gain[0], gain[1], gain[2], gain[3] = first_of(to_n), first_of(to_m), first_of(to_a), first_of(to_p)
    logs = np.empty(2 * DOUBLES)
    store(logs, 0, product)
    store(logs, DOUBLES, powers + 0 * n)  # A residual that is not finite leaves `n` so, and must show.
    for lane in range(DOUBLES):
        logs[lane] = -(np.log(logs[lane]) + np.log(2) * logs[DOUBLES + lane]) / 2
    return logs[:DOUBLES]


@inner(allocates=True)
def likelihood(residual: Array, variance: Array, noise: Array, kalman: Filter) -> float:
    """Return the log likelihood of the residuals, up to a constant for each point, and fill in the filter."""
    return _likelihoods(residual, variance, _copies_of(noise), kalman, np.bool_(True))[0]


@compiled()
def gains_from_wander(residual: Array, variance: Array, noise: Array, kalman: Filter, size: float) -> Array:
    """Return, by part, the log likelihood that each wander gains by its variance in `noise`, over one of `size`."""
    noises = _copies_of(noise)
    for part in range(OF_MEAN, WHITE):
        noises[part, part], noises[NIGHTLY, part] = size, max(noise[NIGHTLY] + noise[part] - size, 0)
    gains = _likelihoods(residual, variance, noises, kalman, np.bool_(False))
    for part in range(OF_MEAN, WHITE):
        gains[part] = gains[NIGHTLY] - gains[part]
    return gains


@inner(allocates=True)
def fit_noise(
    residual: Array, variance: Array, noise: Array, fitted: float, powers: tuple[float, float], kalman: Filter
) -> float:
    """Move each variance in turn, in steps for as long as that helps, and then to the top of a parabola.

    `powers` are what `set_loadings` returned. A variance of zero stays so. Returns the log likelihood that was gained.
    """
    mosts = (1e6, 1e6, _MOST_OF_AMPLITUDE**2 * powers[0], _MOST_OF_PHASE**2 * powers[1], 1e6)
    for part in (OF_AMPLITUDE, OF_PHASE):
        noise[part] = min(noise[part], mosts[part])
    gained = 0.0
    for part in (WHITE, NIGHTLY, OF_MEAN, OF_PHASE, OF_AMPLITUDE):
        least = LEAST_VARIANCE if part == WHITE else min(_LEAST_SHARE * noise[WHITE], mosts[part])
        for _ in range(_MOST_PASSES if noise[part] else 0):
            noises = _copies_of(noise)
            for lane in range(DOUBLES):
                noises[part, lane] = min(max(noise[part], least) * _TRIED[lane], mosts[part])
            merits = _likelihoods(residual, variance, noises, kalman, np.bool_(False))
            for lane in range(DOUBLES):
                # A fit of so many `fitted` numbers has followed the noise a little, so that is larger than it looks.
                merits[lane] += fitted / 2 * np.log(noises[WHITE, lane])
            best = _climb(merits, noises[part], least)
            noise[part], gained = noises[part, best], gained + merits[best] - merits[_AS_IT_IS]
            if not least < noise[part] < mosts[part]:
                break
            if 0 < best < DOUBLES - 1:
                rise = merits[best + 1] - merits[best - 1]
                curvature = 2 * merits[best] - merits[best + 1] - merits[best - 1]
                if curvature > 1:
                    noise[part] *= _STEP ** (rise / (2 * curvature))
                    gained += rise**2 / (8 * curvature)
                break
    return gained


@inner()
def _climb(merits: Array, sizes: Array, least: float) -> int:
    """Return the place of the nearest maximum of `merits`.

    It is sought upwards first, and not far under the `least` size.
    """
    best = _AS_IT_IS
    while best < DOUBLES - 1 and merits[best + 1] > merits[best]:
        best += 1
    while best > 0 and sizes[best] > least and merits[best - 1] > merits[best]:
        best -= 1
    return best


@inner(allocates=True)
def whiten(design: Array, kalman: Filter) -> None:
    """Replace each column of a padded (points, columns) matrix by what the filter could not predict, in sigmas."""
    width = design.shape[1]
    foretold = padded_zeros(4, width)
    for i in range(len(design)):
        quick, slow, wave, slope = kalman.fading[i, 0], kalman.fading[i, 1], kalman.loading[i, 0], kalman.loading[i, 1]
        to_n, to_m, to_a, to_p = kalman.gain[i, 0], kalman.gain[i, 1], kalman.gain[i, 2], kalman.gain[i, 3]
        for j in range(0, width, DOUBLES):
            n, m = quick * load(foretold, j), slow * load(foretold, width + j)
            a, p = slow * load(foretold, 2 * width + j), slow * load(foretold, 3 * width + j)
            surprise = load(design, i * width + j) - ((n + wave * a) + (m + slope * p))
            store(foretold, j, n + to_n * surprise)
            store(foretold, width + j, m + to_m * surprise)
            store(foretold, 2 * width + j, a + to_a * surprise)
            store(foretold, 3 * width + j, p + to_p * surprise)
            store(design, i * width + j, surprise * kalman.root[i])


@compiled()
def fit_waves(time: Array, share: Array, frequencies: Array, whitened: Array, kalman: Filter) -> tuple[Array, Array]:
    """Return, for each frequency, about the log likelihood that a wave would gain, and its complex height.

    The height's real part is the cosine's, and its imaginary part the sine's. `share` scales the wave at each point.
    `whitened` holds the whitened residuals.
    """
    count = len(frequencies)
    waves, design = padded_zeros(2, 2 * count), padded_zeros(len(time), 2 * count)
    for j in range(count):
        waves[0, 2 * j], waves[0, 2 * j + 1], waves[1, 2 * j] = frequencies[j], frequencies[j], 0.25
    fill_waves(time, waves, design)
    width, sums = design.shape[1], padded_zeros(2, 2 * count)
    for i in range(len(time)):
        for j in range(i * width, (i + 1) * width, DOUBLES):
            store(design, j, share[i] * load(design, j))
    whiten(design, kalman)
    for j in range(0, width, DOUBLES):
        along = power = repeat_double(0.0)
        for i in range(len(time)):
            wave = load(design, i * width + j)
            along, power = along + whitened[i] * wave, power + wave * wave
        store(sums, j, along)
        store(sums, width + j, power)
    gains, heights = np.empty(count), np.empty(count, np.complex128)
    for j in range(count):
        cosine, sine, squares = sums[0, 2 * j], sums[0, 2 * j + 1], (sums[1, 2 * j] + sums[1, 2 * j + 1]) / 2 + 1e-30
        gains[j], heights[j] = (cosine**2 + sine**2) / squares / 2, complex(cosine / squares, sine / squares)
    return gains, heights


@compiled()
def pull_of(whitened: Array, kalman: Filter) -> Array:
    """Return how hard each point pulls on any further term, from the whitened residuals.

    This is `whiten`, transposed.
    """
    pull, n, m, a, p = np.empty(len(whitened)), 0.0, 0.0, 0.0, 0.0
    for i in range(len(whitened) - 1, -1, -1):
        gain, quick, slow = kalman.gain[i], kalman.fading[i, 0], kalman.fading[i, 1]
        force = pull[i] = whitened[i] * kalman.root[i] + gain[0] * n + gain[1] * m + gain[2] * a + gain[3] * p
        n, m = quick * (n - force), slow * (m - force)
        a, p = slow * (a - force * kalman.loading[i, 0]), slow * (p - force * kalman.loading[i, 1])
    return pull


def reference_waves(time: Array, share: Array, frequencies: Array, residual: Array, whitening: Array) -> Array:
    """Return the heights of `fit_waves`, in plain NumPy. `whitening` is the matrix of `reference_filter`."""
    waves = whitening @ (share[:, None] * np.exp(2j * np.pi * np.outer(time, frequencies)))
    return 2 * (whitening @ residual) @ waves / (np.abs(waves) ** 2).sum(axis=0)


def reference_filter(residual: Array, variance: Array, noise: Array, kalman: Filter) -> tuple[float, Array]:
    """Return, in plain NumPy, the log likelihood and the (points, points) matrix that whitens.

    Only the fadings and the loadings of `kalman` are read.
    """
    count, settled = len(residual), np.diag(noise[:WHITE])
    foretold, doubt, total, rows = np.zeros((4, count)), settled, 0.0, []
    for i, unit_row in enumerate(np.eye(count)):
        fading, loading = kalman.fading[i, [0, 1, 1, 1]], np.array([1, 1, *kalman.loading[i]])
        foretold, doubt = fading[:, None] * foretold, settled + np.outer(fading, fading) * (doubt - settled)
        expected, unforetold = noise[WHITE] * variance[i] + loading @ doubt @ loading, unit_row - loading @ foretold
        squared_sigmas = (unforetold @ residual) ** 2 / expected
        total -= (np.log(expected) + (FREEDOM + 1) * np.log1p(squared_sigmas / FREEDOM)) / 2
        trust = (FREEDOM + 1) / (FREEDOM + squared_sigmas)
        gain = min(trust, 1) * doubt @ loading / expected
        foretold, doubt = foretold + np.outer(gain, unforetold), doubt - np.outer(gain, doubt @ loading)
        doubt[NIGHTLY, NIGHTLY] += max(squared_sigmas - _WILD, 0) * expected
        rows.append(unforetold * np.sqrt(trust / expected))
    return total, np.array(rows)
