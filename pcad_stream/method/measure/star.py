"""Measuring a star: its waves, its form, and any sudden change."""

from typing import Literal, NamedTuple

import numpy as np

from pcad_stream.method.measure.form import Form, form_of
from pcad_stream.method.measure.over_time import departure_of
from pcad_stream.method.measure.series import Series, series_of
from pcad_stream.method.measure.waves import Waves, fit_waves
from pcad_stream.method.points.curve import Curve, CurveBatch, thinned
from pcad_stream.method.time_order.change import step_in_amplitude, step_in_mean, step_in_phase, times_of_change
from pcad_stream.method.time_order.residuals import Residuals, whole_and_early
from pcad_stream.method.time_order.second_period import second_periods
from pcad_stream.method.tuning import Tuning

What = Literal["mean", "amplitude", "phase"]
_KINDS: tuple[What, ...] = ("mean", "amplitude", "phase")
_CERTAIN_SIGMAS = 6.0  # With no model to say what is usual, a change must be beyond doubt.
_TUNING = Tuning()


class Step(NamedTuple):
    what: What
    size: float  # Of the mean, how much fainter; of the amplitude, the new over the old; of the phase, cycles late.
    time: float


class Measured(NamedTuple):
    series: Series
    waves: Waves  # Fitted to the points before a change, if those are most of them.
    form: Form
    step: Step | None


def measure(curve: Curve) -> Measured:
    """Raises ValueError if the curve cannot be measured."""
    series = series_of(curve)
    waves = fit_waves(series, curve.period or 0.0)
    [second], [gain] = second_periods(_residuals(series, waves)[0], _TUNING)
    second_period = float(second) if gain > 0 and second > 0 else None
    if second_period:
        waves = fit_waves(series, 1 / waves.frequencies[0], second_period)
    step = _step(series, waves)
    if step and np.mean(before := series.time < step.time) > 0.5 and set(series.band[before]) == set(series.band):
        # A fit through both sides of a change suits neither, and its period hides a part of a jump in phase.
        waves = fit_waves(series.take(before), 1 / waves.frequencies[0], second_period)
        step = _step(series, waves) or step
    return Measured(series, waves, form_of(waves, waves.phase(series.time)), step)


def _residuals(series: Series, waves: Waves, without_second: bool = False) -> tuple[Residuals, Residuals]:
    level = waves.pooled(series) - without_second * waves.second_wave(series.time)
    err = level.std() / 10 / np.sqrt(series.weight) / waves.share[series.band]
    pooled = Curve("", time=series.time, mag=level, err=err, period=1 / waves.frequencies[0])
    return whole_and_early(CurveBatch.of([thinned(pooled)]), _TUNING)


def _step(series: Series, waves: Waves) -> Step | None:
    for residuals in _residuals(series, waves, without_second=True)[::-1]:
        if not len(residuals.time):
            return None
        sigmas = [kind(residuals, _TUNING)[1][0] for kind in (step_in_mean, step_in_amplitude, step_in_phase)]
        [time] = times_of_change(residuals, _TUNING)
        if max(sigmas) > _CERTAIN_SIGMAS and np.isfinite(time):
            what, is_late = _KINDS[int(np.argmax(sigmas))], series.time >= time - 1e-3
            lags = () if what == "phase" else (np.zeros(1),)
            early, late = (departure_of(series.take(side), waves, *lags) for side in (~is_late, is_late))
            lag = (late.lag - early.lag + 0.5) % 1 - 0.5
            if what == "phase" and abs(lag) < 2 * late.lag_error:  # The late points follow the period at no lag.
                what = "amplitude"
            sizes = {"mean": late.mean - early.mean, "amplitude": late.scale / max(early.scale, 1e-3), "phase": lag}
            return Step(what, float(sizes[what]), float(time))
    return None
