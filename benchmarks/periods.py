"""How often the period search agrees with the Catalina catalogue, and corrected periods with OGLE's."""

import numpy as np

import pcad_stream as pcad
from benchmarks.data import catalina, eros
from benchmarks.table import Target, show
from pcad_stream.archives.options import ReadOptions
from pcad_stream.method.cores import in_parallel
from pcad_stream.method.periods.search import find_period, lomb_scargle_peaks

GOALS = {"RRab": 0.90, "EW_EB": 0.80}


def agreement(label, count, seed=0):
    """The shares that plain Lomb-Scargle and the search get within 0.1%, and that the search gives up on."""
    shortest, longest = ReadOptions.period_range

    def both(star):
        plain = 1 / lomb_scargle_peaks(star.time, star.mag, star.err**-2, 1 / longest, 1 / shortest)[0]
        return plain / star.period, (find_period(star, shortest, longest) or np.nan) / star.period

    stars = catalina().draw(np.random.default_rng(seed), min(count, len(catalina().rows(label))), label)
    ratios = np.array(list(in_parallel(both, stars)))
    return len(stars), *(np.abs(ratios - 1) < 1e-3).mean(axis=0), np.isnan(ratios[:, 1]).mean()


def corrections(pools):
    """EROS-1's periods after correction, against OGLE's for the same stars."""
    curves, truth = eros().curves, eros().labels
    scores = pcad.score(pcad.fit(curves), curves)
    was_right, is_right = (np.abs([star.period for star in stars] / truth - 1) <= 0.01 for stars in (curves, scores))
    rows, targets = [], []
    for pool in pools:
        known = pool.has(curves) & np.isfinite(truth)
        wrong, right = known & ~was_right, known & was_right
        mended, spoiled = is_right[wrong].mean(), 1 - is_right[right].mean()
        rows.append((pool.name, wrong.sum(), f"{mended:.3f}", right.sum(), f"{spoiled:.3f}"))
        targets.append(Target(f"EROS-1 periods mended, {pool.name}", f"{mended:.3f}", "≥ 0.65", mended >= 0.65))
        targets.append(Target(f"EROS-1 periods spoiled, {pool.name}", f"{spoiled:.3f}", "≤ 0.02", spoiled <= 0.02))
    show("EROS-1 periods", ("Stars", "Wrong", "Mended", "Right", "Spoiled"), rows)
    return targets


def search():
    results = {label: agreement(label, 400 if label in GOALS else 150) for label in np.unique(catalina().labels)}
    header = ("Class", "Stars", "Lomb-Scargle", "--find-period", "No period")
    show("Periods within 0.1% of the catalogue's", header, [(label, *row) for label, row in results.items()])
    return [
        Target(f"Periods of {k}", f"{results[k][2]:.2f}", f"≥ {goal:.2f}", results[k][2] >= goal)
        for k, goal in GOALS.items()
    ]
