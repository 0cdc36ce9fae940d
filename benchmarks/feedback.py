"""Looking for one class with marks: ten stars at a time, each marked interesting or known."""

import numpy as np

import pcad_stream as pcad
from benchmarks import peers
from benchmarks.data import catalina
from benchmarks.processes import on_all_cores
from benchmarks.table import show
from benchmarks.targets import SHARE, Allowance, Target

WANTED = {"Cepheids": ("ACEP", "CEP_II"), "δ Scuti": ("DSCT",), "RRd": ("RRd",)}
GOALS = {"Cepheids": 60, "δ Scuti": 60}
_LOOKED_AT, _AT_A_TIME = 100, 10
_MODELS, _DRAWS = 2, 5  # Of wrong marks, with each model.
_ALLOWANCE = Allowance(SHARE.size * _LOOKED_AT)


def looked_for(is_wanted, first, rank_again, rng=None):
    """How many of those looked at were wanted. `rank_again` maps rows and their marks to an order of all rows.

    With `rng`, one mark in each ten is the wrong one.
    """
    rows, marks, order = [], [], first
    while True:
        batch = order[~np.isin(order, rows)][:_AT_A_TIME]
        is_wrong = np.arange(_AT_A_TIME) == (rng.integers(_AT_A_TIME) if rng else -1)
        rows += batch.tolist()
        marks += (is_wanted[batch] ^ is_wrong).tolist()
        if len(rows) >= _LOOKED_AT:
            return int(is_wanted[rows].sum())
        order = rank_again(rows, marks)


def with_interest(scores, is_wanted, rng=None):
    def rank_again(rows, marks):
        given = {scores[row].id: "interesting" if mark else "known" for row, mark in zip(rows, marks, strict=True)}
        return np.argsort(-scores.with_marks(given).interest, kind="stable")

    return looked_for(is_wanted, np.argsort(scores.p_value, kind="stable"), rank_again, rng)


def _with_pine_forest(features, is_wanted, seed):
    forest = peers.pine_forest(features, seed)

    def rank_again(rows, marks):
        forest.fit_known(features, features[rows], np.where(marks, -1, 1))  # Its label for an anomaly is -1.
        return np.argsort(forest.score_samples(features))

    return looked_for(is_wanted, np.argsort(forest.score_samples(features)), rank_again)


def _trial(pool, seed, with_peer):
    rows = np.flatnonzero(pool.has(catalina().curves))
    curves, rng = catalina().take(rows), np.random.default_rng(seed)
    scores = pcad.score(pcad.fit(curves, seed=seed), curves)
    features = peers.features_with_period(curves) if with_peer else None
    table = []
    for labels in WANTED.values():
        is_wanted = np.isin(catalina().labels[rows], labels)
        with_mistakes = np.mean([with_interest(scores, is_wanted, rng) for _ in range(_DRAWS)])
        unmarked = is_wanted[np.argsort(scores.p_value)[:_LOOKED_AT]].sum()
        pine = _with_pine_forest(features, is_wanted, seed) if with_peer else np.nan
        table.append((is_wanted.sum(), with_interest(scores, is_wanted), with_mistakes, unmarked, pine))
    return table


def found_with_marks(pools, with_peer=True):
    trials = np.array(on_all_cores(_trial, [(pool, seed, with_peer) for pool in pools for seed in range(_MODELS)]))
    rows, targets = [], []
    for pool, table in zip(pools, trials.reshape(len(pools), _MODELS, len(WANTED), -1).mean(axis=1), strict=True):
        for name, (there, found, *others) in zip(WANTED, table.tolist(), strict=True):
            rows.append(
                (
                    name,
                    pool.name,
                    int(there),
                    *("" if np.isnan(count) else f"{count:.1f}" for count in (found, *others)),
                )
            )
            # The other pools have too few of these stars for a goal.
            goal = {"least": GOALS[name]} if name in GOALS and pool.name == "all" else {}
            targets.append(
                Target(f"{name} found with marks, {pool.name}", found, "higher", allowance=_ALLOWANCE, **goal)
            )
            for marks, count in zip(("wrong marks", "no marks"), others, strict=False):
                targets.append(Target(f"{name} found with {marks}, {pool.name}", count, "higher", allowance=_ALLOWANCE))
    header = ("Wanted", "Stars", "There are", "By interest", "One mark in ten wrong", "No marks", "PineForest")
    show("Found among 100 looked at", header, rows)
    return targets
