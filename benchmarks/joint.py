"""The protocols for stars of several bands and few points. Bands are thinned at random, in training too."""

from dataclasses import replace
from functools import cache
from itertools import compress
from typing import NamedTuple

import numpy as np
import pyarrow.parquet as pq

import pcad_stream as pcad
from benchmarks import bands, faults
from benchmarks.data import DATA, in_bands
from benchmarks.processes import on_all_cores
from benchmarks.table import show
from benchmarks.targets import RATE_OF_FEW, Target
from pcad_stream.method.numerics.cores import in_parallel
from pcad_stream.method.periods.search import search
from pcad_stream.simulate import simulate

_RANGE = 0.2, 2.0  # Days, of the period search.
_REPEATS = 3  # Each unseen star is thinned so many times, since they are few.


class Recall(NamedTuple):
    survey: str
    training: int
    points: int  # In each band.
    sought: str
    changes: tuple
    level: float  # The share of unseen, unaltered stars that are stranger than one that is found.
    draws: int
    least: float


RECALLS = {
    "EROS-2, 20 a band": Recall(
        "eros2", 4000, 20, "CEPH_F", (faults.reversed_in_time, bands.swapped, bands.lagged), 0.01, 2, 0.88
    ),
    "EROS-2, 8 a band": Recall("eros2", 4000, 8, "CEPH_F", (faults.reversed_in_time,), 0.01, 2, 0.65),
    "Stripe 82, 6 a band": Recall("stripe82", 320, 6, "RRab", (faults.reversed_in_time,), 0.05, 4, 0.95),
}
_PULSATORS = ("CEPH_F", "CEPH_1O", "RRL_RRab")


