"""A simulated survey, with a few planted oddities and wrong periods. No real star is in it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve

Rng = np.random.Generator
Cadence = Callable[[Rng], tuple[Array, Array, Array]]  # Gives each visit's time, band and five-sigma depth.
Shape = Callable[[Array, Rng], Array]  # Gives the brightness at each phase: brighter is up, and the range is about 1.


def _sawtooth(rise: float) -> Shape:
    """Return a pulsator's shape, which rises for about the fraction `rise` of its cycle."""

    def shape(phase: Array, rng: Rng) -> Array:
        peak = np.clip(rise + rng.normal(0, 0.025), 0.05, 0.95)
        rising = (1 - np.cos(np.pi * phase / peak)) / 2
        falling = (1 + np.cos(np.pi * np.clip((phase - peak) / (1 - peak), 0, 1) ** 0.8)) / 2
        return np.where(phase < peak, rising, falling)

    return shape


def _bump(phase: Array, centre: float, width: float) -> Array:
    return np.exp(-0.5 * (((phase - centre + 0.5) % 1 - 0.5) / width) ** 2)


def _contact(phase: Array, rng: Rng) -> Array:
    return np.abs(np.sin(2 * np.pi * phase)) ** rng.uniform(1.1, 1.7) - rng.uniform(0, 0.25) * _bump(phase, 0, 0.1)


def _detached(secondary_at: float) -> Shape:
    def shape(phase: Array, rng: Rng) -> Array:
        width, depth = rng.uniform(0.025, 0.045), rng.uniform(0.3, 0.8)
        return -_bump(phase, 0, width) - depth * _bump(phase, secondary_at, width) - 0.03 * np.cos(4 * np.pi * phase)

    return shape


def _heartbeat(phase: Array, rng: Rng) -> Array:
    return 0.6 * _bump(phase, 0.5, 0.03) - 0.4 * _bump(phase, 0.42, 0.04)


def _three_humps(phase: Array, rng: Rng) -> Array:
    return 0.4 * np.sin(6 * np.pi * phase) + 0.2 * np.sin(2 * np.pi * phase + rng.uniform(0, 6))


class _SimulatedStar(NamedTuple):
    time: Array
    period: float
    signal: Array

    def late(self) -> Array:
        """Return a mask of the last fifth of the points."""
        return self.time > np.quantile(self.time, 0.8)


Twist = Callable[[_SimulatedStar, Rng], Array]  # Gives the star's signal, with any change from cycle to cycle.


def _second_mode(star: _SimulatedStar, rng: Rng) -> Array:
    return star.signal + 0.13 * np.sin(2 * np.pi * star.time * 0.745 / star.period)


def _blazhko(star: _SimulatedStar, rng: Rng) -> Array:
    return star.signal * (1 + 0.35 * np.sin(2 * np.pi * star.time / rng.uniform(150, 300)))


def _eclipsed(star: _SimulatedStar, rng: Rng) -> Array:
    return star.signal - 0.5 * (rng.random(len(star.time)) < 0.1)


def _erupting(star: _SimulatedStar, rng: Rng) -> Array:
    return star.signal + rng.uniform(0.5, 1.2, len(star.time)) * (rng.random(len(star.time)) < 0.1)


def _stopping(star: _SimulatedStar, rng: Rng) -> Array:
    return np.where(star.late(), star.signal.mean(), star.signal)


def _fading(star: _SimulatedStar, rng: Rng) -> Array:
    return star.signal - 0.4 * star.late()


class _VariableClass(NamedTuple):
    name: str
    shape: Shape
    period: float  # In days.
    period_spread: float  # The standard deviation of the period's natural log.
    amplitude: float  # In magnitudes.
    twist: Twist = lambda star, rng: star.signal
    reported: Callable[[float], float] | None = None  # The period that is given, if it is not the true one.
    blueness: float = 1.0  # Its excess amplitude in the blue, relative to a usual pulsator's. A binary has little.
    red_lag: float = 0.0  # Cycles by which the three red bands are late.


