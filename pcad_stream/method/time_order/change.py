"""A change at one time: the visits after it need another mean, amplitude or phase than those before."""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, dot, inner
from pcad_stream.method.numerics.lanes import LANES, if_greater, largest, load, repeat
from pcad_stream.method.points.levels import longest_curve
from pcad_stream.method.time_order.residuals import Residuals
from pcad_stream.method.time_order.template import CYCLE_POINTS
from pcad_stream.method.tuning import Tuning, as_record

_LEAST_AFTER, _LEAST_BEFORE = 3, 6
_RIDGE, _MEAN_RIDGE = 0.3, 3.0  # In visits. They keep a fit to very few visits from running away.
_LAG_STEP = CYCLE_POINTS // LANES  # The points of a cycle between two trial lags, so that each lag has one lane.
_BAR_NO_LAG = np.array([-np.inf] + [0] * (LANES - 1), np.float32)
_LEAST_LEFT = 0.05  # No fit is taken to leave less than this share of the squares.
_Sums = tuple[float, float, float, float, float]


class _Steps(NamedTuple):
    """What a scan for steps finds, with a value for each curve."""

    measure: Array  # The size of the largest step that is certain.
    significance: Array  # The significance of the likeliest step, in sigmas.
    when: Array  # The time of the first visit after the likeliest step.


class _Running(NamedTuple):
    """The `_Sums` of the last visit, the last two, and so on. `flat` is the pattern of a constant."""

    along_z: Array
    along_along: Array
    flat_z: Array
    flat_flat: Array
    flat_along: Array


def step_in_mean(residuals: Residuals, tuning: Tuning) -> tuple[Array, Array]:
    """Return the size of each curve's step in mean brightness, and its significance in sigmas."""
    return _steps_in_mean(residuals, tuning)[:2]


def step_in_amplitude(residuals: Residuals, tuning: Tuning) -> tuple[Array, Array]:
    """Return the size of each curve's step in amplitude, and its significance in sigmas."""
    return _largest_steps(residuals, residuals.value, True, as_record(tuning))[:2]


def step_in_phase(residuals: Residuals, tuning: Tuning) -> tuple[Array, Array]:
    """Return the size of each curve's jump in phase, and its significance in sigmas."""
    return _jumps(residuals, as_record(tuning))[:2]


def _steps_in_mean(residuals: Residuals, tuning: Tuning) -> _Steps:
    return _largest_steps(residuals, np.ones(len(residuals.z)), False, as_record(tuning))


