"""Finding a period from a few points in each of several bands.

The bands share one curve of a few harmonics, each with a fixed share of its amplitude and a free mean. The harmonics
are drawn from a prior that shrinks the high ones, and they and the size of the noise are integrated out.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pcad_stream.method.engine import Engine
from pcad_stream.method.fold.sums import add_point, fill_normal
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.cholesky import eliminate
from pcad_stream.method.numerics.compiling import compiled
from pcad_stream.method.periods.peaks import peaks_of
from pcad_stream.method.periods.series import ONE_HUMP, series_of
from pcad_stream.method.periods.whole_cycle import whole_cycle
from pcad_stream.method.points.curve import Curve
from pcad_stream.method.points.levels import HUGE

_FEWEST_POINTS = 12  # Beyond one in each band.
_PEAKS, _FINALISTS = 600, 30
_STEP = 0.08  # Between trials, in cycles over the whole span.
_STEPS = _STEP * np.arange(-4, 5)
_POWER = np.arange(1, 6.0) ** -3  # Of each harmonic.
_STRENGTHS = np.array([3.0, 30.0, 300.0])  # The first harmonic's variance, over the noise's.
_USUAL_SHARES = {"u": 1.4, "g": 1.4, "r": 1.0, "i": 0.8, "z": 0.75, "y": 0.7}  # Of a pulsator's amplitude in r.
_SHARE_POINTS = 30  # A band's own scatter tells half of its share of the amplitude, once it has so many points.
_LEAST_ERROR = 0.5  # As a share of the spread. No few harmonics follow a star more closely.
# As natural logarithms. Templates are tried only where noise fits best, so it gains from them too.
_LEAST_ODDS, _LEAST_WITH_TEMPLATES = 2.5, 6.0


class Pooled(NamedTuple):
    """A star's usable points, with each band about its mean and divided by its share of the amplitude."""

    curve: Curve
    band: Array


def roughly_pooled(curve: Curve) -> Pooled:
    """With no period, a band's mean and its share are only those of its points."""
    time, err = np.asarray(curve.time, float), np.asarray(0 if curve.err is None else curve.err, float)
    level = np.asarray(curve.flux if curve.mag is None else curve.mag, float)
    usable = (np.abs(time) < 1e12) & (np.abs(level) < HUGE)
    time, level, err = time[usable], level[usable], np.broadcast_to(err, usable.shape)[usable]
    names, band = np.unique(np.asarray(curve.bands, str)[usable], return_inverse=True)
    expected = np.array([_USUAL_SHARES.get(name, 1.0) if curve.mag is not None else 1.0 for name in names.tolist()])[
        band
    ]
    count = np.bincount(band)
    level, err = (level - (np.bincount(band, level) / count)[band]) / expected, err / expected
    squares, usual = np.bincount(band, level**2), level @ level / max(len(level) - len(count), 1) + 1 / HUGE
    share = np.sqrt((squares / usual + _SHARE_POINTS) / (count - 1 + _SHARE_POINTS))[band]
    err = np.hypot(np.where((err > 0) & (err < HUGE), err, 0) / share, _LEAST_ERROR * np.sqrt(usual))
    mag, flux = (None, level / share) if curve.mag is None else (level / share, None)
    return Pooled(Curve(curve.id, time=time, mag=mag, flux=flux, err=err), band)


