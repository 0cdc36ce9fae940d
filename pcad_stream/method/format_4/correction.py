"""Correcting the periods of poor and strange folds. The model says how ordinary a star is at each of its periods."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pcad_stream.method.engine import Engine, Folds
from pcad_stream.method.format_4.contender import Entry, PeriodContender
from pcad_stream.method.format_4.numbers import Costs
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.periods.doubt import doubtful_rows, is_doubtful, is_strange
from pcad_stream.method.points.curve import CORRECTED, Curve
from pcad_stream.method.population.form import is_hopeless, like_one_eclipse
from pcad_stream.method.time_order.periodogram import is_nightly
from pcad_stream.method.tuning import Tuning

_ROUNDS = 4  # A period may be wrong in several ways.


def contested(engine: Engine, costs: Costs, folds: Folds, is_near_top: Array) -> dict[int, PeriodContender]:
    """Try other periods for the stars that are in doubt or near the top. Return their contenders by row."""
    is_doubted = _is_strange(folds, engine.tuning) | is_near_top
    rows = doubtful_rows(folds, is_doubted, engine.tuning).tolist() if engine.preparation.correct_periods else []
    curves, stars = engine.preparation.as_described([folds.curves[row] for row in rows]), {}
    for row, curve in zip(rows, curves, strict=True):
        with suppress(ValueError):
            stars[row] = PeriodContender(curve, costs)
    if not stars:
        return stars
    contest = _Contest(engine, costs, folds, stars, is_near_top)
    changed = contest.try_related(stars) | contest.try_searched(stars)
    for _ in range(_ROUNDS - 1):
        changed = contest.try_related(changed)
    return stars


def corrected(engine: Engine, folds: Folds, stars: dict[int, PeriodContender], is_near_top: Array) -> Folds:
    """Return the folds with each of the `stars` at its best period, and given its first look there.

    A star that is near the top, or has a better period, is described. Its description has the last word on its period.
    """
    verdicts = {row: star.verdict() for row, star in stars.items() if star.has_moved or is_near_top[row]}
    after = _with_periods(engine, folds, {row: verdict.period for row, verdict in verdicts.items()})
    for row, (period, description) in verdicts.items():
        # A star that could not be scored at its new period has kept the old.
        after.scored.description[row] = description if period in (None, after.curves[row].period) else None
    return after


class _Contest:
    """The trials of other periods for some stars. Each method takes rows, and returns those whose leader changes."""

    def __init__(
        self, engine: Engine, costs: Costs, folds: Folds, stars: dict[int, PeriodContender], is_near_top: Array
    ) -> None:
        self._engine, self._costs, self._stars, self._is_near_top = engine, costs, stars, is_near_top
        refined: dict[int, float | None] = {row: star.leader.period for row, star in stars.items() if star.is_refined}
        self._leading = _with_periods(engine, folds, refined)
        # The description may yet refuse a leader, and the star would then be back at the top.
        self._began_at_top = self._is_at_top()

    def try_related(self, rows: Iterable[int]) -> set[int]:
        # A binary at half its period may look ordinary but for a wave, which its description would take for a mode.
        strange = _is_strange(self._leading, self._engine.tuning) | self._is_near_top
        doubtful = is_doubtful(self._leading, strange, self._engine.tuning)
        return self._take_best({row: self._stars[row].related(strange[row]) for row in sorted(rows) if doubtful[row]})

    def try_searched(self, rows: Iterable[int]) -> set[int]:
        # Few stars are at the top, but a whole stream may fit nothing, so only the first are searched at length.
        is_top, leading = self._began_at_top | self._is_at_top(), self._leading
        is_earned = is_top | np.isnan(leading.scored.p_value) | is_hopeless(leading.prepared, self._engine.tuning)
        return self._take_best({row: self._stars[row].searched(not is_top[row]) for row in rows if is_earned[row]})

    def _is_at_top(self) -> Array:
        return self._leading.scored.p_value <= self._engine.tuning.search_p

    def _take_best(self, proposed: dict[int, Iterable[Entry]]) -> set[int]:
        if not proposed:
            return set()
        stars, priors = self._stars, _priors(self._leading, np.array(list(proposed)), self._costs)
        to_beat = {row: stars[row].leader.odds + prior for row, prior in zip(proposed, priors, strict=True)}
        # No prior is above zero, so an entry whose points fall short need not be scored.
        entries = [(row, entry) for row in proposed for entry in proposed[row] if entry.odds > to_beat[row]]
        if not entries:
            return set()
        tried = _first_look(self._engine, [_at(self._leading.curves[row], entry.period) for row, entry in entries])
        priors, winners = _priors(tried, slice(None), self._costs), {}
        for place, (row, entry) in enumerate(entries):
            lead = entry.odds + priors[place] - to_beat[row]
            if tried.prepared.usable[place] and lead > 0:
                winners[row] = place
                to_beat[row] += lead
                stars[row].follow(entry, lead)
        self._leading = _with_rows(self._leading, winners, tried)
        return set(winners)


def _is_strange(folds: Folds, tuning: Tuning) -> Array:
    """Mask the strange stars. One with few twins may near the top though neither half of its p-value is low."""
    return is_strange(folds, tuning) | (folds.scored.p_value < tuning.strange_p)


def _priors(folds: Folds, rows: Array | slice, costs: Costs) -> Array:
    """Return the model's opinion of these folds, as log odds that are never above zero."""
    prepared = folds.prepared.take(rows)
    is_judged = prepared.usable & ~is_nightly(1 / prepared.period)
    doubt = np.where(is_judged, -np.log(folds.scored.shape_p_value[rows]), np.inf).clip(max=costs.most_doubt)
    return -doubt - costs.eclipse_cost * is_judged * like_one_eclipse(prepared)


def _at(curve: Curve, period: float) -> Curve:
    return replace(curve, period=float(period), period_source=CORRECTED)


def _first_look(engine: Engine, curves: list[Curve]) -> Folds:
    prepared = engine.preparation.prepare(curves)
    return Folds(curves, prepared, engine.score(prepared))


def _with_periods(engine: Engine, folds: Folds, periods: dict[int, float | None]) -> Folds:
    """Refold and score the rows at new periods. A star with none, or that cannot be scored at it, keeps the old."""
    curves = {row: _at(folds.curves[row], period) for row, period in periods.items() if period}
    if not curves:
        return folds
    tried = _first_look(engine, list(curves.values()))
    return _with_rows(folds, {row: n for n, row in enumerate(curves) if tried.prepared.usable[n]}, tried)


def _with_rows(folds: Folds, places: dict[int, int], other: Folds) -> Folds:
    """Return the folds with some rows replaced. `places` maps each such row to its row in `other`."""
    if not places:
        return folds
    rows, chosen = np.array(list(places)), np.array(list(places.values()))
    return Folds(
        [other.curves[places[row]] if row in places else curve for row, curve in enumerate(folds.curves)],
        folds.prepared.with_rows(rows, other.prepared.take(chosen)),
        folds.scored.with_rows(rows, other.scored.take(chosen)),
    )