@compiled(reorder=True)
def _jumps(residuals: Residuals, tuning: Tuning) -> _Steps:
    """Lay the late visits on the fit at every other phase, since a large jump is no small multiple of the slope."""
    curves = len(residuals.period)
    measure, significance, when = np.zeros(curves), np.zeros(curves), np.full(curves, np.nan)
    most, cycles = longest_curve(residuals.offsets), np.empty((_LAG_STEP, 2 * LANES), np.float32)
    gain, moved, sigmas, certain = np.empty(most), np.empty(most), np.empty(most), np.empty(most)
    for c in range(curves):
        span = slice(residuals.offsets[c], residuals.offsets[c + 1])
        n, z = span.stop - span.start, residuals.z[span]
        late = max(min(n - _LEAST_BEFORE, 2 * n // 3), 0)
        for point in range(CYCLE_POINTS):
            lag, rest = divmod(point, _LAG_STEP)
            cycles[rest, lag] = cycles[rest, lag + LANES] = residuals.cycle[c, point]
        _best_lags(residuals, span.stop, late, cycles, tuning.most_sigmas**2, gain, moved)
        squares = dot(z, z) + 1e-9
        for i in range(late):
            after = i + 1.0
            sigmas[i] = np.sqrt(gain[i] * n / max(squares - gain[i], _LEAST_LEFT * squares))
            certain[i] = np.sqrt(moved[i] / after) * (1 - tuning.certain_sigmas / sigmas[i])
        size, significance[c], after = _strongest(certain[:late], sigmas, n, tuning)
        when[c] = residuals.time[span.stop - after] if after else np.nan
        measure[c] = np.log1p(size / residuals.signal[c] / tuning.notable_size)
    return _Steps(measure, significance, when)


@inner()
def _best_lags(
    residuals: Residuals, end: int, late: int, cycles: Array, most: float, gain: Array, moved: Array
) -> None:
    """For the last visit, the last two and so on, fill in the best lag's gain and the squares of the fit's moves."""
    gains, moves, limit = load(_BAR_NO_LAG, 0), repeat(0.0), repeat(most)
    for i in range(late):
        visit = np.uint64(end - 1 - i)
        lag, rest = divmod(int(residuals.phase[visit] * CYCLE_POINTS + 0.5) % CYCLE_POINTS, _LAG_STEP)
        step = load(cycles, rest * 2 * LANES + lag) - repeat(residuals.value[visit])
        z = repeat(residuals.z[visit])
        left = z - step * repeat(1 / residuals.sigma[visit])
        gains = gains + (z * z - if_greater(left * left, limit, limit, left * left))
        moves = moves + step * step
        best = largest(gains)
        gain[i], moved[i] = max(best, 0.0), largest(if_greater(repeat(best), gains, repeat(0.0), moves))


@inner()
def _strongest(certain: Array, sigmas: Array, visits: int, tuning: Tuning) -> tuple[float, float, int]:
    """Return the largest step's size, the likeliest step's sigmas, and the number of visits after the likeliest.

    The arrays describe a step before the last visit, before the last two, and so on.
    """
    most, significance, likeliest, fading = 0.0, 0.0, 0, tuning.recency / max(visits, 1)
    for i in range(_LEAST_AFTER - 1, len(certain)):
        size = certain[i] * (1 - fading * (i + 1))
        most = size if size > most else most
        if sigmas[i] > significance:
            significance, likeliest = sigmas[i], i + 1
    return most, significance, likeliest


@compiled(reorder=True)
def _largest_steps(residuals: Residuals, pattern: Array, free_mean: bool, tuning: Tuning) -> _Steps:
    """Fit `pattern` to the residuals before and after every time, with a mean of its own on each side if asked."""
    curves = len(residuals.period)
    measure, significance, when = np.zeros(curves), np.zeros(curves), np.full(curves, np.nan)
    most = longest_curve(residuals.offsets)
    flat, along, certain, sigmas = np.empty(most), np.empty(most), np.empty(most), np.empty(most)
    running = _Running(np.empty(most), np.empty(most), np.empty(most), np.empty(most), np.empty(most))
    for c in range(curves):
        span = slice(residuals.offsets[c], residuals.offsets[c + 1])
        n, z = span.stop - span.start, residuals.z[span]
        if n == 0:
            continue
        _in_sigmas(pattern[span], residuals.scatter[c], residuals.sigma[span], flat, along)
        _add_up_from_last(z, flat, along, running)
        _weigh_steps(running, dot(z, z) + 1e-9, free_mean, tuning.certain_sigmas, certain[:n], sigmas)
        size, significance[c], after = _strongest(certain[: max(n - _LEAST_BEFORE, 0)], sigmas, n, tuning)
        when[c] = residuals.time[span.stop - after] if after else np.nan
        measure[c] = np.log1p(size * residuals.scatter[c] / residuals.signal[c] / tuning.notable_size)
    return _Steps(measure, significance, when)


@inner(reorder=True)
def _in_sigmas(pattern: Array, scatter: float, sigma: Array, flat: Array, along: Array) -> None:
    for i in range(len(sigma)):
        flat[i] = scatter / sigma[i]
        along[i] = flat[i] * pattern[i]


@inner(reorder=True)
def _add_up_from_last(z: Array, flat: Array, along: Array, running: _Running) -> None:
    n = len(z)
    scale = 1 / np.sqrt(dot(along[:n], along) / n + 1e-100)
    along_z = along_along = flat_z = flat_flat = flat_along = 0.0
    for i in range(n):
        visit = np.uint64(n - 1 - i)
        here, level, residual = along[visit] * scale, flat[visit], z[visit]
        running.along_z[i] = along_z = along_z + here * residual
        running.along_along[i] = along_along = along_along + here * here
        running.flat_z[i] = flat_z = flat_z + level * residual
        running.flat_flat[i] = flat_flat = flat_flat + level * level
        running.flat_along[i] = flat_along = flat_along + level * here


@inner(reorder=True)
def _weigh_steps(
    running: _Running, squares: float, free_mean: bool, certain_sigmas: float, certain: Array, sigmas: Array
) -> None:
    """Fill in the size of each step that is certain, and its sigmas."""
    n = len(certain)
    whole = _sums_at(running, n - 1)
    for i in range(n):
        late = _sums_at(running, i)
        late_fit, late_variance, late_explained = _fit_side(late, free_mean)
        early_fit, early_variance, early_explained = _fit_side(_minus(whole, late), free_mean)
        step, variance = abs(late_fit - early_fit), late_variance + early_variance
        unexplained = variance * (squares - late_explained - early_explained) - step * step
        error = np.sqrt(max(unexplained, variance * _LEAST_LEFT * squares) * (1 / n))
        certain[i], sigmas[i] = step - certain_sigmas * error, step / error


@inner(reorder=True)
def _sums_at(running: _Running, i: int) -> _Sums:
    return running.along_z[i], running.along_along[i], running.flat_z[i], running.flat_flat[i], running.flat_along[i]


@inner()
def _minus(a: _Sums, b: _Sums) -> _Sums:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3], a[4] - b[4]


@inner(reorder=True)
def _fit_side(sums: _Sums, free_mean: bool) -> tuple[float, float, float]:
    """Return the pattern's coefficient on one side of a step, its variance, and the squares that the mean explains."""
    along_z, along_along, flat_z, flat_flat, flat_along = sums
    share = free_mean / (flat_flat + _MEAN_RIDGE)
    variance = 1 / (along_along - flat_along**2 * share + _RIDGE)
    return (along_z - flat_along * flat_z * share) * variance, variance, flat_z**2 * share


def reference_step(star: Residuals, pattern: Array, free_mean: bool, tuning: Tuning) -> tuple[float, float, float]:
    """Compute `_largest_steps` for one curve in plain NumPy."""
    z, flat = star.z, star.scatter / star.sigma
    along = flat * pattern / np.sqrt(np.mean((flat * pattern) ** 2))
    flat, after = flat * free_mean, np.arange(_LEAST_AFTER, len(z) - _LEAST_BEFORE + 1)

    def fit(side: slice) -> tuple[float, float, float]:
        design = np.array([along[side], flat[side]])
        normal, right = design @ design.T + np.diag([_RIDGE, _MEAN_RIDGE]), design @ z[side]
        return np.linalg.solve(normal, right)[0], np.linalg.inv(normal)[0, 0], right[1] ** 2 / normal[1, 1]

    late_fit, late_variance, late_explained = np.transpose([fit(slice(-count, None)) for count in after])
    early_fit, early_variance, early_explained = np.transpose([fit(slice(-count)) for count in after])
    step, variance = np.abs(late_fit - early_fit), late_variance + early_variance
    left = z @ z - late_explained - early_explained - step**2 / variance
    error = np.sqrt(variance * np.maximum(left, _LEAST_LEFT * z @ z) / len(z))
    return _reference_strongest(star, after, step * star.scatter, step / error, tuning)


def reference_jump(star: Residuals, tuning: Tuning) -> tuple[float, float, float]:
    """Compute `_jumps` for one curve in plain NumPy."""
    z, lags = star.z, np.arange(_LAG_STEP, CYCLE_POINTS, _LAG_STEP)
    after = np.arange(_LEAST_AFTER, min(len(z) - _LEAST_BEFORE, 2 * len(z) // 3) + 1)
    step = star.cycle[((star.phase * CYCLE_POINTS + 0.5).astype(int) + lags[:, None]) % CYCLE_POINTS] - star.value
    gains = z**2 - np.minimum((z - step / star.sigma) ** 2, tuning.most_sigmas**2)
    best = [gains[:, -count:].sum(axis=1).argmax() for count in after]
    gain = np.array([max(gains[lag, -count:].sum(), 0) for lag, count in zip(best, after, strict=True)])
    moved = np.sqrt([np.mean(step[lag, -count:] ** 2) for lag, count in zip(best, after, strict=True)])
    sigmas = np.sqrt(len(z) * gain / np.maximum(z @ z - gain, _LEAST_LEFT * z @ z))
    return _reference_strongest(star, after, moved, sigmas, tuning)


def _reference_strongest(
    star: Residuals, after: Array, size: Array, sigmas: Array, tuning: Tuning
) -> tuple[float, float, float]:
    certain = size * (1 - tuning.certain_sigmas / np.maximum(sigmas, tuning.certain_sigmas))
    largest_step = np.max(certain * (1 - tuning.recency * after / len(star.z)))
    when = star.time[-after[sigmas.argmax()]] if sigmas.any() else np.nan
    return float(np.log1p(largest_step / star.signal / tuning.notable_size)), sigmas.max(), when
