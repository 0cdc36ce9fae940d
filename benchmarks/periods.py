"""How often the period search agrees with the catalogues or is fooled by noise, and corrected periods with OGLE's."""

from dataclasses import replace
from itertools import compress

import numpy as np

import pcad_stream as pcad
from benchmarks.data import asas, catalina, eros, ogle
from benchmarks.table import show
from benchmarks.targets import Target
from pcad_stream.method.numerics.cores import in_parallel
from pcad_stream.method.periods.schedule import PERIOD_RANGE
from pcad_stream.method.periods.search import search

# No class may fall below these shares, of all stars and of the held-out ones.
FLOORS = {
    "RRab": (0.94, 0.92),
    "EW_EB": (0.92, 0.93),
    "EA": (0.75, 0.75),
    "RRc": (0.97, 0.86),
    "RRd": (0.72, 0.68),
    "Blazhko": (0.86, 0.84),
    "Rotational": (0.70, 0.72),
    "ACEP": (0.96, 1.00),
    "CEP_II": (0.74, 0.76),
    "DSCT": (0.62, 0.65),
    "LPV": (0.09, 0.11),
    "OGLE": (0.97, 0.98),
    "EROS-1": (0.89, 0.91),
}
GOALS = {"DSCT": 0.90, "RRd": 0.90}
SHARED_PARTS = (0, 0.3, 0.6, 0.9, 0.99)
_MOST_FREQUENCIES = 4_000_000


def lomb_scargle(star):
    """A bare `nifty-ls` periodogram over the search's range, with five frequencies to a peak."""
    import nifty_ls

    high, low = 1 / np.array(PERIOD_RANGE)
    count = min(int(5 * (high - low) * np.ptp(star.time)), _MOST_FREQUENCIES)
    return nifty_ls.lombscargle(
        star.time, star.mag, star.err, fmin=low, fmax=high, Nf=count, backend="finufft", nthreads=1
    )


def highest_peak(star):
    result = lomb_scargle(star)
    return 1 / result.freq()[np.nanargmax(result.power)]


def searched(star):
    return search(star).period or np.nan


def stars_of(label, pool):
    """With their true periods. A label is a class of Catalina's, or another survey."""
    rng, count = np.random.default_rng(0), 400 if label in ("RRab", "EW_EB", "OGLE", "EROS-1") else 150
    if label == "OGLE":
        stars = ogle().curves
    elif label == "EROS-1":
        stars = [replace(star, period=p) for star, p in zip(eros().curves, eros().labels, strict=True) if p > 0]
    else:
        stars = catalina().take(catalina().rows(label))
    stars = list(compress(stars, pool.has(stars)))
    return [stars[n] for n in rng.choice(len(stars), min(count, len(stars)), replace=False)]


def agreement(stars, method=searched):
    """The share that it gets within 0.1%, and the share that it gives up on."""
    ratios = np.array(list(in_parallel(method, stars))) / [star.period for star in stars]
    return np.mean(np.abs(ratios - 1) < 1e-3), np.isnan(ratios).mean()


def nightly_noise(time, shared, rng):
    """A simulated constant star, whose points of one night have `shared` of their variance in common."""
    time = np.sort(time)
    night = np.cumsum(np.diff(time, prepend=time[0]) > 0.3)
    offsets, of_points = rng.normal(size=(2, len(time)))
    mag = 16 + 0.05 * (np.sqrt(shared) * offsets[night] + np.sqrt(1 - shared) * of_points)
    return pcad.Curve("noise", time=time, mag=mag, err=np.full(len(time), 0.05))


def accepted(cadences, shared, seed=0):
    """The share of curves of noise that are given a period."""
    rng = np.random.default_rng(seed)
    curves = [nightly_noise(time, shared, rng) for time in cadences]
    return np.isfinite(list(in_parallel(searched, curves))).mean()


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
        targets.append(Target(f"EROS-1 periods mended, {pool.name}", mended, "higher", least=0.65))
        targets.append(Target(f"EROS-1 periods spoiled, {pool.name}", spoiled, "lower", most=0.02))
    show("EROS-1 periods", ("Stars", "Wrong", "Mended", "Right", "Spoiled"), rows)
    return targets + list(_harm(pools))


def _harm(pools):
    """Detached binaries whose periods are shortened, and slow stars that become one-day ones."""
    for catalogue, label, name, is_harmed, most in (
        (asas(), "ED", "ASAS's detached binaries shortened", lambda new, old: new < 0.99 * old, 0.015),
        (catalina(), "LPV", "Catalina's slow stars made fast", lambda new, old: new < 2 < old, 0.005),
    ):
        stars = catalogue.take(catalogue.rows(label))
        scores = pcad.score(pcad.fit(catalogue.curves), stars)
        harmed = np.array([is_harmed(score.period, star.period) for score, star in zip(scores, stars, strict=True)])
        for pool in pools:
            share = harmed[pool.has(stars)].mean()
            yield Target(f"{name}, {pool.name}", share, "lower", most=most)


def of_catalogues(pools):
    return [*(target for pool in pools for target in _agreements(pool)), *_false_alarms()]


def _agreements(pool):
    rows = []
    for label, floors in FLOORS.items():
        stars = stars_of(label, pool)
        right, none = agreement(stars)
        rows.append((label, len(stars), agreement(stars, highest_peak)[0], right, none))
        goal = GOALS.get(label, floors[pool.name == "held out"])
        yield Target(f"Periods of {label}, {pool.name}", round(right, 2), "higher", least=goal)
        yield Target(f"No period for {label}, {pool.name}", none, "lower")
    header = ("Class", "Stars", "Lomb-Scargle", "--find-period", "No period")
    show(f"Periods within 0.1% of the catalogue's, {pool.name}", header, rows)


def _false_alarms():
    rows = np.random.default_rng(0).choice(len(catalina().curves), 500, replace=False)
    cadences = [star.time for star in catalina().take(rows)]
    for seed, shared in enumerate(SHARED_PARTS):
        share = accepted(cadences, shared, seed)
        name = f"Simulated noise given a period, {shared:.0%} of it shared in a night"
        yield Target(name, share, "lower", most=0.02)
