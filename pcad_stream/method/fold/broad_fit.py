"""A broad fit of harmonics to a star's points in all its bands, which needs no model.

It gives each band's sums, with errors rescaled and wild points weighed down, in units of the star's amplitude. It also
gives each band's mean and share of the amplitude, by which the bands are pooled into one curve.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from pcad_stream.method.fold.sums import Turns, fill_normal, fill_sums, fill_turns, fill_values, turns_in
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.cholesky import invert
from pcad_stream.method.numerics.compiling import compiled, dot, inner
from pcad_stream.method.points.curve import IS_TIME, IS_VALUES, CurveBatch
from pcad_stream.method.points.levels import HUGE, reference_clipped_mean, to_levels, typical

_SHARE_ROUNDS = 2
_SETTLED = 0.7  # A fit has settled once a round leaves over this share of the variance of the last.


class Breadth(NamedTuple):
    """The numbers of the broad fit, which say what is assumed of any star."""

    harmonics: float = 6.0
    falloff: float = 3.5  # A harmonic's power falls as this power of its order.
    band_spread: float = 0.3  # The spread of a band's share of the amplitude, before the points are seen.
    stated_points: float = 8.0  # The stated errors count for this many points beside the measured scatter.
    least_error: float = 0.03  # An error floor, as a share of the star's spread. No fold is smoother than this.
    noise_inflation: float = 1.4  # The variance is multiplied by this, since points of one night share errors.
    freedom: float = 6.0  # The degrees of freedom of the heavy-tailed errors.


class Fitted(NamedTuple):
    """The broad fits of some stars. A star that could not be fitted has an `amplitude` of zero.

    A level is a brightness in which brighter is up. It is in magnitudes where `in_magnitudes` is set.
    """

    window: Array  # (stars, bands, 2 * harmonics + 1), complex: the sums of weights that `sums.py` defines.
    signal: Array  # (stars, bands, harmonics), complex: the sums of levels that `sums.py` defines.
    waves: Array  # (stars, harmonics), complex: the harmonics of the pooled curve, of nearly unit length.
    doubt: Array  # (stars, harmonics): the variance of each harmonic's cosine or sine in `waves`.
    mean: Array  # (stars, bands): each band's mean level.
    share: Array  # (stars, bands): each band's amplitude, relative to the star's.
    amplitude: Array  # (stars,): the length of the harmonics, in levels. A sine wave's is half its range.
    spread: Array  # (stars,): the rms of the levels about their bands' means.
    in_magnitudes: Array
    points: Array  # (stars, bands): the number of usable points.


class _BandPoints(NamedTuple):
    """One star's points, in order of band. Those of band `b` are `starts[b]:starts[b + 1]`."""

    starts: Array
    turns: Turns
    level: Array
    stated: Array  # The weight that each point's error gives it.
    weight: Array  # The stated weight, lowered for a point that is far from the fit.


class _FitWorkspace(NamedTuple):
    """Scratch arrays for fitting one star. The unknowns are each harmonic's cosine and sine."""

    points: _BandPoints
    normal: Array  # (bands, unknowns, unknowns): the matrices of the normal equations.
    squares: Array  # (bands,): the weighted sum of the squared levels.
    covariance: Array
    right: Array
    fits: Array  # (bands, unknowns): the fit to each band alone.
    pooled: Array  # (unknowns,): the fit to all bands.
    moved: Array  # (bands,): how far the weighted mean lies from the plain one, in spreads.


@cache
def prior_of(breadth: Breadth) -> Array:
    """Return the prior variance of each harmonic's cosine and sine in turn, for harmonics of unit length."""
    power = np.maximum(np.arange(1, int(breadth.harmonics) + 1), 1.5) ** -breadth.falloff
    return (power / power.sum() / 2).repeat(2)


