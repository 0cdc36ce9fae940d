"""Measuring a star: its waves, its form, and any sudden change."""

from typing import Literal, NamedTuple

import numpy as np

from pcad_stream.method.measure.form import Form, form_of
from pcad_stream.method.measure.over_time import at_own_period
from pcad_stream.method.measure.series import Series, series_of
from pcad_stream.method.measure.waves import Waves, fit_waves
from pcad_stream.method.points.curve import Curve, CurveBatch, thinned
from pcad_stream.method.time_order.change import step_in_amplitude, step_in_mean, step_in_phase, times_of_change
from pcad_stream.method.time_order.residuals import Residuals, whole_and_early
from pcad_stream.method.time_order.second_period import second_periods
from pcad_stream.method.tuning import Tuning

What = Literal["mean", "amplitude", "phase", "period"]
_PHASES = np.linspace(0, 1, 200, endpoint=False)
_CERTAIN_SIGMAS = 6.0  # With no model to say what is usual, a change must be beyond doubt.
_TUNING = Tuning()


class Step(NamedTuple):
    what: What
    size: float  # Of the mean, how much fainter; of the phase, cycles late; of the others, the new over the old.
    time: float


class Measured(NamedTuple):
    series: Series
    waves: Waves  # Fitted to the points before a change, if those are most of them.
    form: Form
    step: Step | None


def measure(curve: Curve, changed_at: float | None = None) -> Measured:
    """`changed_at` is a model's date of a change. Raises ValueError if the curve cannot be measured."""
    series = series_of(curve)
    waves, step = _waves_and_step(series, curve.period or 0.0, changed_at)
    return Measured(series, waves, form_of(waves, waves.phase(series.time)), step)


def step_at(curve: Curve, changed_at: float) -> Step | None:
    """The `step` of `measure` alone."""
    return _waves_and_step(series_of(curve), curve.period or 0.0, changed_at)[1]


def _waves_and_step(series: Series, period: float, changed_at: float | None) -> tuple[Waves, Step | None]:
    waves = fit_waves(series, period)
    [second], [gain] = second_periods(_residuals(series, waves)[0], _TUNING)
    second_period = float(second) if gain > 0 and second > 0 else None
    if second_period:
        waves = fit_waves(series, 1 / waves.frequencies[0], second_period)
    step = _step(series, waves, changed_at)
    if step and np.mean(before := series.time < step.time) > 0.5 and set(series.band[before]) == set(series.band):
        # A fit through both sides of a change suits neither, and its period hides a part of a jump in phase.
        waves = fit_waves(series.take(before), 1 / waves.frequencies[0], second_period)
        step = _step(series, waves, changed_at) or step
    return waves, step


def _residuals(series: Series, waves: Waves, without_second: bool = False) -> tuple[Residuals, Residuals]:
    level = waves.pooled(series) - without_second * waves.second_wave(series.time)
    err = level.std() / 10 / np.sqrt(series.weight) / waves.share[series.band]
    pooled = Curve("", time=series.time, mag=level, err=err, period=1 / waves.frequencies[0])
    return whole_and_early(CurveBatch.of([thinned(pooled)]), _TUNING)


def _step(series: Series, waves: Waves, changed_at: float | None) -> Step | None:
    time = _time_of_change(series, waves) if changed_at is None else changed_at
    is_late = series.time >= time - 1e-3
    if is_late.all() or not is_late.any():
        return None
    (before, early), (after, late) = (at_own_period(series.take(side), waves) for side in (~is_late, is_late))
    drift = abs(after - before) * min(np.ptp(series.time[side]) for side in (~is_late, is_late))
    lag, ratio = (late.lag - early.lag + 0.5) % 1 - 0.5, late.scale / max(early.scale, 1e-3)
    # A change is named by the part of it that moves the curve most.
    shape, moved = waves.shape(_PHASES), waves.shape(_PHASES - max(abs(lag), min(drift / 2, 0.25)))
    in_phase: tuple[What, float] = ("period", before / after) if drift > abs(lag) else ("phase", lag)
    parts: list[tuple[float, What, float]] = [
        (abs(late.mean - early.mean), "mean", late.mean - early.mean),
        (abs(late.scale - early.scale) * shape.std(), "amplitude", ratio),
        (min(late.scale, early.scale) * (moved - shape).std(), *in_phase),
    ]
    _, what, size = max(parts)
    return Step(what, float(size), time)


def _time_of_change(series: Series, waves: Waves) -> float:
    """NaN if there is none."""
    for residuals in _residuals(series, waves, without_second=True)[::-1]:
        if not len(residuals.time):
            break
        sigmas = [kind(residuals, _TUNING)[1][0] for kind in (step_in_mean, step_in_amplitude, step_in_phase)]
        [time] = times_of_change(residuals, _TUNING)
        if max(sigmas) > _CERTAIN_SIGMAS and np.isfinite(time):
            return float(time)
    return np.nan
