"""Formats 2 and 3 take a first look at every curve, and then try other periods and a second look on a few."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pcad_stream.method.engine import FIRST_LOOK, OTHER_PERIODS, SECOND_LOOK, Engine, Folds, OnStep, Scored
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.legacy.correct import Referee, correct_periods
from pcad_stream.method.legacy.second_look import SecondLook
from pcad_stream.method.periods.doubt import doubtful_rows, is_strange
from pcad_stream.method.points.curve import Curve, has_times, thinned


def examine(
    engine: Engine,
    look_again: Callable[[Prepared, Scored, SecondLook], Scored],
    referee: Referee[Any],
    curves: Sequence[Curve],
    prepared: Prepared,
    on_step: OnStep | None,
) -> Folds:
    """Score the curves, correct the doubtful periods, and rescore the suspects by `look_again`."""
    report_step = on_step or (lambda step, count: None)
    folds = Folds(curves, prepared, engine.score(prepared))
    report_step(FIRST_LOOK, len(curves))
    doubtful = np.empty(0, int)
    if engine.preparation.correct_periods:
        doubtful = doubtful_rows(folds, is_strange(folds, engine.tuning), engine.tuning)
    folds = correct_periods(engine, referee, folds, doubtful)
    report_step(OTHER_PERIODS, len(doubtful))
    suspects = np.array([row for row in np.flatnonzero(folds.scored.suspect).tolist() if has_times(folds.curves[row])])
    if len(suspects):
        pooled = engine.preparation.pooled([thinned(folds.curves[row]) for row in suspects])
        look = SecondLook.at(pooled, engine.tuning, referee.retesting)
        rescored = look_again(folds.prepared.take(suspects), folds.scored.take(suspects), look)
        folds = replace(folds, scored=folds.scored.with_rows(suspects, rescored))
    report_step(SECOND_LOOK, len(suspects))
    return folds
