"""The whole judgement: a first look at every curve, then a second at those that the model singles out."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pcad_stream.method.arrays import Array, with_rows
from pcad_stream.method.curve import Curve, has_times
from pcad_stream.method.evidence.second_look import SecondLook
from pcad_stream.method.model import Model
from pcad_stream.method.periods.correct import Folds, correct_periods, doubtful_rows
from pcad_stream.method.preparation.prepare import Prepared
from pcad_stream.method.score import score

FIRST_LOOK, OTHER_PERIODS, SECOND_LOOK = STEPS = "score", "correct", "second_look"
OnStep = Callable[[str, int], None]  # Told of each step as it ends, with the number of curves that took it.


def examine(model: Model, curves: Sequence[Curve], prepared: Prepared, on_step: OnStep | None = None) -> Folds:
    """`prepared` holds the curves at their given periods. What is returned has them at their corrected ones."""
    tell = on_step or (lambda step, count: None)
    folds = Folds(curves, prepared, score(model, prepared))
    tell(FIRST_LOOK, len(curves))
    doubtful = doubtful_rows(folds, model.tuning) if model.preparation.correct_periods else np.empty(0, int)
    folds = correct_periods(model, folds, doubtful)
    tell(OTHER_PERIODS, len(doubtful))
    suspects = [row for row in np.flatnonzero(folds.scored.suspect).tolist() if has_times(folds.curves[row])]
    folds = _look_again(model, folds, np.array(suspects)) if suspects else folds
    tell(SECOND_LOOK, len(suspects))
    return folds


def _look_again(model: Model, folds: Folds, suspects: Array) -> Folds:
    second_look = SecondLook.at([folds.curves[row] for row in suspects], model.tuning)
    rescored = score(model, folds.prepared.take(suspects), second_look)
    return replace(folds, scored=with_rows(folds.scored, suspects, rescored))
