"""A broad fit of harmonics to a star's points in all its bands, which needs no model.

It gives each band's sums, with errors rescaled and wild points weighed down, in units of the star's amplitude. It also
gives each band's mean and share of the amplitude, by which the bands are pooled into one curve.
"""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.fold.sums import add_point, fill_normal
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.cholesky import invert
from pcad_stream.method.numerics.compiling import compiled, dot, inner
from pcad_stream.method.points.curve import IS_TIME, IS_VALUES, CurveBatch
from pcad_stream.method.points.levels import HUGE, longest_curve, reference_clipped_mean, to_levels, typical

_ROUNDS, _SHARE_ROUNDS = 2, 2


class Breadth(NamedTuple):
    """What is assumed of any star."""

    harmonics: float = 6.0
    falloff: float = 3.5  # A harmonic's power falls as this power of its order.
    band_spread: float = 0.3  # Of a band's share of the amplitude.
    stated_points: float = 8.0  # The stated errors count for this many points beside the measured scatter.
    least_error: float = 0.03  # As a share of the star's spread. No fold is smoother than this.
    noise_inflation: float = 1.4  # Points of one night share errors.
    freedom: float = 6.0  # Of the heavy-tailed errors.


class Fitted(NamedTuple):
    """A row a star. A star that could not be fitted has an `amplitude` of zero."""

    window: Array  # By band. See `sums.py`.
    signal: Array
    waves: Array  # The harmonics of the pooled curve, of nearly unit length,
    doubt: Array  # and the variance of each one's cosine or sine.
    mean: Array  # By band, as a level.
    share: Array  # By band.
    amplitude: Array  # The length of the harmonics: a sine wave's is half its range.
    spread: Array  # Of the points, about their bands' means.
    in_magnitudes: Array
    points: Array  # By band.


class _Points(NamedTuple):
    turn: Array
    level: Array
    weight: Array
    trust: Array
    band: Array


class _Room(NamedTuple):
    points: _Points
    normal: Array  # By band.
    squares: Array  # By band: of the levels, with their weights.
    covariance: Array
    right: Array
    fits: Array  # By band.
    scratch: Array


def prior_of(breadth: Breadth) -> Array:
    """The variance of each cosine and sine, for harmonics of unit length."""
    power = np.maximum(np.arange(1, int(breadth.harmonics) + 1), 1.5) ** -breadth.falloff
    return (power / power.sum() / 2).repeat(2)


def fit_broadly(batch: CurveBatch, band: Array, bands: int, breadth: Breadth) -> Fitted:
    """`band` has each point's number, or -1 to leave it out."""
    count, harmonics = len(batch.kind), int(breadth.harmonics)
    fitted = Fitted(
        window=np.zeros((count, bands, 2 * harmonics + 1), complex),
        signal=np.zeros((count, bands, harmonics), complex),
        waves=np.zeros((count, harmonics), complex),
        doubt=np.zeros((count, harmonics)),
        mean=np.zeros((count, bands)),
        share=np.ones((count, bands)),
        amplitude=np.zeros(count),
        spread=np.zeros(count),
        in_magnitudes=np.zeros(count, bool),
        points=np.zeros((count, bands), np.int64),
    )
    columns = batch.offsets, batch.axis, batch.brightness, batch.err, batch.period, batch.kind
    _fit_stars(*columns, band, Breadth(*map(float, breadth)), prior_of(breadth), fitted)
    return fitted


@inner()
def _read(axis: Array, brightness: Array, err: Array, band: Array, frequency: float, points: _Points) -> int:
    """Leaves each usable point's error in `points.weight`, and returns how many they are."""
    n = 0
    for i in range(len(axis)):
        cycles = axis[i] * frequency
        if band[i] >= 0 and abs(cycles) < HUGE and abs(brightness[i]) < HUGE:
            angle = 2 * np.pi * (cycles - np.floor(cycles))
            points.turn[n], points.band[n] = complex(np.cos(angle), np.sin(angle)), band[i]
            points.level[n], points.weight[n], points.trust[n] = brightness[i], err[i], 1.0
            n += 1
    return n


