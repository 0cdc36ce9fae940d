"""Ours against a peer, turn about, so that a machine whose speed drifts favours neither."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.targets import TIMING, Target
from pcad_stream import settings
from pcad_stream.formats import model_file
from pcad_stream.method.describe.levelling import levelled
from pcad_stream.method.points.cleaning import cleaned
from pcad_stream.scoring.verdicts import judge

RUNS = 5
_BATCH = 1000
_DEFAULT_RULE = settings.Alerting.model_construct()


class Costs(NamedTuple):
    """A value for each run."""

    ours: np.ndarray
    theirs: np.ndarray


def cpu(call, count=1):
    """Makes a function that runs `call`, and returns its CPU time in microseconds for each of `count` items."""

    def measure():
        started = time.process_time()
        call()
        return (time.process_time() - started) / count * 1e6

    return measure


def judged_and_alerted(model, stars, rule=_DEFAULT_RULE):
    """What a worker runs between decoding a batch and encoding its alerts."""
    verdicts = judge(model, list(map(levelled, cleaned(stars)[0])))
    rows = verdicts.alerting(rule)
    return verdicts.alerts(rows, [""] * len(rows), rule, "") if rows else []


def judging(model, stars, batch=_BATCH):
    """Like `cpu`, of the whole judgement with its alerts."""
    batches = [stars[start : start + batch] for start in range(0, len(stars), batch)]
    return cpu(lambda: [judged_and_alerted(model, part) for part in batches], len(stars))


def interleaved(ours, theirs, runs=RUNS, warm_up=True):
    """Each argument does one run, and returns its cost."""
    pairs = [(ours(), theirs()) for _ in range(runs + warm_up)]
    return Costs(*np.array(pairs[warm_up:]).T)


def spread(values, form):
    """The median, and the range."""
    return f"{np.median(values):{form}} ({min(values):{form}} to {max(values):{form}})"


def faster(name, costs, goal, unit="µs"):
    ratios = costs.theirs / costs.ours
    detail = _detail(ratios, "times as fast", costs, unit)
    return Target(name, np.median(ratios), "higher", least=goal, allowance=TIMING, detail=detail)


def at_most(name, costs, goal, unit="µs"):
    ratios = costs.ours / costs.theirs
    return times_the_time(name, np.median(ratios), goal, _detail(ratios, "times the time", costs, unit))


def times_the_time(name, ratio, goal, detail="times the time"):
    return Target(name, ratio, "lower", most=goal, allowance=TIMING, detail=detail)


def _detail(ratios, meaning, costs, unit):
    ours, theirs = map(np.median, costs)
    return f"({min(ratios):.3g} to {max(ratios):.3g}) {meaning}: {ours:,.1f} {unit} against {theirs:,.1f}"


def without_second_looks(model):
    """The same model, but correcting no period, taking no star for a suspect, and so looking closer at few."""
    views = {known: replace(view, suspect=1e12) for known, view in model.time_views.items()}
    quick = replace(model.engine, preparation=replace(model.preparation, correct_periods=False), time_views=views)
    return model_file.seal(quick, model.bands)
