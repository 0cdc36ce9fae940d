"""Whether what is said of a star is true. Only the public API is used, so that any release can be measured."""

from dataclasses import replace
from itertools import compress

import numpy as np

import pcad_stream as pcad
from benchmarks import faults
from benchmarks.data import catalina, ogle, ogle_second_periods
from benchmarks.processes import on_all_cores
from benchmarks.table import show
from benchmarks.targets import NOTHING, Target
from pcad_stream.method.numerics.cores import in_parallel

_CHANGED, _TRAINING, _SHUFFLED, _TOP = 150, 5000, 1000, 30
_YEAR, _TOLERANCE = 365.25, 0.1  # They are in days and in cycles.
_RRD_RATIOS = 0.735, 0.755
# Each kind has its planting, and two sizes. `explain` should give the first a size above neutral, and the second below.
CHANGES = {
    "mean": (faults.with_new_mean, (0.4, -0.4)),
    "amplitude": (faults.with_new_amplitude, (1.6, 0.4)),
    "phase": (faults.with_new_phase, (0.25, -0.25)),
    "period": (faults.with_new_period, (0.5, -0.5)),
}
_NEUTRAL = {"mean": 0, "amplitude": 1, "phase": 0, "period": 1}


def planted(kind, pool):
    """Unaltered RRab, each with the size of change to plant. The two sizes take turns."""
    stars = pool.draw_within(catalina(), np.random.default_rng(0), _CHANGED, "RRab")
    return [(star, CHANGES[kind][1][n % 2]) for n, star in enumerate(stars)]


def cycles_missed(star, cycles_late):
    """How far a true maximum, a year after the last point, is from the nearest that `explain` foretells."""
    unaltered, changed = pcad.explain(star), pcad.explain(faults.with_new_period(star, cycles_late))
    cycles = round((star.time.max() + _YEAR - unaltered.epoch) / unaltered.period)
    maximum = faults.delayed_by_new_period(unaltered.epoch + cycles * unaltered.period, star, cycles_late)
    return abs(((maximum - changed.epoch) / changed.period + 0.5) % 1 - 0.5)


def foretold_maxima(pools):
    for pool in pools:
        share = np.mean(np.array(on_all_cores(cycles_missed, planted("period", pool))) <= _TOLERANCE)
        yield Target(f"Maxima foretold after a change of period, {pool.name}", share, "higher", least=0.75)


def ratios_of_rrd(pool):
    """The number of RRd, and the period ratio of each whose score has a second period."""
    rng, labels = np.random.default_rng(0), catalina().labels
    rows = pool.shuffled(catalina(), rng)
    lyrae = pool.draw_within(catalina(), rng, len(labels), "RRd")
    model = pcad.fit(catalina().take(rows[labels[rows] != "RRd"][:_TRAINING]) + lyrae)
    scores = pcad.score(model, lyrae)
    return len(lyrae), np.array([score.period_ratio for score in scores if getattr(score, "second_period", None)])


def second_periods(pools):
    for pool, (count, ratios) in zip(pools, on_all_cores(ratios_of_rrd, [(pool,) for pool in pools]), strict=True):
        share = np.mean((ratios >= _RRD_RATIOS[0]) & (ratios <= _RRD_RATIOS[1]))
        yield Target(f"Second periods of RRd at their class's ratio, {pool.name}", share, "higher", least=0.90)
        name = f"RRd with a second period, {pool.name}"
        yield Target(name, len(ratios), "higher", allowance=NOTHING, detail=f"of {count}")


def _described_ratio(star):
    return pcad.explain(star).period_ratio or np.nan


def described_rrd(pools):
    """With no model, since so many RRd are each other's twins that few of their scores name a second period."""
    for pool in pools:
        lyrae = pool.draw_within(catalina(), np.random.default_rng(0), len(catalina().labels), "RRd")
        ratios = np.array(list(in_parallel(_described_ratio, lyrae)))
        ratios = ratios[np.isfinite(ratios)]
        share = np.mean((ratios >= _RRD_RATIOS[0]) & (ratios <= _RRD_RATIOS[1]))
        detail = f"of {len(ratios)} in {len(lyrae)}"
        yield Target(f"Described RRd at their class's ratio, {pool.name}", share, "higher", least=0.90, detail=detail)