@inner()
def _standardise(n: int, points: _Points, mean: Array, counts: Array) -> float:
    """Take each band's mean out of its levels, and divide them by their spread, which is returned."""
    for i in range(n):
        counts[points.band[i]] += 1
        mean[points.band[i]] += (points.level[i] - mean[points.band[i]]) / counts[points.band[i]]
    squares = largest = 0.0
    for i in range(n):
        largest = max(largest, abs(points.level[i]))
        points.level[i] -= mean[points.band[i]]
        squares += points.level[i] ** 2
    spread = np.sqrt(squares / max(n, 1))
    if not spread > max(1e-12 * largest, 1 / HUGE):
        return 0.0
    for i in range(n):
        points.level[i] /= spread
    return spread


@inner()
def _weigh(errors: Array, spread: float, least_error: float) -> None:
    """In place. A point with no error is typical; if none has one, the fit's residuals will soon tell."""
    usual = min(typical(errors) / spread, 1.0) or 0.3
    for i in range(len(errors)):
        error = min(errors[i] / spread, 1e6) if errors[i] > 0 else usual
        errors[i] = 1 / (0.8 * error**2 + 0.2 * usual**2 + least_error**2)


@inner()
def _add_up(n: int, room: _Room, window: Array, signal: Array, mean: Array) -> None:
    """Also moves each band's levels, and its `mean`, to their weighted mean."""
    points, shift, total = room.points, room.scratch, room.right
    shift[:] = total[:] = room.squares[:] = 0
    window[:] = signal[:] = 0
    for i in range(n):
        shift[points.band[i]] += points.weight[i] * points.trust[i] * points.level[i]
        total[points.band[i]] += points.weight[i] * points.trust[i]
    for i in range(n):
        band, weight = points.band[i], points.weight[i] * points.trust[i]
        points.level[i] -= shift[band] / total[band]
        room.squares[band] += weight * points.level[i] ** 2
        add_point(points.turn[i], weight, points.level[i], window[band], signal[band])
    for band in range(len(mean)):
        if total[band] > 0:
            mean[band] += shift[band] / total[band]
            fill_normal(window[band], room.normal[band])


@inner()
def _solve(prior: Array, covariance: Array, right: Array, fit: Array) -> float:
    """`covariance` comes as the matrix of the normal equations. Returns how many unknowns the points have fixed."""
    size, fixed = len(prior), 0.0
    for j in range(size):
        covariance[j, j] += 0.5 / prior[j]  # A curve of unit spread has harmonics of length √2.
    invert(covariance, size)
    for j in range(size):
        fit[j] = dot(right[:size], covariance[j])
        fixed += 1 - covariance[j, j] * 0.5 / prior[j]
    return fixed


@inner()
def _quadratic(matrix: Array, vector: Array) -> float:
    total = 0.0
    for j in range(len(vector)):
        total += vector[j] * dot(vector, matrix[j])
    return total


