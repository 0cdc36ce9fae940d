"""A change at one time: the visits after it need another mean, amplitude or phase than those before."""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.arrays import Array, compiled, inner
from pcad_stream.method.time_order.residuals import Residuals
from pcad_stream.method.time_order.template import CYCLE_POINTS
from pcad_stream.method.tuning import Tuning

_LEAST_AFTER, _LEAST_BEFORE = 3, 6
_RIDGE, _MEAN_RIDGE = 0.3, 3.0  # In visits. They keep a fit to very few visits from running away.
_EARLIER_WANDER = 0.1  # As a share of the variance after a step.
_LAG_STEP = 4  # In points of a cycle.
_Sums = tuple[float, float, float, float, float]


class _Steps(NamedTuple):
    measure: Array  # Of the largest step that is certain.
    significance: Array  # Of the likeliest step,
    when: Array  # and the time of the first visit after it.


def step_in_mean(residuals: Residuals, tuning: Tuning) -> tuple[Array, Array]:
    return _steps_in_mean(residuals, tuning)[:2]


def step_in_amplitude(residuals: Residuals, tuning: Tuning) -> tuple[Array, Array]:
    return _largest_steps(residuals, residuals.value, True, tuning)[:2]


def step_in_phase(residuals: Residuals, tuning: Tuning) -> tuple[Array, Array]:
    return _jumps(residuals, tuning)[:2]


def times_of_change(residuals: Residuals, tuning: Tuning) -> Array:
    """For each curve, the first visit after its likeliest step; NaN if that was no sudden change."""
    kinds = (
        _steps_in_mean(residuals, tuning),
        _largest_steps(residuals, residuals.value, True, tuning),
        _jumps(residuals, tuning),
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
    return _largest_steps(residuals, np.ones(len(residuals.z)), False, tuning)


@compiled(reorder=True)
def _jumps(residuals: Residuals, tuning: Tuning) -> _Steps:
    """Lay the late visits on the fit at every other phase, since a large jump is no small multiple of the slope."""
    curves, points = residuals.cycle.shape
    measure, significance, when = np.zeros(curves), np.zeros(curves), np.full(curves, np.nan)
    lags = np.arange(_LAG_STEP, points, _LAG_STEP)
    gain, moved = np.empty(len(lags)), np.empty(len(lags))
    for c in range(curves):
        first, last = residuals.offsets[c], residuals.offsets[c + 1]
        n, cycle, z = last - first, residuals.cycle[c], residuals.z[first:last]
        squares, largest = _dot(z, z) + 1e-9, 0.0
        gain[:] = moved[:] = 0
        for after in range(1, min(n - _LEAST_BEFORE, 2 * n // 3) + 1):
            i = last - after
            point, best = int(residuals.phase[i] * points + 0.5), 0
            for lag in range(len(lags)):
                step = cycle[(point + lags[lag]) % CYCLE_POINTS] - residuals.value[i]
                moved[lag] += step**2
                gain[lag] += residuals.z[i] ** 2 - min(
                    (residuals.z[i] - step / residuals.sigma[i]) ** 2, tuning.most_sigmas**2
                )
                best = lag if gain[lag] > gain[best] else best
            if after < _LEAST_AFTER or gain[best] <= 0:
                continue
            sigmas = np.sqrt(gain[best] * n / max(squares - gain[best], 0.05 * squares))
            certain = np.sqrt(moved[best] / after) * (1 - tuning.certain_sigmas / sigmas)
            largest = max(largest, certain * (1 - tuning.recency * after / n))
            if sigmas > significance[c]:
                significance[c], when[c] = sigmas, residuals.time[i]
        measure[c] = np.log1p(largest / residuals.signal[c] / tuning.notable_size)
    return _Steps(measure, significance, when)


@compiled(reorder=True)
def _largest_steps(residuals: Residuals, pattern: Array, free_mean: bool, tuning: Tuning) -> _Steps:
    """Fit `pattern` to the residuals before and after every time, with a mean of its own on each side if asked."""
    curves = len(residuals.period)
    measure, significance, when = np.zeros(curves), np.zeros(curves), np.full(curves, np.nan)
    for c in range(curves):
        first, last = residuals.offsets[c], residuals.offsets[c + 1]
        n, z = last - first, residuals.z[first:last]
        if n == 0:
            continue
        flat = residuals.scatter[c] / residuals.sigma[first:last]
        along = flat * pattern[first:last]
        along /= np.sqrt(_dot(along, along) / n + 1e-100)
        squares = _dot(z, z) + 1e-9
        whole = (_dot(along, z), _dot(along, along), _dot(flat, z), _dot(flat, flat), _dot(flat, along))
        along_z = along_along = flat_z = flat_flat = flat_along = largest = 0.0
        for after in range(1, n - _LEAST_BEFORE + 1):
            i = n - after
            along_z += along[i] * z[i]
            along_along += along[i] ** 2
            flat_z += flat[i] * z[i]
            flat_flat += flat[i] ** 2
            flat_along += flat[i] * along[i]
            if after < _LEAST_AFTER:
                continue
            late = (along_z, along_along, flat_z, flat_flat, flat_along)
            late_fit, late_variance, late_explained = _fit_side(late, free_mean)
            early_fit, early_variance, early_explained = _fit_side(_minus(whole, late), free_mean)
            step, variance = abs(late_fit - early_fit), late_variance + early_variance
            unexplained = squares - late_explained - early_explained
            error = np.sqrt(variance * max(unexplained - step**2 / variance, 0.05 * squares) / n)
            largest = max(largest, (step - tuning.certain_sigmas * error) * (1 - tuning.recency * after / n))
            if step > significance[c] * error:
                significance[c], when[c] = step / error, residuals.time[first + i]
        measure[c] = np.log1p(largest * residuals.scatter[c] / residuals.signal[c] / tuning.notable_size)
    return _Steps(measure, significance, when)


@inner(reorder=True)
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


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