def fit_broadly(batch: CurveBatch, band: Array, bands: int, breadth: Breadth, most_rounds: int = 2) -> Fitted:
    """Fit every star of the batch. `band` has each point's band number, or -1 to leave the point out.

    Each round after the first trusts the far points less.
    """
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
    workspace = _new_workspace(int(np.diff(batch.offsets).max(initial=0)), bands, 2 * harmonics)
    columns = batch.offsets, batch.axis, batch.brightness, batch.err, batch.period, batch.kind
    _fit_stars(*columns, band, Breadth(*map(float, breadth)), prior_of(breadth), most_rounds, workspace, fitted)
    return fitted


@inner()
def _read(axis: Array, brightness: Array, err: Array, band: Array, frequency: float, points: _BandPoints) -> int:
    """Copy the usable points into `points` by band, with their errors in `points.stated`. Return their number."""
    n, phase = np.uint64(0), points.turns.real
    for number in range(len(points.starts) - 1):
        for i in range(len(axis)):
            cycles = axis[i] * frequency
            phase[n], points.level[n], points.stated[n] = cycles - np.floor(cycles), brightness[i], err[i]
            n += np.uint64((band[i] == number) & (abs(cycles) < HUGE) & (abs(brightness[i]) < HUGE))
        points.starts[number + 1] = n
    fill_turns(phase[:n], points.turns.cosine, points.turns.sine)
    return points.starts[-1]


@inner(reorder=True)
def _centre(level: Array, weight: Array) -> tuple[float, float]:
    """Subtract the weighted mean from the levels. Return that mean, and the weighted sum of the squares left."""
    total = squares = 0.0
    for i in range(len(level)):
        total += weight[i]
    mean = dot(level, weight) / total
    for i in range(len(level)):
        level[i] -= mean
        squares += weight[i] * level[i] * level[i]
    return mean, squares


@inner()
def _standardise(n: int, points: _BandPoints, mean: Array, counts: Array) -> float:
    """Subtract each band's mean from its levels and divide them by their spread. Return it, or 0 for a flat star."""
    squares = largest = 0.0
    for i in range(n):
        points.weight[i] = 1.0
    for band in range(len(counts)):
        start, end = points.starts[band], points.starts[band + 1]
        counts[band] = end - start
        if end > start:
            mean[band], band_squares = _centre(points.level[start:end], points.weight)
            squares, largest = squares + band_squares, max(largest, abs(mean[band]))
    spread = np.sqrt(squares / max(n, 1))
    if not spread > max(1e-12 * largest, 1 / HUGE):
        return 0.0
    for i in range(n):
        points.level[i] *= 1 / spread
    return spread


@inner()
def _weigh(errors: Array, weight: Array, spread: float, least_error: float) -> None:
    """Turn `errors` into weights in place, and copy them to `weight`.

    A point with no error gets the typical one. If no point has an error, the residuals later set the scale.
    """
    usual = min(typical(errors) / spread, 1.0) or 0.3
    for i in range(len(errors)):
        error = min(errors[i] * (1 / spread), 1e6) if errors[i] > 0 else usual
        errors[i] = weight[i] = 1 / (0.8 * error**2 + 0.2 * usual**2 + least_error**2)


@inner()
def _add_up(workspace: _FitWorkspace, window: Array, signal: Array, mean: Array) -> None:
    """Fill in each band's sums and normal equations, after moving its levels and its `mean` to the weighted mean."""
    points = workspace.points
    for band in range(len(mean)):
        start, end = points.starts[band], points.starts[band + 1]
        if end > start:
            level, weight = points.level[start:end], points.weight[start:end]
            shift, workspace.squares[band] = _centre(level, weight)
            mean[band] += shift
            fill_sums(turns_in(points.turns, start, end), weight, level, window[band], signal[band])
            fill_normal(window[band], workspace.normal[band])


