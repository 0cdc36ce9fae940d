"""What the protocols do to a real star. Each takes a curve and a random generator."""

from dataclasses import replace

import numpy as np


def reversed_in_time(star, rng):
    return replace(star, time=-star.time)


def slowed(star, rng):
    return at_period(star, 30 * star.period)


def at_period(star, period):
    return replace(star, time=star.time * period / star.period, period=period)


def amplified(star, rng):
    return replace(star, mag=star.mag * 5, err=star.err * 5)


def with_a_second_mode(star, rng):
    return replace(star, mag=star.mag + 0.3 * np.sin(2 * np.pi * star.time / star.period / 0.62))


def with_three_humps(star, rng):
    """Only its times, its period and its errors are kept."""
    turns = 2 * np.pi * star.time / star.period
    return replace(star, mag=15 + 0.2 * np.sin(turns) + 0.3 * np.sin(3 * turns) + rng.normal(0, star.err))


def scribbled(star, rng):
    """Six random harmonics take the place of its own shape."""
    phase = star.time / star.period
    waves = (0.15 * rng.normal() * np.sin(2 * np.pi * (harmonic * phase + rng.random())) for harmonic in range(1, 7))
    return replace(star, mag=15 + sum(waves) + rng.normal(0, star.err))


def _last_fifth(star):
    return star.time >= np.quantile(star.time, 0.8)


def faded(star, rng):
    return replace(star, mag=star.mag + 0.4 * _last_fifth(star))


def stopped(star, rng):
    return replace(star, mag=np.where(_last_fifth(star), star.mag.mean() + rng.normal(0, star.err), star.mag))


def jumped(star, rng):
    return replace(star, time=star.time + _last_fifth(star) * star.period / 4)


def misfolded(star, rng):
    alias = abs(1 / (1 / star.period + rng.choice([-1, 1])))
    return replace(star, period=rng.choice([2 * star.period, star.period / 2, 3 * star.period, alias]))


def blemished(star, rng):
    """One night moved by a magnitude, or four points by one to two."""
    if rng.random() < 0.5:
        return replace(star, mag=star.mag + rng.choice([-1, 1]) * (np.abs(star.time - rng.choice(star.time)) < 0.5))
    mag = star.mag.copy()
    mag[rng.choice(len(mag), 4, replace=False)] += rng.choice([-1, 1], 4) * rng.uniform(1, 2, 4)
    return replace(star, mag=mag)


def slightly_off(star, rng):
    """By a tenth of a cycle to one cycle over its span."""
    return replace(star, period=1 / (1 / star.period + rng.choice([-1, 1]) * rng.uniform(0.1, 1) / np.ptp(star.time)))


def shuffled(star, rng):
    return replace(star, mag=rng.permutation(star.mag))


def time_of_change(star):
    """The changes below take a size in place of a generator, and come after 65% of the points."""
    return np.quantile(star.time, 0.65)


def _is_changed(star):
    return star.time > time_of_change(star)


def with_new_mean(star, fainter_by):
    return replace(star, mag=star.mag + fainter_by * _is_changed(star))


def with_new_amplitude(star, factor):
    """Only a fitted wave is scaled, so the noise stays as it was."""
    angles = 2 * np.pi * np.outer(star.time / star.period, np.arange(1, 7))
    terms = np.c_[np.ones(len(angles)), np.cos(angles), np.sin(angles)]
    wave = terms[:, 1:] @ np.linalg.lstsq(terms, star.mag, rcond=None)[0][1:]
    return replace(star, mag=star.mag + (factor - 1) * wave * _is_changed(star))


def with_new_phase(star, cycles_late):
    return replace(star, time=star.time + cycles_late * star.period * _is_changed(star))


def with_new_period(star, cycles_late):
    """The phase is continuous, and is so many cycles late by the last point."""
    return replace(star, time=delayed_by_new_period(star.time, star, cycles_late))


def delayed_by_new_period(time, star, cycles_late):
    """When the changed star does what the unaltered one does at `time`."""
    start = time_of_change(star)
    return time + cycles_late * star.period * np.maximum(time - start, 0) / (star.time.max() - start)