def find_among_few(
    curve: Curve, pooled: Pooled, shortest: float, longest: float, templates: Engine | None
) -> float | None:
    series = series_of(pooled.curve, _FEWEST_POINTS + len(set(pooled.band.tolist())))
    if series is None or (low := max(1 / longest, 1.5 / series.span)) >= (high := 1 / shortest):
        return None
    trials = (peaks_of(series, low, high, _PEAKS)[:, None] + _STEPS / series.span).clip(low, high)
    if not len(trials):
        return None
    gains = gains_at(pooled, trials.ravel()).reshape(trials.shape)
    # A peak's odds are its likelihood over its whole width, which is a small part of all that might have been.
    odds = np.logaddexp.reduce(gains, axis=1) - np.log((high - low) * series.span / _STEP)
    finalists = np.argsort(-odds)[:_FINALISTS]
    frequencies, odds = trials[finalists, gains[finalists].argmax(axis=1)], odds[finalists]
    # A usual period or colour is no sign that a star varies, so only the shape counts against noise.
    by_shape, in_all = (
        templates.template_gains([replace(curve, period=1 / f) for f in frequencies.tolist()]) if templates else (0, 0)
    )
    if np.logaddexp.reduce(odds + by_shape) < (_LEAST_WITH_TEMPLATES if templates else _LEAST_ODDS):
        return None
    best = frequencies[np.argmax(odds + in_all)]
    if templates:  # It has weighed the binaries' periods among its own.
        return float(1 / best)
    is_doubled = whole_cycle(series, series.fit(best, ONE_HUMP), low, high).frequency < 0.75 * best
    return float((1 + is_doubled) / best)


def gains_at(pooled: Pooled, frequencies: Array) -> Array:
    """The log likelihood of a periodic curve at each frequency, over that of noise alone."""
    by_strength = _gains(*_points(pooled), pooled.band, frequencies, _POWER, _STRENGTHS)
    return np.logaddexp.reduce(by_strength, axis=1) - np.log(len(_STRENGTHS))


def _points(pooled: Pooled) -> tuple[Array, Array, Array]:
    curve, band = pooled
    level, weight = curve.flux if curve.mag is None else curve.mag, (np.median(curve.err) / curve.err) ** 2
    level = level - (np.bincount(band, weight * level) / np.bincount(band, weight))[band]
    return curve.time - curve.time.mean(), level / np.sqrt(weight @ level**2), weight


@compiled()
def _gains(
    time: Array, level: Array, weight: Array, band: Array, frequencies: Array, power: Array, strengths: Array
) -> Array:
    """The levels are about their bands' means, and their weighted squares add up to one."""
    bands, size, gains = band.max() + 1, 2 * len(power), np.empty((len(frequencies), len(strengths)))
    window, signal = np.empty((bands, size + 1), np.complex128), np.empty(len(power), np.complex128)
    own, normal, system = np.empty((size, size)), np.empty((size, size)), np.empty((size + 1, size + 1))
    for trial in range(len(frequencies)):
        window[:] = signal[:] = normal[:] = 0
        for i in range(len(time)):
            angle = 2 * np.pi * (time[i] * frequencies[trial] % 1)
            add_point(complex(np.cos(angle), np.sin(angle)), weight[i], level[i], window[band[i]], signal)
        for b in range(bands):
            fill_normal(window[b], own)
            for j in range(size):
                for k in range(size):
                    normal[j, k] += own[j, k]
        for s in range(len(strengths)):
            volume, system[size, size] = 1.0, 1.0
            for j in range(size):
                for k in range(size):
                    system[j, k] = normal[j, k]
                system[j, j] += 1 / (strengths[s] * power[j // 2])
                system[j, size] = signal[j // 2].imag if j % 2 else signal[j // 2].real
                volume *= strengths[s] * power[j // 2]
            logs = np.log(volume) + eliminate(system, size, size + 1)
            gains[trial, s] = -(logs + (len(time) - bands) * np.log(max(system[size, size], 1e-12))) / 2
    return gains


def reference_gain(pooled: Pooled, frequency: float) -> float:
    (time, level, weight), band = _points(pooled), pooled.band
    signal = (
        np.cos(2 * np.pi * frequency * np.subtract.outer(time, time)[..., None] * np.arange(1, len(_POWER) + 1))
        @ _POWER
    )

    def evidence(strength: float) -> float:
        covariance = np.diag(1 / weight) + 1e7 * np.equal.outer(band, band) + strength * signal
        squares = level @ np.linalg.solve(covariance, level)
        return -(np.linalg.slogdet(covariance)[1] + (len(time) - band.max() - 1) * np.log(squares)) / 2

    return np.logaddexp.reduce([evidence(strength) for strength in _STRENGTHS]) - np.log(len(_STRENGTHS)) - evidence(0)
