"""Correcting the periods of poor and strange folds. The points decide; the model only breaks their ties."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from pcad_stream.method.engine import Engine, Folds, Scored
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.legacy.numbers import Retesting
from pcad_stream.method.legacy.trials import GIVEN, LegacyTrial, Trials
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.periods.doubt import is_doubtful, is_strange
from pcad_stream.method.points.curve import CORRECTED, Curve, thinned
from pcad_stream.method.population.form import is_hopeless
from pcad_stream.method.time_order.timing import SCATTER
from pcad_stream.method.time_order.visits import visits_of
from pcad_stream.method.tuning import Tuning

_LONGEST_VISIT = 0.03  # In days. This is short enough for any period that might be tried.
_ROUNDS = 2  # This many rounds follow the first, for a period that is wrong in two ways.
_Propose = Callable[[Trials, bool], Iterable[LegacyTrial]]
_Standing = TypeVar("_Standing")


class Referee(Protocol[_Standing]):
    """How a format of model chooses between the given period and its trials."""

    @property
    def retesting(self) -> Retesting: ...

    def standings(self, prepared: Prepared, scored: Scored) -> list[_Standing]: ...

    def candidates(self, star: Trials, trial: LegacyTrial, before: _Standing) -> Iterable[LegacyTrial]:
        """Return the periods that are worth scoring for this trial."""

    def most_merit(self, trial: LegacyTrial, before: _Standing) -> float:
        """Return the most that `merit` can give this trial, whatever its standing turns out to be."""

    def merit(self, trial: LegacyTrial, before: _Standing, after: _Standing) -> float: ...


class _Candidate(NamedTuple):
    row: int
    trial: LegacyTrial
    before: Any
    most_merit: float


def correct_periods(engine: Engine, referee: Referee[Any], folds: Folds, rows: Array) -> Folds:
    """Try other periods for these rows, and return the folds with each star at its best one."""
    if not len(rows):
        return folds
    contest = _LegacyContest(engine, referee, folds)
    changed = contest.run(rows, _related)
    searched = contest.run(rows[_earns_search(contest.folds, engine.tuning, referee.retesting)[rows]], _searched)
    changed = np.union1d(changed, searched)
    for _ in range(_ROUNDS):
        doubtful = is_doubtful(contest.folds, is_strange(contest.folds, engine.tuning), engine.tuning)
        changed = contest.run(changed[doubtful[changed]], _related)
    return contest.folds


def _related(trials: Trials, strange: bool) -> Iterable[LegacyTrial]:
    return chain(trials.aliases(), trials.ratios(), trials.refinements()) if strange else trials.aliases()


def _searched(trials: Trials, strange: bool) -> Iterable[LegacyTrial]:
    return trials.searched()


class _LegacyContest:
    """The trials of other periods for some stars. `folds` has each star at its best period so far."""

    def __init__(self, engine: Engine, referee: Referee[Any], folds: Folds) -> None:
        self._engine, self._referee, self.folds = engine, referee, folds
        self._stars: dict[int, Trials] = {}  # By row: the star's trials at its best period so far.

    def run(self, rows: Array, propose: _Propose) -> Array:
        """Give each of these rows the best of its trials that is accepted, if any is. Return the rows that change."""
        candidates = (
            sorted(self._candidates(rows, propose), key=lambda candidate: candidate.most_merit) if len(rows) else []
        )
        to_beat = dict.fromkeys(rows.tolist(), -np.inf)
        for row, trial, before, _ in candidates:
            if trial.kind == GIVEN:
                to_beat[row] = max(to_beat[row], self._referee.merit(trial, before, before))
        others = [candidate for candidate in candidates if candidate.trial.kind != GIVEN]
        # Scoring is the dear part, and a star's most promising trial often puts the rest out of reach.
        leaders = {candidate.row: candidate for candidate in others}
        changed = self._take_winners(leaders.values(), to_beat)
        changed |= self._take_winners(
            (candidate for candidate in others if candidate is not leaders[candidate.row]), to_beat
        )
        return np.array(sorted(changed), int)

    def _candidates(self, rows: Array, propose: _Propose) -> Iterator[_Candidate]:
        folds, referee = self.folds, self._referee
        if unfitted := [row for row in rows.tolist() if row not in self._stars]:
            self._stars.update(_trials_of(self._engine, referee.retesting, folds.curves, unfitted))
        strange = is_strange(folds, self._engine.tuning)
        standings = referee.standings(folds.prepared.take(rows), folds.scored.take(rows))
        for row, before in zip(rows.tolist(), standings, strict=True):
            if star := self._stars.get(row):
                for trial in propose(star, strange[row]):
                    for candidate in referee.candidates(star, trial, before):
                        yield _Candidate(row, candidate, before, referee.most_merit(candidate, before))

    def _take_winners(self, candidates: Iterable[_Candidate], to_beat: dict[int, float]) -> set[int]:
        """Score the candidates, adopt those that exceed `to_beat`, and raise it. Return the rows that change."""
        engine, folds = self._engine, self.folds
        hopefuls = [candidate for candidate in candidates if candidate.most_merit > to_beat[candidate.row]]
        if not hopefuls:
            return set()
        curves = [
            replace(folds.curves[candidate.row], period=float(candidate.trial.period), period_source=CORRECTED)
            for candidate in hopefuls
        ]
        prepared = engine.preparation.prepare(curves)
        scored, best = engine.score(prepared), {}
        for n, (candidate, after) in enumerate(zip(hopefuls, self._referee.standings(prepared, scored), strict=True)):
            if (merit := self._referee.merit(candidate.trial, candidate.before, after)) > to_beat[candidate.row]:
                to_beat[candidate.row], best[candidate.row] = merit, n
                self._stars.pop(candidate.row, None)
        if best:
            rows, chosen = np.array(list(best)), np.array(list(best.values()))
            self.folds = Folds(
                [curves[best[row]] if row in best else curve for row, curve in enumerate(folds.curves)],
                folds.prepared.with_rows(rows, prepared.take(chosen)),
                folds.scored.with_rows(rows, scored.take(chosen)),
            )
        return set(best)


def _trials_of(
    engine: Engine, retesting: Retesting, curves: Sequence[Curve], rows: list[int]
) -> Iterable[tuple[int, Trials]]:
    tuning, batch = engine.tuning, engine.preparation.pooled([thinned(curves[row]) for row in rows])
    visits = visits_of(batch, np.minimum(tuning.visit_cycles * batch.period, _LONGEST_VISIT), tuning)
    for n, row in enumerate(rows):
        span = slice(visits.offsets[n], visits.offsets[n + 1])
        if span.stop - span.start >= tuning.least_visits and (visits.level[span] != visits.level[span.start]).any():
            yield row, Trials(visits.time[span], visits.level[span], visits.weight[span], batch.period[n], retesting)


def _earns_search(folds: Folds, tuning: Tuning, retesting: Retesting) -> Array:
    is_poor = ~(np.exp(2 * folds.prepared.timing[:, SCATTER]) < retesting.poor_fit)
    strange = ~(folds.scored.p_value > tuning.search_p)
    return (strange & is_poor) | is_hopeless(folds.prepared, tuning)