def _split(survey, pool, training, rng):
    """Rows to train on, and unseen ones. The pool's own stars are unseen as far as the catalogue allows."""
    catalogue = in_bands(survey)
    rows = pool.shuffled(catalogue, rng)
    training = min(training, 2 * len(rows) // 3)
    unseen = rows[:-training]
    return rows[-training:], unseen[pool.has(catalogue.take(unseen))]


def _thinned(survey, rows, rng, points, names=None):
    return [bands.thinned(star, rng, points, names) for star in in_bands(survey).take(rows)]


def forests(train):
    """An isolation forest for each band. A star is as strange as it is in its strangest."""
    from benchmarks import peers

    def features(stars, band):
        return peers.features_with_period([bands.of_band(star, band) for star in stars])

    each = {band: peers.forest(features(train, band), 0) for band in np.unique(train[0].bands)}
    return lambda stars: np.min([forest.score_samples(features(stars, band)) for band, forest in each.items()], axis=0)


def recall(name, pool, seed, with_peer=False):
    """For each change, the share of the changed stars that is found; and of the pulsators, that keep their periods."""
    protocol, rng = RECALLS[name], np.random.default_rng(seed)
    labels, (training, unseen) = in_bands(protocol.survey).labels, _split(protocol.survey, pool, protocol.training, rng)
    train, ordinary = (_thinned(protocol.survey, rows, rng, protocol.points) for rows in (training, unseen))
    sought = np.tile(unseen[labels[unseen] == protocol.sought], _REPEATS)
    changed = [
        [change(star, rng) for star in _thinned(protocol.survey, sought, rng, protocol.points)]
        for change in protocol.changes
    ]
    ordinary += _thinned(protocol.survey, np.tile(unseen, 2000 // len(unseen)), rng, protocol.points)
    model = pcad.fit(train, seed=seed)

    def found(detector):
        limit = np.nanquantile(detector(ordinary), protocol.level)
        return [np.mean(detector(stars) < limit) for stars in changed]

    pulsators = pcad.score(model, list(compress(ordinary, np.isin(labels[unseen], _PULSATORS))))
    kept = np.mean([score.status == "scored" and not score.given_period for score in pulsators] or [np.nan])
    return found(lambda stars: pcad.score(model, stars).p_value), found(forests(train)) if with_peer else None, kept


def recalls(pools, with_peer=True):
    rows, targets = [], []
    for name, protocol in RECALLS.items():
        for pool in pools:
            jobs = [(name, pool, n, with_peer) for n in range(protocol.draws)]
            ours, theirs, kept = zip(*on_all_cores(recall, jobs), strict=True)
            targets.append(Target(f"{name}, {pool.name}", np.mean(ours), "higher", least=protocol.least))
            for n, (change, mean) in enumerate(zip(protocol.changes, np.mean(ours, axis=0), strict=True)):
                rows.append((name, pool.name, change.__name__, mean, np.mean(theirs, axis=0)[n] if with_peer else ""))
                if len(protocol.changes) > 1:
                    targets.append(Target(f"{name}, {pool.name}, {change.__name__}", mean, "higher"))
            if protocol.points == 20:
                title = f"{name}: pulsators scored at their periods, {pool.name}"
                targets.append(Target(title, np.mean(kept), "higher", least=0.98))
    show("Several bands: recall", ("Survey", "Stars", "Change", "p_value", "A forest a band"), rows)
    return targets


def _searched(stars, templates=None):
    found = in_parallel(lambda star: search(star, _RANGE, templates).period or np.nan, stars)
    return np.array(list(found)) / [star.period for star in stars]


def periods(pools):
    targets = []
    for pool in pools:
        rng, ztf = np.random.default_rng(0), in_bands("ztf")
        lyrae = ztf.rows("RRAB", "RRAB/BL", "RRC", "RRD")
        lyrae = [row for row in lyrae[pool.has(ztf.take(lyrae))] if {"g", "r"} <= set(ztf.curves[row].bands)]
        training, unseen = _split("stripe82", pool, 320, rng)
        model = pcad.fit(_thinned("stripe82", training, rng, 6, "griz"))
        stripe82 = _thinned("stripe82", np.tile(unseen, _REPEATS), rng, 6, "griz")
        for name, stars, templates, goal in (
            ("ZTF, 15 in g and in r", _thinned("ztf", np.tile(lyrae, _REPEATS), rng, 15, "gr"), None, 0.90),
            ("Stripe 82, 6 in each of four bands", stripe82, None, 0.60),
            ("The same with a model", stripe82, model.engine, 0.85),
        ):
            right = np.mean(np.abs(_searched(stars, templates) - 1) < 0.01)
            noise = [replace(star, mag=star.mag.mean() + rng.normal(0, np.hypot(star.err, 0.02))) for star in stars]
            fooled = np.isfinite(_searched(noise, templates)).mean()
            targets.append(Target(f"Periods: {name}, {pool.name}", right, "higher", least=goal))
            targets.append(Target(f"Noise given a period: {name}, {pool.name}", fooled, "lower", most=0.02))
    return targets


@cache
def _rubin_fields():
    visits = pq.read_table(DATA / "rubin_visits.parquet")
    field, time, band, depth = (visits[name].to_numpy() for name in ("field", "time", "band", "depth"))
    rows = (np.flatnonzero(field == name) for name in np.unique(field))
    return [
        (time[visits_of_field], band[visits_of_field].astype(str), depth[visits_of_field]) for visits_of_field in rows
    ]


def _after(months):
    def cadence(rng):
        time, band, depth = _rubin_fields()[rng.integers(len(_rubin_fields()))]
        so_far = time < time.min() + 30.44 * months
        return time[so_far], band[so_far], depth[so_far]

    model = pcad.fit(simulate(4000, seed=1, joint=True, cadence=cadence))
    stars = list(simulate(26_000, seed=2, joint=True, cadence=cadence))
    stars = [star for n, star in enumerate(stars) if n < 4000 or star.meta["planted"]]
    p_value, planted = pcad.score(model, stars).p_value, np.array([star.meta["planted"] for star in stars])
    lyrae = [star for star in stars if star.meta["kind"].startswith("RR Lyrae,")][:200]
    return (
        months,
        int(np.median([len(star.time) for star in stars])),
        np.isfinite(p_value[~planted]).mean(),
        (p_value[~planted] < 0.01).sum() / np.isfinite(p_value[~planted]).sum() / 0.01,
        np.mean(p_value[planted] < 0.01),
        np.mean(np.abs(_searched(lyrae, model.engine) - 1) < 0.01),
    )


def waiting_for_rubin():
    header = ("Months", "Points", "Scored", "Rate seen over 1%", "Oddities found", "RR Lyrae periods found")
    rows = on_all_cores(_after, [(6,), (12,), (24,)])
    show("Simulated stars on Rubin's cadences", header, rows)
    for months, _, scored, rate, oddities, found in rows:
        name = f"Rubin after {months} months"
        yield Target(f"{name}: stars scored", scored, "higher")
        yield Target(f"{name}: rate at 1%", rate, 1, allowance=RATE_OF_FEW)
        yield Target(f"{name}: oddities found", oddities, "higher")
        yield Target(f"{name}: periods found", found, "higher")