@inner()
def _solve(prior: Array, covariance: Array, right: Array, fit: Array) -> float:
    """Solve for `fit`, and return how many unknowns the points have fixed.

    `covariance` comes in as the matrix of the normal equations, and is left as the covariance of the fit.
    """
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
    """Read complex sums as a flat list of real and imaginary parts, and return part `j`."""
    return signal[j // 2].imag if j % 2 else signal[j // 2].real


@inner()
def _rescale(
    scale: float, prior: Array, counts: Array, signal: Array, stated: float, workspace: _FitWorkspace
) -> float:
    """Fit each band alone, so that bands which disagree do not pass for noise. Return a better `scale` of variance."""
    squares = freedom = stated
    for band in range(len(counts)):
        if counts[band]:
            fit = workspace.fits[band]
            for j in range(len(prior)):
                workspace.right[j] = _pair(signal[band], j) * (1 / scale)
                for k in range(len(prior)):
                    workspace.covariance[j, k] = workspace.normal[band, j, k] * (1 / scale)
            freedom += counts[band] - 1 - _solve(prior, workspace.covariance, workspace.right, fit)
            squares += (
                workspace.squares[band]
                - 2 * scale * dot(fit, workspace.right)
                + _quadratic(workspace.normal[band], fit)
            )
    return max(squares / freedom, 1e-3)


@inner()
def _mean_value(window: Array, fit: Array) -> float:
    """Return the weighted mean of the fitted curve over a band's points."""
    total = 0.0
    for j in range(len(fit)):
        total += fit[j] * _pair(window[1:], j)
    return total / window[0].real  # This is NaN for a band with no points.


@inner()
def _distrust(scale: float, window: Array, freedom: float, workspace: _FitWorkspace) -> None:
    """Lower the weights of the points that lie far from their band's fit."""
    points = workspace.points
    for band in range(len(window)):
        start, end = points.starts[band], points.starts[band + 1]
        turns, middle = turns_in(points.turns, start, end), _mean_value(window[band], workspace.fits[band])
        fill_values(turns, workspace.fits[band])
        level, stated, weight = points.level[start:end], points.stated[start:end], points.weight[start:end]
        for i in range(len(level)):
            left = level[i] + middle - turns.real[i]
            weight[i] = stated[i] * min((freedom + 3) / (freedom + stated[i] * left * left * (1 / scale)), 1.0)


@inner()
def _pool(
    scale: float, prior: Array, counts: Array, signal: Array, spread: float, share: Array, workspace: _FitWorkspace
) -> None:
    """Fit one curve to all bands, each scaled by its `share`. Leave the fit and its covariance in the workspace."""
    fit, size = workspace.pooled, len(prior)
    for turn in range(1 + _SHARE_ROUNDS * (len(counts) > 1)):
        for band in range(len(counts) if turn else 0):
            along = 0.0
            for j in range(size):
                along += fit[j] * _pair(signal[band], j)
            power = _quadratic(workspace.normal[band], fit) if counts[band] else 0.0
            share[band] = max((along / scale + spread**-2) / (power / scale + spread**-2), 0.2)
        usual = _mean_where(share, counts)
        for band in range(len(counts)):
            share[band] /= usual
        for j in range(size):
            workspace.right[j] = 0
            for k in range(size):
                workspace.covariance[j, k] = 0
        for band in range(len(counts)):
            for j in range(size if counts[band] else 0):
                workspace.right[j] += share[band] / scale * _pair(signal[band], j)
                for k in range(size):
                    workspace.covariance[j, k] += share[band] ** 2 / scale * workspace.normal[band, j, k]
        _solve(prior, workspace.covariance, workspace.right, fit)


@inner()
def _mean_where(values: Array, counts: Array) -> float:
    total = number = 0.0
    for band in range(len(counts)):
        total, number = total + values[band] * (counts[band] > 0), number + (counts[band] > 0)
    return total / number


@inner()
def _report(c: int, scale: float, spread: float, moved: Array, workspace: _FitWorkspace, fitted: Fitted) -> None:
    """Write star `c`'s pooled fit into `fitted`, and rescale its sums to units of its amplitude."""
    fit, power = workspace.pooled, 0.0
    for j in range(len(fit)):
        power += fit[j] ** 2 + workspace.covariance[j, j]
    length = np.sqrt(power)
    fitted.amplitude[c], fitted.spread[c] = length * spread, spread
    for h in range(len(fit) // 2):
        fitted.waves[c, h] = complex(fit[2 * h], fit[2 * h + 1]) / length
        fitted.doubt[c, h] = (
            (workspace.covariance[2 * h, 2 * h] + workspace.covariance[2 * h + 1, 2 * h + 1]) / 2 / power
        )
    for band in range(len(moved)):
        if fitted.points[c, band]:
            window, signal = fitted.window[c, band], fitted.signal[c, band]
            fitted.mean[c, band] += spread * (moved[band] - fitted.share[c, band] * _mean_value(window, fit))
            for k in range(len(window)):
                window[k] *= power / scale
            for k in range(len(signal)):
                signal[k] *= length / scale


def _new_workspace(most_points: int, bands: int, size: int) -> _FitWorkspace:
    """Allocate the workspace outside compiled code, since compiling each kind of allocation takes long."""
    columns = np.empty((7, most_points + 1))
    points = _BandPoints(np.zeros(bands + 1, np.int64), Turns(*columns[:4]), *columns[4:])
    normal, covariance, fits = np.empty((bands, size, size)), np.empty((size, size)), np.zeros((bands, size))
    return _FitWorkspace(
        points, normal, np.empty(bands), covariance, np.empty(size), fits, np.empty(size), np.empty(bands)
    )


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
    most_rounds: int,
    workspace: _FitWorkspace,
    fitted: Fitted,
) -> None:
    for c in range(len(kind)):
        if kind[c] & IS_VALUES:
            continue
        span, points, counts = slice(offsets[c], offsets[c + 1]), workspace.points, fitted.points[c]
        frequency = 1 / period[c] if kind[c] & IS_TIME else 1.0
        n = _read(axis[span], brightness[span], err[span], band[span], frequency, points)
        fitted.in_magnitudes[c] = to_levels(kind[c], points.level[:n], points.stated[:n])
        spread = _standardise(n, points, fitted.mean[c], counts)
        if not spread:
            continue
        _weigh(points.stated[:n], points.weight, spread, breadth.least_error)
        scale = 1.0
        for number in range(len(counts)):
            workspace.moved[number] = 0
        for turn in range(most_rounds):
            if turn:
                _distrust(scale, fitted.window[c], breadth.freedom, workspace)
            _add_up(workspace, fitted.window[c], fitted.signal[c], workspace.moved)
            before, scale = scale, _rescale(scale, prior, counts, fitted.signal[c], breadth.stated_points, workspace)
            if turn and scale > _SETTLED * before:
                break
        scale *= breadth.noise_inflation
        _pool(scale, prior, counts, fitted.signal[c], breadth.band_spread, fitted.share[c], workspace)
        _report(c, scale, spread, workspace.moved, workspace, fitted)


def reference_fit(
    cycles: Array, level: Array, err: Array, band: Array, breadth: Breadth, most_rounds: int = 2
) -> dict[str, Array]:
    """Compute some columns of `Fitted` in plain NumPy, for one star whose points are all usable."""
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
    for turn in range(most_rounds):
        weight = stated * trust
        y, design = (level - means(level, weight)[band]) / spread, waves - means(waves, weight)[band]
        fits, covariances = map(
            np.array, zip(*(solve(design, in_band * weight / scale) for in_band in is_in), strict=True)
        )
        left = y - (design * fits[band]).sum(axis=1)
        fixed = np.einsum("bjj->", np.eye(len(ridge)) - covariances @ ridge) + len(is_in)
        before, scale = scale, (weight @ left**2 + breadth.stated_points) / (len(y) - fixed + breadth.stated_points)
        if turn and scale > _SETTLED * before:
            break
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