@inner()
def _pair(signal: Array, j: int) -> float:
    return signal[j // 2].imag if j % 2 else signal[j // 2].real


@inner()
def _rescale(scale: float, prior: Array, counts: Array, signal: Array, stated: float, room: _Room) -> float:
    """Fit each band alone, so that bands which disagree do not pass for noise. Returns a better `scale` of variance."""
    squares = freedom = stated
    for band in range(len(counts)):
        if counts[band]:
            fit = room.fits[band]
            for j in range(len(prior)):
                room.right[j] = _pair(signal[band], j) / scale
                for k in range(len(prior)):
                    room.covariance[j, k] = room.normal[band, j, k] / scale
            freedom += counts[band] - 1 - _solve(prior, room.covariance, room.right, fit)
            squares += room.squares[band] - 2 * scale * dot(fit, room.right) + _quadratic(room.normal[band], fit)
    return max(squares / freedom, 1e-3)


@inner()
def _value_at(turn: complex, fit: Array) -> float:
    total, wave = 0.0, turn
    for h in range(len(fit) // 2):
        total += fit[2 * h] * wave.real + fit[2 * h + 1] * wave.imag
        wave *= turn
    return total


@inner()
def _mean_value(window: Array, fit: Array) -> float:
    """Over a band's points."""
    total = 0.0
    for j in range(len(fit)):
        total += fit[j] * _pair(window[1:], j)
    return total / window[0].real


@inner()
def _distrust(n: int, scale: float, window: Array, counts: Array, freedom: float, room: _Room) -> None:
    points, middle = room.points, room.scratch
    for band in range(len(counts)):
        middle[band] = _mean_value(window[band], room.fits[band]) if counts[band] else 0.0
    for i in range(n):
        left = points.level[i] + middle[points.band[i]] - _value_at(points.turn[i], room.fits[points.band[i]])
        points.trust[i] = min((freedom + 3) / (freedom + points.weight[i] * left**2 / scale), 1.0)


@inner()
def _pool(scale: float, prior: Array, counts: Array, signal: Array, spread: float, share: Array, room: _Room) -> None:
    """One curve for all bands, each with a share of it. Leaves it in `room.scratch`, with `room.covariance`."""
    fit, size = room.scratch[: len(prior)], len(prior)
    for turn in range(1 + _SHARE_ROUNDS * (len(counts) > 1)):
        for band in range(len(counts) if turn else 0):
            along = 0.0
            for j in range(size):
                along += fit[j] * _pair(signal[band], j)
            power = _quadratic(room.normal[band], fit) if counts[band] else 0.0
            share[band] = max((along / scale + spread**-2) / (power / scale + spread**-2), 0.2)
        usual = _mean_where(share, counts)
        for band in range(len(counts)):
            share[band] /= usual
        room.covariance[:] = room.right[:] = 0
        for band in range(len(counts)):
            for j in range(size if counts[band] else 0):
                room.right[j] += share[band] / scale * _pair(signal[band], j)
                for k in range(size):
                    room.covariance[j, k] += share[band] ** 2 / scale * room.normal[band, j, k]
        _solve(prior, room.covariance, room.right, fit)


@inner()
def _mean_where(values: Array, counts: Array) -> float:
    total = number = 0.0
    for band in range(len(counts)):
        total, number = total + values[band] * (counts[band] > 0), number + (counts[band] > 0)
    return total / number


@inner()
def _report(c: int, scale: float, spread: float, moved: Array, room: _Room, fitted: Fitted) -> None:
    fit, power = room.scratch[: len(room.covariance)], 0.0
    for j in range(len(fit)):
        power += fit[j] ** 2 + room.covariance[j, j]
    length = np.sqrt(power)
    fitted.amplitude[c], fitted.spread[c] = length * spread, spread
    for h in range(len(fit) // 2):
        fitted.waves[c, h] = complex(fit[2 * h], fit[2 * h + 1]) / length
        fitted.doubt[c, h] = (room.covariance[2 * h, 2 * h] + room.covariance[2 * h + 1, 2 * h + 1]) / 2 / power
    for band in range(len(moved)):
        if fitted.points[c, band]:
            window, signal = fitted.window[c, band], fitted.signal[c, band]
            fitted.mean[c, band] += spread * (moved[band] - fitted.share[c, band] * _mean_value(window, fit))
            for k in range(len(window)):
                window[k] *= power / scale
            for k in range(len(signal)):
                signal[k] *= length / scale


@inner(allocates=True)
def _new_room(most: int, bands: int, size: int) -> _Room:
    turn, band, wide = np.empty(most, np.complex128), np.empty(most, np.int64), max(size, bands)
    points = _Points(turn, np.empty(most), np.empty(most), np.empty(most), band)
    normal, covariance, fits = np.empty((bands, size, size)), np.empty((size, size)), np.empty((bands, size))
    return _Room(points, normal, np.empty(bands), covariance, np.empty(wide), fits, np.empty(wide))


@compiled()
def _fit_stars(
    offsets: Array,
    axis: Array,
    brightness: Array,
    err: Array,
    period: Array,
    kind: Array,
    band: Array,
    breadth: Breadth,
    prior: Array,
    fitted: Fitted,
) -> None:
    bands = fitted.points.shape[1]
    room, moved = _new_room(longest_curve(offsets), bands, len(prior)), np.empty(bands)
    for c in range(len(kind)):
        if kind[c] & IS_VALUES:
            continue
        span, points, counts = slice(offsets[c], offsets[c + 1]), room.points, fitted.points[c]
        frequency = 1 / period[c] if kind[c] & IS_TIME else 1.0
        n = _read(axis[span], brightness[span], err[span], band[span], frequency, points)
        fitted.in_magnitudes[c] = to_levels(kind[c], points.level[:n], points.weight[:n])
        spread = _standardise(n, points, fitted.mean[c], counts)
        if not spread:
            continue
        _weigh(points.weight[:n], spread, breadth.least_error)
        scale, moved[:] = 1.0, 0
        for turn in range(_ROUNDS):
            if turn:
                _distrust(n, scale, fitted.window[c], counts, breadth.freedom, room)
            _add_up(n, room, fitted.window[c], fitted.signal[c], moved)
            scale = _rescale(scale, prior, counts, fitted.signal[c], breadth.stated_points, room)
        scale *= breadth.noise_inflation
        _pool(scale, prior, counts, fitted.signal[c], breadth.band_spread, fitted.share[c], room)
        _report(c, scale, spread, moved, room, fitted)


def reference_fit(cycles: Array, level: Array, err: Array, band: Array, breadth: Breadth) -> dict[str, Array]:
    """Some columns of `Fitted`, for one star whose points are all usable."""
    is_in, order = band == np.arange(band.max() + 1)[:, None], np.arange(2 * int(breadth.harmonics) + 1)
    turns = np.exp(2j * np.pi * np.outer(cycles, order))
    waves, ridge = turns[:, 1 : len(order) // 2 + 1].copy().view(float), np.diag(0.5 / prior_of(breadth))

    def means(values: Array, weight: Array) -> Array:
        return (is_in * weight / (is_in @ weight)[:, None]) @ values

    def solve(design: Array, weight: Array) -> tuple[Array, Array]:
        covariance = np.linalg.inv(design.T * weight @ design + ridge)
        return covariance @ design.T @ (weight * y), covariance

    spread = np.sqrt(np.mean((level - means(level, np.ones(len(level)))[band]) ** 2))
    usual = min(reference_clipped_mean(err) / spread, 1)
    stated = 1 / (0.8 * (err / spread) ** 2 + 0.2 * usual**2 + breadth.least_error**2)
    scale, trust = 1.0, np.ones(len(level))
    for _ in range(_ROUNDS):
        weight = stated * trust
        y, design = (level - means(level, weight)[band]) / spread, waves - means(waves, weight)[band]
        fits, covariances = map(np.array, zip(*(solve(design, own * weight / scale) for own in is_in), strict=True))
        left = y - (design * fits[band]).sum(axis=1)
        fixed = np.einsum("bjj->", np.eye(len(ridge)) - covariances @ ridge) + len(is_in)
        scale = (weight @ left**2 + breadth.stated_points) / (len(y) - fixed + breadth.stated_points)
        trust = np.minimum((breadth.freedom + 3) / (breadth.freedom + stated * left**2 / scale), 1)

    weight, share, pull = weight / scale / breadth.noise_inflation, np.ones(len(is_in)), breadth.band_spread**-2
    fit, covariance = solve(design, weight)
    for _ in range(_SHARE_ROUNDS):
        share = np.maximum(
            (is_in @ (weight * (design @ fit) * y) + pull) / (is_in @ (weight * (design @ fit) ** 2) + pull), 0.2
        )
        share /= share.mean()
        fit, covariance = solve(share[band, None] * design, weight)
    length = np.sqrt(fit @ fit + covariance.trace())
    return {
        "window": is_in * weight @ turns * length**2,
        "signal": is_in * weight * y @ waves * length,
        "waves": fit / length,
        "mean": means(level - spread * share[band] * (waves @ fit), weight),
        "share": share,
        "amplitude": length * spread,
    }
