"""What the protocols do to a real star. Each takes a curve and a random generator."""

from dataclasses import replace

import numpy as np


def reversed_in_time(star, rng):
    return replace(star, time=-star.time)


def slowed(star, rng):
    return replace(star, time=star.time * 30, period=star.period * 30)


def amplified(star, rng):
    return replace(star, mag=star.mag * 5, err=star.err * 5)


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
