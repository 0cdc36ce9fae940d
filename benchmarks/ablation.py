"""What each kind of evidence adds to the protocols, and each cost to the corrections."""

from dataclasses import replace

import numpy as np

import pcad_stream as pcad
from benchmarks import faults, protocols
from benchmarks.data import asas, catalina, eros
from benchmarks.processes import on_all_cores
from benchmarks.table import show
from pcad_stream.method.format_4.families import N_FOLD
from pcad_stream.method.format_4.numbers import KINDS, Costs
from pcad_stream.method.time_order.weighing import of_both
from pcad_stream.scoring.verdicts import judge

_COLUMNS = {"nothing": [], "global score": [0], "odds": [1], "rarity": [2, 3], "second period": [N_FOLD]}
_COLUMNS |= {kind.measure.__name__: [N_FOLD + 1 + n] for n, kind in enumerate(KINDS)}
_DRAWS = 3


def without_each(train, test, seed):
    """A detector that ranks by strangeness itself, so that one model serves for every column left out."""
    return ranks_without_each(judge(pcad.fit(train, seed=seed), test))


def ranks_without_each(verdicts):
    ranks = {}
    for name, columns in _COLUMNS.items():
        evidence = verdicts.scored.evidence.copy()
        evidence[:, columns] = 0
        strangeness = of_both(evidence[:, :N_FOLD].sum(axis=1), np.linalg.norm(evidence[:, N_FOLD:], axis=1))
        ranks[name] = np.where(verdicts.prepared.usable, -strangeness, np.nan)
    return ranks


def _share_moved(case):
    """For each cost that is set to zero: the share of some stars that end at their true periods."""
    rng = np.random.default_rng(0)
    if case == "EROS-1, wrong periods":
        train = eros().curves
        wrong = np.flatnonzero(np.abs([star.period for star in train] / eros().labels - 1) > 0.01)
        stars, truth = eros().take(wrong), eros().labels[wrong]
    elif case == "ASAS, detached":
        train, stars = asas().curves, asas().take(asas().rows("ED"))
        truth = np.array([star.period for star in stars])
    else:
        train, stars = np.split(np.array(catalina().take(rng.permutation(len(catalina().curves))[:6000])), [4000])
        truth = np.array([star.period for star in stars])
        stars = [faults.misfolded(star, rng) for star in stars[:400]] if "wrong" in case else list(stars)
    model, shares = pcad.fit(list(train)), []
    for costs in (Costs(), *(Costs(**{name: 0.0}) for name in Costs._fields)):
        engine = replace(model.engine, preparation=replace(model.preparation, costs=costs))
        periods = judge(replace(model, engine=engine), stars).prepared.period
        shares.append(f"{np.mean(np.abs(periods / truth[: len(stars)] - 1) < 0.01):.3f}")
    return shares


def of_costs():
    cases = ("Catalina, wrong periods", "Catalina, as given", "EROS-1, wrong periods", "ASAS, detached")
    rows = zip(("nothing", *Costs._fields), *on_all_cores(_share_moved, [(case,) for case in cases]), strict=True)
    show("Stars that end at the catalogue's period, with one cost set to zero", ("Without", *cases), rows)


def what_each_adds(pool):
    means = []
    for name in protocols.PROTOCOLS:
        draws = on_all_cores(protocols.run, [(name, pool, seed, without_each) for seed in range(_DRAWS)])
        means.append([np.mean([draw[column] for draw in draws]) for column in _COLUMNS])
    show("With one kind of evidence left out", ("Without", *protocols.PROTOCOLS), zip(_COLUMNS, *means, strict=True))
    of_costs()
    return []