def kept_after_rounding(pool):
    stars = list(compress(catalina().curves, pool.has(catalina().curves)))
    model, rounded = pcad.fit(stars), [replace(star, period=round(star.period, 4)) for star in stars]
    before, after = (np.argsort(pcad.score(model, curves).p_value, kind="stable")[:_TOP] for curves in (stars, rounded))
    return np.isin(before, after).mean()


def rounded_periods(pools):
    for pool, share in zip(pools, on_all_cores(kept_after_rounding, [(pool,) for pool in pools]), strict=True):
        yield Target(f"Top {_TOP} kept with periods rounded, {pool.name}", share, "higher", least=0.80)


def change_told(kind, star, size):
    """The kind that `explain` names, or "wrong sign" or "none". A steady change of period is one too."""
    plant, (rising, _) = CHANGES[kind]
    told = pcad.explain(plant(star, size))
    change, drift = told.change, getattr(told, "period_change", None)
    if change is None and drift:
        return "wrong sign" if kind == "period" and (drift.size > 0) != (size == rising) else "period"
    if change is None:
        return "none"
    has_right_sign = change.size > _NEUTRAL[kind] if size == rising else change.size < _NEUTRAL[kind]
    return change.what if change.what != kind or has_right_sign else "wrong sign"


def named_changes(pools):
    answers, rows = (*CHANGES, "wrong sign", "none"), []
    for pool in pools:
        for kind in CHANGES:
            told = np.array(on_all_cores(change_told, [(kind, *pair) for pair in planted(kind, pool)]))
            rows.append((pool.name, kind, *(np.mean(told == answer) for answer in answers)))
            yield Target(f"Changes of {kind} named rightly, {pool.name}", np.mean(told == kind), "higher", least=0.90)
    show("What a planted change is called", ("Stars", "Planted", *answers), rows)


def corrected_share_of_noise(pool):
    rng = np.random.default_rng(0)
    stars = pool.draw(catalina(), rng, _SHUFFLED + _TRAINING)
    scores = pcad.score(pcad.fit(stars[_SHUFFLED:]), [faults.shuffled(star, rng) for star in stars[:_SHUFFLED]])
    return np.mean([score.given_period is not None for score in scores])


def corrected_noise(pools):
    for pool, share in zip(pools, on_all_cores(corrected_share_of_noise, [(pool,) for pool in pools]), strict=True):
        yield Target(f"Shuffled noise given a corrected period, {pool.name}", share, "lower", most=0.02)


def has_mode_at(star, period):
    return any(mode.kind == "mode" and abs(mode.period / period - 1) < 0.002 for mode in pcad.explain(star).modes)


def modes_of_cepheids(pools):
    """Whether `explain` gives a multi-mode Cepheid the second period that OGLE lists."""
    stars = [pair for pair in zip(ogle().curves, ogle_second_periods(), strict=True) if pair[1] > 0]
    is_found = np.array(on_all_cores(has_mode_at, stars))
    for pool in pools:
        found = is_found[pool.has([star for star, _ in stars])]
        name = f"Multi-mode Cepheids with OGLE's second period, {pool.name}"
        yield Target(name, found.mean(), "higher", detail=f"({found.sum()} of {len(found)})")


def top_of_cepheids(pools):
    """What OGLE's catalogue says of the strangest 100 of its Cepheids, for a model that is trained on them all."""
    stars = ogle()
    is_top = pcad.score(pcad.fit(stars.curves), stars.curves).p_value.argsort().argsort() < 100
    for pool in pools:
        for label in ("multi-mode", "remarks"):
            found = is_top[(stars.labels == label) & pool.has(stars.curves)]
            name = f"OGLE's Cepheids in the top 100, {label}, {pool.name}"
            yield Target(name, found.mean(), "higher", detail=f"({found.sum()} of {len(found)})")


PARTS = {
    "cepheid-modes": modes_of_cepheids,
    "cepheid-top": top_of_cepheids,
    "described-rrd": described_rrd,
    "ephemeris": foretold_maxima,
    "ratios": second_periods,
    "rounding": rounded_periods,
    "naming": named_changes,
    "shuffled": corrected_noise,
}
