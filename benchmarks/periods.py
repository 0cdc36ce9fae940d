"""How often the period search agrees with the Catalina catalogue, beside the highest Lomb-Scargle peak."""

import numpy as np

from benchmarks.data import catalina
from benchmarks.table import Target, show
from pcad_stream.archives.options import ReadOptions
from pcad_stream.method.cores import in_parallel
from pcad_stream.method.periods.search import find_period, lomb_scargle_peaks

GOALS = {"RRab": 0.90, "EW_EB": 0.80}


def agreement(label, count, seed=0):
    """The shares that plain Lomb-Scargle and the search get within 0.1%, and that the search gives up on."""
    shortest, longest = ReadOptions.period_range

    def search(star):
        plain = 1 / lomb_scargle_peaks(star.time, star.mag, star.err**-2, 1 / longest, 1 / shortest)[0]
        return plain / star.period, (find_period(star, shortest, longest) or np.nan) / star.period

    stars = catalina().draw(np.random.default_rng(seed), min(count, len(catalina().rows(label))), label)
    ratios = np.array(list(in_parallel(search, stars)))
    return len(stars), *(np.abs(ratios - 1) < 1e-3).mean(axis=0), np.isnan(ratios[:, 1]).mean()


def measure():
    results = {label: agreement(label, 400 if label in GOALS else 150) for label in np.unique(catalina().labels)}
    header = ("Class", "Stars", "Lomb-Scargle", "--find-period", "No period")
    show("Periods within 0.1% of the catalogue's", header, [(label, *row) for label, row in results.items()])
    return [
        Target(f"Periods of {k}", f"{results[k][2]:.2f}", f"≥ {goal:.2f}", results[k][2] >= goal)
        for k, goal in GOALS.items()
    ]
