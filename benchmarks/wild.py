"""The alert rate seen on clean stars over the rate set, when 2% of the training stars are wild."""

from dataclasses import replace

import numpy as np

import pcad_stream as pcad
from benchmarks import faults
from benchmarks.data import Pool, catalina
from benchmarks.processes import on_all_cores

LEVELS = (0.01, 0.002)
_STARS, _WILD = 5000, 100


def _in_time(factor):
    return lambda star, rng: replace(star, time=star.time * factor, period=star.period * factor)


CLEAN = "None"
KINDS = {
    CLEAN: lambda star, rng: star,
    "In millimagnitudes": lambda star, rng: replace(star, mag=1000 * star.mag, err=1000 * star.err),
    "Timed in seconds": _in_time(86_400),
    "Timed in hours": _in_time(24),
    "Ten times the amplitude": lambda star, rng: replace(
        star, mag=10 * (star.mag - star.mag.mean()), err=10 * star.err
    ),
    "Random shapes": faults.scribbled,
    "A step in the zero point": faults.faded,
    "A false second period": lambda star, rng: replace(
        star, mag=star.mag + 0.15 * np.sin(4.7 * star.time / star.period)
    ),
}


def alert_rates(names, draws=3):
    counts = np.array(on_all_cores(_rates, [(name, seed) for name in names for seed in range(draws)]))
    return dict(zip(names, counts.reshape(len(names), draws, -1).mean(axis=1).tolist(), strict=True))


def _rates(name, seed):
    """It trains on stars that no tuning saw, and scores twice as many others."""
    rng = np.random.default_rng(seed)
    stars = catalina().take(Pool("held out").shuffled(catalina(), rng))
    model = pcad.fit([KINDS[name](star, rng) for star in stars[:_WILD]] + stars[_WILD:_STARS], seed=seed)
    p_values = pcad.score(model, stars[_STARS : 3 * _STARS]).p_value
    return [(p_values < level).sum() / np.isfinite(p_values).sum() / level for level in LEVELS]
