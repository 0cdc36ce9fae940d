"""Simulated stars, varied enough to reach every kind of evidence and every rule that corrects a period.

It uses nothing of the product's, so that every release is given the same stars.
"""

import json

import numpy as np


def messages(count, seed, odd_share):
    """JSON curve messages. `odd_share` of the stars do something odd in time, and as many have a wrong period."""
    rng = np.random.default_rng(seed)
    return [json.dumps(_star(f"{seed}-{n}", odd_share, rng), separators=(",", ":")).encode() for n in range(count)]


def _star(name, odd_share, rng):
    time = _pick(_CADENCES, rng)(rng)
    shape, period, amplitude = _pick(_RARE_CLASSES if rng.random() < odd_share / 4 else _CLASSES, rng)
    period, amplitude = period * rng.lognormal(0, 0.25), amplitude * rng.lognormal(0, 0.3)
    width, start = rng.uniform(0.7, 1.4), rng.random()

    def wave(cycles=0.0):
        return shape((time / period + start + cycles) % 1, width)

    twist = _pick(_TWISTS, rng) if rng.random() < odd_share else lambda wave, *_: wave()
    err = rng.lognormal(np.log(0.02), 0.8) * rng.choice([0.8, 1, 1, 1.5], len(time))
    noise = err * (rng.normal(size=len(time)) + 0.4 * rng.normal(size=2000)[(time - 60000).astype(int)])
    spikes = (rng.random(len(time)) < 0.006) * rng.normal(0, 0.5, len(time))
    mag = 16 - amplitude * twist(wave, time, period, rng) + noise + spikes
    given = _pick(_MISTAKES, rng)(period, np.ptp(time), rng) if rng.random() < odd_share else period
    rows = rng.permutation(len(time)) if rng.random() < 0.1 else slice(None)
    star = {"time": time[rows].round(3), "mag": mag[rows].round(3), "err": err[rows].round(3), "period": given}
    return {"id": name} | {key: np.asarray(value).tolist() for key, value in _pick(_FORMS, rng)(star).items()}


def _pick(weighted, rng):
    weights = np.array([weight for weight, _ in weighted], float)
    return weighted[rng.choice(len(weighted), p=weights / weights.sum())][1]


def _nights(fewest, most, each_night=1, apart=(0, 0), days=240):
    def times(rng):
        count = int(rng.integers(fewest, most))
        dusk = 60000 + 365 * rng.integers(0, 4, count) + rng.integers(0, days, count) + rng.uniform(0, 0.25, count)
        return np.sort((dusk[:, None] + rng.uniform(*apart, (count, each_night)).cumsum(axis=1)).ravel())

    return times


_CADENCES = (
    (36, _nights(60, 150)),
    (12, _nights(14, 45)),
    (10, _nights(50, 110, days=60)),
    (14, _nights(25, 45, 4, (0.004, 0.012))),
    (22, _nights(30, 60, 2, (0.005, 0.12))),
    (4, _nights(18, 24, 6, (0.002, 0.09))),
    (1, _nights(18, 22, 20, (0.0005, 0.002))),
    (0.7, lambda rng: 60000 + 0.11 * np.arange(250)),  # From space.
    (0.3, _nights(1050, 1200)),
)


def _sawtooth(rise):
    return lambda phase, width: np.interp(phase, [0, min(rise * width, 0.95), 1], [-0.5, 0.5, -0.5])


def _humps(count):
    return lambda phase, width: np.sin(2 * np.pi * count * phase) / 2 + (width - 1) / 4 * np.sin(4 * np.pi * phase)


def _eclipses(width_of_one, second_at=0.5, second_depth=0.5):
    def dip(phase, width):
        return np.exp(-0.5 * (((phase + 0.5) % 1 - 0.5) / (width * width_of_one)) ** 2)

    return lambda phase, width: -dip(phase, width) - second_depth * dip(phase - second_at, width)


