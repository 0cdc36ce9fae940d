"""The whole judgement: a first look at every curve, then a second at those that the model singles out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pcad_stream.method.arrays import with_rows
from pcad_stream.method.curve import Curve, has_times
from pcad_stream.method.evidence.second_look import SecondLook
from pcad_stream.method.model import Model
from pcad_stream.method.periods.correct import Folds, correct_periods
from pcad_stream.method.preparation.prepare import Prepared
from pcad_stream.method.score import score


def examine(model: Model, curves: Sequence[Curve], prepared: Prepared) -> Folds:
    """`prepared` holds the curves at their given periods. What is returned has them at their corrected ones."""
    folds = Folds(curves, prepared, score(model, prepared))
    if model.preparation.correct_periods:
        folds = correct_periods(model, folds)
    suspects = np.array(
        [row for row in np.flatnonzero(folds.scored.suspect).tolist() if has_times(folds.curves[row])], int
    )
    if not len(suspects):
        return folds
    second_look = SecondLook.at([folds.curves[row] for row in suspects], model.tuning)
    rescored = score(model, folds.prepared.take(suspects), second_look)
    return replace(folds, scored=with_rows(folds.scored, suspects, rescored))
