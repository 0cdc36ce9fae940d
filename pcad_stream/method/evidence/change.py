"""A change at one time: the visits after it need another mean, amplitude or phase than those before."""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.arrays import Array, compiled, dot, inner
from pcad_stream.method.lanes import LANES, if_greater, largest, load, repeat
from pcad_stream.method.time_order.residuals import Residuals
from pcad_stream.method.time_order.template import CYCLE_POINTS
from pcad_stream.method.tuning import Tuning, as_record

_LEAST_AFTER, _LEAST_BEFORE = 3, 6
_RIDGE, _MEAN_RIDGE = 0.3, 3.0  # In visits. They keep a fit to very few visits from running away.
_EARLIER_WANDER = 0.1  # As a share of the variance after a step.
_LAG_STEP = CYCLE_POINTS // LANES  # In points of a cycle: a lane for each lag.
_BAR_NO_LAG = np.array([-np.inf] + [0] * (LANES - 1), np.float32)
_ROWS = 7  # Of scratch.
_Sums = tuple[float, float, float, float, float]


class _Steps(NamedTuple):
    measure: Array  # Of the largest step that is certain.
    significance: Array  # Of the likeliest step,
    when: Array  # and the time of the first visit after it.


def step_in_mean(residuals: Residuals, tuning: Tuning) -> tuple[Array, Array]:
    return _steps_in_mean(residuals, tuning)[:2]


def step_in_amplitude(residuals: Residuals, tuning: Tuning) -> tuple[Array, Array]:
    return _largest_steps(residuals, residuals.value, True, as_record(tuning))[:2]


def step_in_phase(residuals: Residuals, tuning: Tuning) -> tuple[Array, Array]:
    return _jumps(residuals, as_record(tuning))[:2]


def times_of_change(residuals: Residuals, tuning: Tuning) -> Array:
    """For each curve, the first visit after its likeliest step; NaN if that was no sudden change."""
    kinds = (
        _steps_in_mean(residuals, tuning),
        _largest_steps(residuals, residuals.value, True, as_record(tuning)),
        _jumps(residuals, as_record(tuning)),
    )
    significance = np.array([steps.significance for steps in kinds])
    when = np.choose(significance.argmax(axis=0), [steps.when for steps in kinds])
    sudden = [_is_sudden(residuals, c, when[c], significance[:, c].max()) for c in range(len(when))]
    return np.where(sudden, when, np.nan)


def _is_sudden(residuals: Residuals, c: int, when: float, significance: float) -> bool:
    """Not if a parabola in time explains as much, or if the star wandered nearly as far before."""
    own = slice(residuals.offsets[c], residuals.offsets[c + 1])
    time, z, sigma = residuals.time[own], residuals.z[own], residuals.sigma[own]
    early = time < when
    if early.sum() < _LEAST_BEFORE:
        return False
    powers = np.vander((time - time.mean()) / np.ptp(time), 3)
    for pattern in (1 / sigma, residuals.value[own] / sigma, residuals.slope[own] / sigma):
        left = (_without(z, powers * pattern[:, None]) ** 2).sum()
        if len(z) * (z @ z - left) / max(left, 0.05 * (z @ z) + 1e-9) > significance**2:
            return False
        along = pattern[early] / (np.sqrt(np.mean(pattern[early] ** 2)) + 1e-100)
        wander = along * _without(z[early], along[:, None])
        if np.mean(wander[1:] * wander[:-1]) > _EARLIER_WANDER * np.mean(z[~early] ** 2):
            return False
    return True


def _without(values: Array, design: Array) -> Array:
    return values - design @ np.linalg.lstsq(design, values)[0]


def _steps_in_mean(residuals: Residuals, tuning: Tuning) -> _Steps:
    return _largest_steps(residuals, np.ones(len(residuals.z)), False, as_record(tuning))


