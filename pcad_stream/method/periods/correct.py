"""Correcting the periods of poor and strange folds. The points decide; the model only breaks their ties."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, Protocol, TypeVar

import numpy as np

from pcad_stream.method.engine import Engine, Folds, Scored
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.periods.form import is_hopeless
from pcad_stream.method.periods.trials import GIVEN, Trial, Trials
from pcad_stream.method.points.curve import KEPT, Curve, CurveBatch, has_times, thinned
from pcad_stream.method.time_order.timing import ALIAS_SIGN, SCATTER
from pcad_stream.method.time_order.visits import visits_of
from pcad_stream.method.tuning import Tuning

CORRECTED = "corrected"
_LONGEST_VISIT = 0.03  # Days: short enough for any period that might be tried.
_ROUNDS = 2  # After the first, for a period that is wrong in two ways.
_Propose = Callable[[Trials, bool], Iterable[Trial]]
_Standing = TypeVar("_Standing")


class Referee(Protocol[_Standing]):
    """How a format of model chooses between the given period and its trials."""

    def standings(self, prepared: Prepared, scored: Scored) -> list[_Standing]: ...

    def candidates(self, star: Trials, trial: Trial, before: _Standing) -> Iterable[Trial]:
        """What is worth scoring for this trial."""

    def merit(self, trial: Trial, before: _Standing, after: _Standing) -> float: ...


def doubtful_rows(folds: Folds, tuning: Tuning) -> Array:
    """The curves that are worth trying at other periods."""
    rows = np.flatnonzero(_is_doubtful(folds, tuning) & ~np.isnan(folds.prepared.timing[:, SCATTER]))
    curves = ((row, folds.curves[row]) for row in rows.tolist())
    return np.array([row for row, curve in curves if has_times(curve) and curve.period_source != KEPT], int)


def correct_periods(engine: Engine, referee: Referee[Any], folds: Folds, rows: Array) -> Folds:
    if not len(rows):
        return folds
    tuning = engine.tuning
    folds, changed = _try(engine, referee, folds, rows, _related)
    folds, found = _try(engine, referee, folds, rows[_earns_search(folds, tuning)[rows]], _searched)
    changed = np.union1d(changed, found)
    for _ in range(_ROUNDS):
        folds, changed = _try(engine, referee, folds, changed[_is_doubtful(folds, tuning)[changed]], _related)
    return folds


def _is_strange(folds: Folds, tuning: Tuning) -> Array:
    scored, prepared = folds.scored, folds.prepared
    # Power in the highest harmonics, as at three times a binary's period, passes for noise in the p-value.
    is_unlike_any = 1 - scored.local_score > tuning.unlike_any + prepared.noise * prepared.noise_terms + prepared.gaps
    return ~(scored.shape_p_value > tuning.strange_p) | (scored.time_p_value < tuning.strange_p) | is_unlike_any


def _is_doubtful(folds: Folds, tuning: Tuning) -> Array:
    aliased = folds.prepared.timing[:, ALIAS_SIGN] > tuning.alias_sign
    return _is_strange(folds, tuning) | aliased | is_hopeless(folds.prepared, tuning)


def _earns_search(folds: Folds, tuning: Tuning) -> Array:
    is_poor = ~(np.exp(2 * folds.prepared.timing[:, SCATTER]) < tuning.poor_fit)
    strange = ~(folds.scored.p_value > tuning.search_p)
    return (strange & is_poor) | is_hopeless(folds.prepared, tuning)


def _related(trials: Trials, strange: bool) -> Iterable[Trial]:
    return chain(trials.aliases(), trials.ratios(), trials.refinements()) if strange else trials.aliases()


def _searched(trials: Trials, strange: bool) -> Iterable[Trial]:
    return trials.searched()


def _try(engine: Engine, referee: Referee[Any], folds: Folds, rows: Array, propose: _Propose) -> tuple[Folds, Array]:
    """Give each of these rows the best of its trials that is accepted, if any is. Also returns those rows."""
    tuning = engine.tuning
    if not len(rows):
        return folds, rows
    strange = _is_strange(folds, tuning)
    standings = dict(zip(rows, referee.standings(folds.prepared.take(rows), folds.scored.take(rows)), strict=True))
    trials = [
        (row, candidate)
        for row, star in _trials_of(engine, folds.curves, rows)
        for trial in propose(star, strange[row])
        for candidate in referee.candidates(star, trial, standings[row])
    ]
    if not trials:
        return folds, rows[:0]
    curves = [replace(folds.curves[row], period=float(trial.period), period_source=CORRECTED) for row, trial in trials]
    prepared = engine.preparation.prepare(curves)
    scored = engine.score(prepared)
    merits = [
        referee.merit(trial, standings[row], after)
        for (row, trial), after in zip(trials, referee.standings(prepared, scored), strict=True)
    ]
    best = {trials[n][0]: n for n in np.argsort(merits, kind="stable") if merits[n] > -np.inf}  # The last one stays.
    best = {row: n for row, n in best.items() if trials[n][1].kind != GIVEN}
    changed, chosen = np.array(list(best), int), np.array(list(best.values()), int)
    corrected = [curves[best[row]] if row in best else curve for row, curve in enumerate(folds.curves)]
    prepared = folds.prepared.with_rows(changed, prepared.take(chosen))
    return Folds(corrected, prepared, folds.scored.with_rows(changed, scored.take(chosen))), changed


def _trials_of(engine: Engine, curves: Sequence[Curve], rows: Array) -> Iterable[tuple[int, Trials]]:
    tuning, batch = engine.tuning, CurveBatch.of(engine.preparation.pooled([thinned(curves[row]) for row in rows]))
    visits = visits_of(batch, np.minimum(tuning.visit_cycles * batch.period, _LONGEST_VISIT), tuning)
    for n, row in enumerate(rows):
        own = slice(visits.offsets[n], visits.offsets[n + 1])
        if own.stop - own.start >= tuning.least_visits and (visits.level[own] != visits.level[own.start]).any():
            yield row, Trials(visits.time[own], visits.level[own], visits.weight[own], batch.period[n], tuning)
