"""The alert rate seen on stars that the model has not seen, over the rate set."""

from dataclasses import replace

import numpy as np

import pcad_stream as pcad
from benchmarks.data import catalina
from benchmarks.processes import on_all_cores

LEVELS = (0.01, 0.001)


def _keep(star, rows):
    return replace(star, time=star.time[rows], mag=star.mag[rows], err=star.err[rows])


CALIBRATED = {
    "as observed": lambda star, rng: star,
    "no errors": lambda star, rng: replace(star, err=None),
    "no period": lambda star, rng: replace(star, phase=star.time / star.period, time=None, period=None),
}
DEGRADED = {
    "30 points": lambda star, rng: _keep(star, rng.choice(len(star.mag), 30, replace=False)),
    "a quarter of the cycle missing": lambda star, rng: _keep(
        star, (star.time / star.period + rng.random()) % 1 > 0.25
    ),
}


def alert_rates(names, draws=12):
    """For unseen stars changed in each named way, the rate seen over the rate set, at each level.

    The 0.1% threshold rests on five training stars, so one draw scatters by half. Each shuffle is therefore cut
    into quarters that train in turn, which puts every extreme star in training equally often.
    """
    pooled = np.concatenate(on_all_cores(_p_values, [(names, seed) for seed in range(draws)]), axis=1)
    return {
        name: tuple((p < level).sum() / np.isfinite(p).sum() / level for level in LEVELS)
        for name, p in zip(names, pooled, strict=True)
    }


def _p_values(names, seed):
    rng, changes = np.random.default_rng(seed), CALIBRATED | DEGRADED
    training = np.random.default_rng(seed // 4).permutation(len(catalina().curves)) % 4 == seed % 4
    model = pcad.fit(catalina().take(np.flatnonzero(training)), seed=seed)
    unseen = catalina().take(np.flatnonzero(~training))
    return [pcad.score(model, [changes[name](star, rng) for star in unseen]).p_value for name in names]