@compiled(reorder=True)
def _jumps(residuals: Residuals, tuning: Tuning) -> _Steps:
    """Lay the late visits on the fit at every other phase, since a large jump is no small multiple of the slope."""
    curves = len(residuals.period)
    measure, significance, when = np.zeros(curves), np.zeros(curves), np.full(curves, np.nan)
    room, cycles = np.empty((_ROWS, len(residuals.z))), np.empty((_LAG_STEP, 2 * LANES), np.float32)
    gain, moved, sigmas, certain = room[0], room[1], room[2], room[3]
    for c in range(curves):
        own = slice(residuals.offsets[c], residuals.offsets[c + 1])
        n, z = own.stop - own.start, residuals.z[own]
        late = max(min(n - _LEAST_BEFORE, 2 * n // 3), 0)
        for point in range(CYCLE_POINTS):
            lag, rest = divmod(point, _LAG_STEP)
            cycles[rest, lag] = cycles[rest, lag + LANES] = residuals.cycle[c, point]
        _best_lags(residuals, own.stop, late, cycles, tuning.most_sigmas**2, gain, moved)
        squares = dot(z, z) + 1e-9
        for i in range(late):
            after = i + 1.0
            sigmas[i] = np.sqrt(gain[i] * n / max(squares - gain[i], 0.05 * squares))
            certain[i] = np.sqrt(moved[i] / after) * (1 - tuning.certain_sigmas / sigmas[i])
        size, significance[c], after = _strongest(certain[:late], sigmas, n, tuning)
        when[c] = residuals.time[own.stop - after] if after else np.nan
        measure[c] = np.log1p(size / residuals.signal[c] / tuning.notable_size)
    return _Steps(measure, significance, when)


@inner()
def _best_lags(
    residuals: Residuals, end: int, late: int, cycles: Array, most: float, gain: Array, moved: Array
) -> None:
    """For the last visit, the last two and so on: what the best lag gains, and the squares by which it moves them."""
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
    """Of steps before the last visit, the last two and so on: the largest, the likeliest, and the visits after it."""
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
    room = np.empty((_ROWS, len(residuals.z)))
    for c in range(curves):
        own = slice(residuals.offsets[c], residuals.offsets[c + 1])
        n, z = own.stop - own.start, residuals.z[own]
        if n == 0:
            continue
        _add_up_from_last(z, residuals.scatter[c], residuals.sigma[own], pattern[own], room)
        _weigh_steps(n, dot(z, z) + 1e-9, free_mean, tuning.certain_sigmas, room)
        size, significance[c], after = _strongest(room[5, : max(n - _LEAST_BEFORE, 0)], room[6], n, tuning)
        when[c] = residuals.time[own.stop - after] if after else np.nan
        measure[c] = np.log1p(size * residuals.scatter[c] / residuals.signal[c] / tuning.notable_size)
    return _Steps(measure, significance, when)


@inner(reorder=True)
def _add_up_from_last(z: Array, scatter: float, sigma: Array, pattern: Array, room: Array) -> None:
    """Leave in the first five rows the `_Sums` of the last visit, the last two, and so on."""
    n, flat, along = len(z), room[5], room[6]
    for i in range(n):
        flat[i] = scatter / sigma[i]
        along[i] = flat[i] * pattern[i]
    scale = 1 / np.sqrt(dot(along[:n], along) / n + 1e-100)
    along_z = along_along = flat_z = flat_flat = flat_along = 0.0
    for i in range(n):
        visit = np.uint64(n - 1 - i)
        here, level, residual = along[visit] * scale, flat[visit], z[visit]
        room[0, i] = along_z = along_z + here * residual
        room[1, i] = along_along = along_along + here * here
        room[2, i] = flat_z = flat_z + level * residual
        room[3, i] = flat_flat = flat_flat + level * level
        room[4, i] = flat_along = flat_along + level * here


@inner(reorder=True)
def _weigh_steps(n: int, squares: float, free_mean: bool, certain_sigmas: float, room: Array) -> None:
    """From those sums, leave the size of each step that is certain in `room[5]`, and its sigmas in `room[6]`."""
    certain, sigmas, last = room[5], room[6], n - 1
    whole = (room[0, last], room[1, last], room[2, last], room[3, last], room[4, last])
    for i in range(n):
        late = (room[0, i], room[1, i], room[2, i], room[3, i], room[4, i])
        late_fit, late_variance, late_explained = _fit_side(late, free_mean)
        early_fit, early_variance, early_explained = _fit_side(_minus(whole, late), free_mean)
        step, variance = abs(late_fit - early_fit), late_variance + early_variance
        unexplained = variance * (squares - late_explained - early_explained) - step * step
        error = np.sqrt(max(unexplained, variance * 0.05 * squares) * (1 / n))
        certain[i], sigmas[i] = step - certain_sigmas * error, step / error


@inner()
def _minus(a: _Sums, b: _Sums) -> _Sums:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3], a[4] - b[4]


@inner(reorder=True)
def _fit_side(sums: _Sums, free_mean: bool) -> tuple[float, float, float]:
    """The pattern's coefficient, its variance, and the squares that the mean explains."""
    along_z, along_along, flat_z, flat_flat, flat_along = sums
    share = free_mean / (flat_flat + _MEAN_RIDGE)
    variance = 1 / (along_along - flat_along**2 * share + _RIDGE)
    return (along_z - flat_along * flat_z * share) * variance, variance, flat_z**2 * share