# A shape, a period and an amplitude.
_CLASSES = (
    (24, (_sawtooth(0.16), 0.57, 0.85)),
    (14, (_humps(1), 0.33, 0.42)),
    (8, (_sawtooth(0.27), 5.0, 0.6)),
    (26, (_eclipses(0.09, second_depth=0.9), 0.36, 0.45)),
    (12, (_eclipses(0.035), 1.9, 0.7)),
    (7, (_eclipses(0.025, second_depth=1), 3.0, 0.6)),
    (5, (_humps(1), 150.0, 1.5)),
    (4, (_humps(1), 1.2, 0.08)),
)
_RARE_CLASSES = (
    (1, (_sawtooth(0.8), 0.57, 0.8)),
    (1, (_sawtooth(0.16), 60.0, 0.8)),
    (1, (_sawtooth(0.16), 0.57, 3.0)),
    (1, (_sawtooth(0.2), 0.07, 0.4)),
    (1, (_humps(3), 1.2, 0.5)),
    (1, (_eclipses(0.03, second_at=0.3), 3.0, 0.7)),
    (1, (_eclipses(0.03, second_depth=-1), 9.0, 0.4)),
)


def _late(time, rng):
    return time > np.quantile(time, rng.uniform(0.4, 0.95))


def _slowly(time, rng):
    return np.sin(2 * np.pi * (time / rng.uniform(100, 900) + rng.random()))


def _now_and_then(time, rng):
    return (rng.random(2000) < 0.1)[(time - 60000).astype(int)] * rng.uniform(0.3, 1.2, len(time))


def _second_wave(ratio):
    return lambda wave, time, period, rng: wave() + rng.uniform(0.05, 0.5) * np.sin(2 * np.pi * time / period / ratio)


_TWISTS = (
    (3, _second_wave(0.745)),
    (1, _second_wave(0.98)),
    (1, _second_wave(7.3)),
    (2, lambda wave, time, period, rng: wave() * (1 + rng.uniform(0.1, 0.6) * _slowly(time, rng))),
    (2, lambda wave, time, period, rng: wave(rng.uniform(0.02, 0.12) * _slowly(time, rng))),
    (2, lambda wave, time, period, rng: wave() + rng.uniform(0.1, 0.6) * _slowly(time, rng)),
    (2, lambda wave, time, period, rng: wave() - _now_and_then(time, rng)),
    (2, lambda wave, time, period, rng: wave() + _now_and_then(time, rng)),
    (2, lambda wave, time, period, rng: wave() + rng.normal(0, 0.5) * _late(time, rng)),
    (2, lambda wave, time, period, rng: wave() * np.where(_late(time, rng), rng.uniform(0, 2), 1)),
    (2, lambda wave, time, period, rng: wave(rng.uniform(0.05, 0.5) * _late(time, rng))),
    (2, lambda wave, time, period, rng: wave() + rng.normal(0, 1.5) * (np.abs(time - rng.choice(time)) < 0.5)),
    (1, lambda wave, time, period, rng: rng.permutation(wave())),
)
_MISTAKES = (
    (8, lambda period, span, rng: period * rng.choice([2, 2, 2, 3, 5, 1.5])),
    (6, lambda period, span, rng: period / rng.choice([2, 2, 2, 3])),
    (6, lambda period, span, rng: 1 / abs(1 / period + rng.choice([-2, -1, -0.5, 1, 1.00274, 2]))),
    (2, lambda period, span, rng: 1 / abs(1 / period + rng.choice([-1, 0.5, 1]) / 365.25)),
    (4, lambda period, span, rng: 1 / abs(1 / period + rng.normal(0, 0.5) / span)),
    (3, lambda period, span, rng: period * rng.uniform(1.05, 1.45)),
    (2, lambda period, span, rng: 2 / (1 / period + 1)),  # Wrong in two ways.
    (1, lambda period, span, rng: rng.normal(1, 0.001)),
)


def _as_flux(star, zero):
    flux = 10 ** (-0.4 * (star["mag"] - 23))
    err = (flux * star["err"]).round(1)
    return {"time": star["time"], "flux": (flux - zero * flux.mean()).round(), "err": err, "period": star["period"]}


def _as_phases(star):
    return {"phase": (star["time"] / star["period"] % 1).round(4), "mag": star["mag"], "err": star["err"]}


_FORMS = (
    (76, lambda star: star),
    (7, lambda star: {key: star[key] for key in ("time", "mag", "period")}),
    (5, lambda star: _as_flux(star, zero=0)),
    (5, lambda star: _as_flux(star, zero=1)),
    (3, _as_phases),
    (2, lambda star: _as_phases(star) | {"period": star["period"]}),
    (2, lambda star: {"values": -star["mag"][np.argsort(_as_phases(star)["phase"], kind="stable")]}),
)