_ORDINARY = (
    (0.26, _VariableClass("RR Lyrae, fundamental", _sawtooth(0.16), 0.57, 0.11, 0.85)),
    (0.14, _VariableClass("RR Lyrae, overtone", _sawtooth(0.40), 0.33, 0.12, 0.42)),
    (0.08, _VariableClass("Cepheid", _sawtooth(0.27), 5.0, 0.40, 0.60)),
    (0.34, _VariableClass("contact binary", _contact, 0.36, 0.22, 0.45)),
    (0.18, _VariableClass("detached binary", _detached(0.5), 1.9, 0.55, 0.70)),
)
_ODD = (
    _VariableClass("slow rise and fast fall", _sawtooth(0.86), 0.57, 0.1, 0.8),
    _VariableClass("heartbeat star", _heartbeat, 9.0, 0.3, 0.4),
    _VariableClass("eccentric binary", _detached(0.27), 3.0, 0.3, 0.7),
    _VariableClass("RR Lyrae shape at 90 days", _sawtooth(0.16), 90.0, 0.1, 0.85),
    _VariableClass("three humps", _three_humps, 1.2, 0.3, 0.5),
    _VariableClass("double-mode RR Lyrae", _sawtooth(0.40), 0.37, 0.05, 0.42, _second_mode),
    _VariableClass("RR Lyrae that stops pulsating", _sawtooth(0.16), 0.57, 0.1, 0.85, _stopping),
    _VariableClass("Blazhko RR Lyrae", _sawtooth(0.16), 0.57, 0.1, 0.85, _blazhko),
    _VariableClass("Cepheid with dips", _sawtooth(0.27), 5.0, 0.3, 0.6, _eclipsed),
    _VariableClass("binary with outbursts", _contact, 0.36, 0.2, 0.45, _erupting),
    _VariableClass("Cepheid that fades", _sawtooth(0.27), 5.0, 0.3, 0.6, _fading),
)
_ODD_IN_BANDS = (
    _VariableClass("Cepheid whose red bands lag", _sawtooth(0.27), 5.0, 0.3, 0.6, red_lag=0.15),
    _VariableClass("RR Lyrae that varies most in the red", _sawtooth(0.16), 0.57, 0.1, 0.85, blueness=-1.0),
)
_MISFILED = (
    _VariableClass(
        "RR Lyrae at twice its period", _sawtooth(0.16), 0.57, 0.1, 0.85, reported=lambda period: 2 * period
    ),
    _VariableClass("binary at half its period", _detached(0.5), 1.9, 0.3, 0.7, reported=lambda period: period / 2),
    _VariableClass(
        "RR Lyrae at a daily alias", _sawtooth(0.16), 0.57, 0.1, 0.85, reported=lambda period: period / (1 + period)
    ),
)
# Each band has the log of a pulsator's amplitude relative to r, and how much fainter a typical star is than in r.
BANDS = {
    "u": (0.3, 1.4),
    "g": (0.35, 0.35),
    "r": (0.0, 0.0),
    "i": (-0.17, -0.1),
    "z": (-0.22, -0.15),
    "y": (-0.26, -0.2),
}
_STARS_PER_ODDITY, _STARS_PER_MISFILED = 200, 500


