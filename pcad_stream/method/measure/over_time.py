"""How a stretch of a star's points differs from its fitted shape: in mean, in amplitude and in phase."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pcad_stream.method.measure.series import Series
from pcad_stream.method.measure.waves import Waves, powers_of
from pcad_stream.method.numerics.arrays import Array

_LAGS = np.linspace(-0.5, 0.5, 400, endpoint=False)
_NIGHTS_A_STRETCH, _MOST_STRETCHES, _MOST_POINTS = 8, 30, 1000
_CYCLES_GAINED = np.linspace(-5, 5, 201)  # Over a stretch, by the periods that are tried for it.
_LEAST_CYCLES, _CERTAIN_GAIN = 50, 16.0  # The latter is four sigmas.


class Departure(NamedTuple):
    time: float
    mean: float  # Positive is fainter.
    scale: float  # Of the amplitude.
    lag: float  # In cycles; positive is late.
    scale_error: float
    lag_error: float
    misfit: float  # Twice minus the log likelihood.


def departure_of(series: Series, waves: Waves, lags: Array = _LAGS) -> Departure:
    series = series.take(np.unique(np.linspace(0, len(series.time) - 1, _MOST_POINTS).astype(int)))
    level, weight = waves.pooled(series) - waves.second_wave(series.time), series.weight / series.weight.sum()
    shapes = waves.lagged_shapes(waves.phase(series.time), lags)
    about = shapes - (shapes @ weight)[:, None]
    power = about**2 @ weight + 1e-300
    scales = ((about * level) @ weight / power).clip(0)
    left = (level - level @ weight - scales[:, None] * about) ** 2 @ weight
    # Two equal eclipses fit as well half a cycle later, so a tie goes to the smaller lag.
    free = max(series.nights()[-1] - 2, 1)
    cost = free * np.log(left + 1e-300) + (lags / 0.2) ** 2
    best = cost.argmin()
    mean, lag_error = (level - scales[best] * shapes[best]) @ weight, np.ptp(lags[cost <= cost[best] + 1]) / 2
    scale_error = np.sqrt(left[best] / power[best] / free)
    return Departure(series.time @ weight, mean, scales[best], lags[best], scale_error, lag_error, cost[best])


def at_own_period(series: Series, waves: Waves) -> tuple[float, Departure]:
    """The stretch's frequency, which is the star's unless another nearby fits far better; and its departure there."""
    plain, span = departure_of(series, waves), np.ptp(series.time)
    if span * waves.frequencies[0] < _LEAST_CYCLES:
        return waves.frequencies[0], plain
    order, offsets = np.abs(waves.terms).argmax() + 1, _CYCLES_GAINED / span
    level, elapsed = waves.pooled(series) - waves.second_wave(series.time), series.time - series.time.mean()
    turned = series.weight * (level - level.mean()) * np.exp(-2j * np.pi * order * waves.phase(series.time))
    frequencies = waves.frequencies.copy()
    step = offsets[1] - offsets[0]
    first, further = np.exp(-2j * np.pi * order * np.outer([offsets[0] - step, step], elapsed))
    frequencies[0] += offsets[np.abs((first * turned) @ powers_of(further, len(offsets))).argmax()]
    # The lag is then that of the middle of the stretch.
    zero = series.time.mean() - waves.phase(series.time.mean()) / frequencies[0]
    other = departure_of(series, replace(waves, frequencies=frequencies, zero=zero))
    return (frequencies[0], other) if other.misfit < plain.misfit - _CERTAIN_GAIN else (waves.frequencies[0], plain)


def by_stretch(series: Series, waves: Waves, is_binary: bool) -> list[Departure]:
    lags = _LAGS[np.abs(_LAGS) <= 0.2] if is_binary else _LAGS  # A few nights may mistake one eclipse for the other.
    night = series.nights()
    count = int(np.clip((night[-1] + 1) // _NIGHTS_A_STRETCH, 1, _MOST_STRETCHES))
    stretch = night * count // (night[-1] + 1)
    return [departure_of(series.take(stretch == number), waves, lags) for number in range(count)]