def simulate(count: int, seed: int = 0, joint: bool = False, cadence: Cadence | None = None) -> Iterator[Curve]:
    """Yield `count` simulated periodic stars.

    `meta` tells each star's kind, whether it is a planted oddity, and its `true_period` if a wrong one is given.
    A `joint` survey has six bands, with about fifteen points in each unless a `cadence` is given.
    """
    rng = np.random.default_rng(seed)
    shares, odd = [share for share, _ in _ORDINARY], (*_ODD_IN_BANDS, *_ODD) if joint else _ODD
    for n in range(count):
        planted = n % _STARS_PER_ODDITY == _STARS_PER_ODDITY // 2
        if planted:
            kind = odd[n // _STARS_PER_ODDITY % len(odd)]
        elif n % _STARS_PER_MISFILED == _STARS_PER_MISFILED - 1:
            kind = _MISFILED[n // _STARS_PER_MISFILED % len(_MISFILED)]
        else:
            kind = _ORDINARY[rng.choice(len(shares), p=shares)][1]
        name = f"SIM-{seed}-{n:06d}"
        if joint:
            yield _observe_in_bands(name, kind, planted, *(cadence or _six_bands)(rng), rng)
        else:
            yield _observe(name, kind, planted, rng)


def simulate_aperiodic(count: int, seed: int = 0) -> Iterator[Curve]:
    """Yield `count` stars with no period. A third are quasars, which are damped random walks; the rest are constant."""
    rng = np.random.default_rng([seed, 1])
    for n in range(count):
        time = _nights(int(rng.integers(90, 300)), rng)
        mean, wander, is_quasar = rng.uniform(16.5, 18.5), np.zeros(len(time)), n % 3 == 0
        if is_quasar:
            memory = np.exp(-np.diff(time, prepend=-np.inf) / rng.uniform(30, 400))
            for row, step in enumerate(rng.normal(0, 0.2 * np.sqrt(1 - memory**2))):
                wander[row] = memory[row] * wander[row - 1] + step
        err = _errors(mean, len(time), rng)
        meta = {"simulated": True, "kind": "quasar" if is_quasar else "constant star", "planted": False}
        mag = mean + wander + rng.normal(0, err)
        yield Curve(f"SIM-{seed}-A{n:05d}", time=time.round(5), mag=mag.round(3), err=err.round(3), meta=meta)


def _errors(mean: float, points: int, rng: Rng) -> Array:
    return np.hypot(0.012, 0.02 * 10 ** (0.35 * (mean - 16.5))) * rng.lognormal(0, 0.2, points)


def _observe(name: str, kind: _VariableClass, planted: bool, rng: Rng) -> Curve:
    points = int(rng.integers(90, 300))
    time = _nights(points, rng)
    period = kind.period * rng.lognormal(0, kind.period_spread)
    mean = rng.uniform(13.5, 17.0 if planted else 18.5)
    err = _errors(mean, points, rng)
    signal = kind.amplitude * rng.lognormal(0, 0.2) * kind.shape((time / period + rng.random()) % 1, rng)
    star = _SimulatedStar(time, period, signal)
    mag = mean - kind.twist(star, rng) + rng.normal(0, err) + (rng.random(points) < 0.005) * rng.normal(0, 0.6, points)
    return _curve(name, kind, planted, period, time, mag, err)


def _six_bands(rng: Rng) -> tuple[Array, Array, Array]:
    points = int(rng.integers(60, 120))
    return _nights(points, rng), rng.choice(list(BANDS), points), rng.normal(23.5, 0.4, points)


def _observe_in_bands(
    name: str, kind: _VariableClass, planted: bool, time: Array, bands: Array, depth: Array, rng: Rng
) -> Curve:
    log_amplitude, colour = np.array([BANDS[band] for band in bands]).reshape(-1, 2).T
    period = kind.period * rng.lognormal(0, kind.period_spread)
    mean = rng.uniform(17.0, 19.5 if planted else 21.0) + rng.normal(1, 0.15) * colour
    err = np.hypot(0.012, 0.2 * 10 ** (0.4 * (mean - depth)))
    phase = (time / period + rng.random() - kind.red_lag * (log_amplitude < 0)) % 1
    wave = kind.amplitude * rng.lognormal(0, 0.2) * kind.shape(phase, rng)
    signal = kind.twist(_SimulatedStar(time, period, wave - wave.mean()), rng)
    blueness = 0.15 if "binary" in kind.name else kind.blueness
    mag = mean - signal * np.exp(blueness * rng.normal(1, 0.15) * log_amplitude) + rng.normal(0, err)
    return replace(_curve(name, kind, planted, period, time, mag, err), bands=bands)


def _nights(points: int, rng: Rng) -> Array:
    """Return sorted times of observation, as MJD, spread over four observing seasons."""
    return np.sort(
        60000 + 365 * rng.integers(0, 4, points) + rng.integers(0, 240, points) + rng.uniform(0, 0.35, points)
    )


def _curve(name: str, kind: _VariableClass, planted: bool, period: float, time: Array, mag: Array, err: Array) -> Curve:
    meta = {"simulated": True, "kind": kind.name, "planted": planted}
    if kind.reported:
        meta["true_period"] = round(period, 9)
        period = kind.reported(period)
    return Curve(name, time=time.round(5), mag=mag.round(3), err=err.round(3), period=round(period, 9), meta=meta)
