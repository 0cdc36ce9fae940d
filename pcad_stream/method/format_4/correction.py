"""Correcting the periods of poor and strange folds. All terms are log odds.

The points give each period's evidence, and the model says how ordinary the star is there. A period that wins is taken
only if the star's whole description bears it out, since a change or a second mode can make a wrong fold fit better.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pcad_stream.method.describe.description import Description, describe
from pcad_stream.method.describe.fit import Fit
from pcad_stream.method.describe.period import refined
from pcad_stream.method.describe.rivals import Rivals
from pcad_stream.method.describe.shape import fold_at
from pcad_stream.method.engine import Engine, Folds
from pcad_stream.method.format_4.numbers import Costs
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.periods.doubt import doubtful_rows, earns_search, is_doubtful, is_strange
from pcad_stream.method.periods.form import like_one_eclipse
from pcad_stream.method.points.curve import CORRECTED, Curve
from pcad_stream.method.points.series import series_of
from pcad_stream.method.time_order.periodogram import is_nightly
from pcad_stream.method.tuning import Tuning

_SAME_PEAK = 0.3  # In cycles over the whole span.
_ROUNDS = 2  # After the first, for a period that is wrong in two ways.


class _Entry(NamedTuple):
    """One period of a star."""

    period: float
    fit: Fit | None = None  # The plain fold that it rests on, if that is not the one near the given period.
    cycles: int = 1  # Of that fold in the period. Twice a period fits whatever the period does.
    cost: float = 0.0
    excess: float = 0.0  # Evidence of its fold that has not been counted.


class _Star:
    """One curve, and the period that leads so far."""

    def __init__(self, curve: Curve, costs: Costs) -> None:
        self._given, self._series, self._costs = float(curve.period or 0), series_of(curve), costs
        self._rivals, self.leader = Rivals(self._series), _Entry(self._given)
        self._refined = self._given
        self.lead = 0.0  # That of the leader over the given period, with the model's opinion.

    def refine(self) -> float | None:
        """The period near the given one, if the points are sure of another there."""
        if self._rivals.refinements(self._given) and Description(self._series, self._near).departs_from(self._given):
            self._refined = 1 / self._near.frequency
            self.leader = _Entry(self._refined)
        return None if self._refined == self._given else self._refined

    def related(self, is_strange: bool) -> Iterator[_Entry]:
        leader, frequency, costs = self.leader, 1 / self.leader.period, self._costs
        yield from self._fitted(self._rivals.aliases(frequency), costs.related_cost)
        if is_strange:
            yield from self._fitted(self._rivals.fractions(frequency), costs.related_cost)
            for own in self._rivals.multiples(frequency):
                found = fold_at(self._series, own)
                entry = _Entry(1 / found.frequency, found, 1, leader.cost + costs.multiple_cost)
                # A longer fold follows an irregular star's single cycles, so the points may not outvote the model.
                excess = self.gain(entry) - self.gain(leader) - costs.most_for_a_multiple
                yield entry._replace(excess=max(excess, 0))
            if leader.cycles == 1:
                yield _Entry(2 * leader.period, leader.fit, 2, leader.cost + costs.doubling_cost)

    def searched(self, is_strange: bool) -> Iterator[_Entry]:
        return self._fitted(self._rivals.searched(1 / self.leader.period), self._costs.searched_cost)

    def gain(self, entry: _Entry) -> float:
        """Over the fold near the given period."""
        return (entry.fit.evidence - self._near.evidence if entry.fit else 0.0) - entry.cost - entry.excess

    def period(self) -> float | None:
        """That at which it is to be judged, if that is not the given one."""
        leader = self.leader
        if leader.fit and self._is_same(1 / leader.period, self._near.frequency):
            leader = _Entry(self._refined)
        if leader.period == self._given:
            return None
        star, cycles = describe(self._series, self._near), leader.cycles
        if leader.fit:
            other = describe(self._series, leader.fit)
            explained = leader.fit.evidence - self._near.evidence - (other.evidence - star.evidence) - leader.excess
            is_beside = any(self._is_same(1 / mode.period.value, self._near.frequency) for mode in other.modes)
            star, cycles = (star, 1) if is_beside or explained > self.lead else (other, cycles)
        is_new = star.departs_from(self._given / cycles) and star.odds > self._costs.least_odds
        return cycles * star.usual_period.value if is_new else None

    @cached_property
    def _near(self) -> Fit:
        return refined(self._series, self._given)

    def _fitted(self, frequencies: list[float], cost: float) -> Iterator[_Entry]:
        """Each also as half of a binary's orbit, which may be the leader's own period again."""
        leader = self.leader
        for frequency in frequencies:
            found = fold_at(self._series, frequency)
            yield _Entry(1 / found.frequency, found, 1, leader.cost + cost)
            if self._is_same(found.frequency / 2, 1 / leader.period):
                yield _Entry(leader.period, found, 2, leader.cost)
            else:
                yield _Entry(2 / found.frequency, found, 2, leader.cost + cost + self._costs.twin_cost)

    def _is_same(self, frequency: float, other: float) -> bool:
        return abs(frequency - other) * self._series.span < _SAME_PEAK


def rows_to_try(folds: Folds, tuning: Tuning) -> Array:
    return doubtful_rows(folds, _is_strange(folds, tuning), tuning)


def corrected(engine: Engine, costs: Costs, folds: Folds, rows: Array) -> tuple[Folds, Array]:
    """Each of these rows at its best period, with its first look there; and the rows that changed."""
    stars, tuning = {}, engine.tuning
    for row, curve in zip(
        rows.tolist(), engine.preparation.as_described([folds.curves[row] for row in rows]), strict=True
    ):
        with suppress(ValueError):
            stars[row] = _Star(curve, costs)
    if not stars:
        return folds, rows[:0]
    rows, leading = (
        np.array(list(stars)),
        _with_periods(engine, folds, {row: own.refine() for row, own in stars.items()}),
    )

    def contest(rows: Array, propose: Callable[[_Star, bool], Iterator[_Entry]]) -> Array:
        """Returns the rows whose leader changes."""
        nonlocal leading
        strange, priors = _is_strange(leading, tuning).tolist(), _priors(leading, rows, costs).tolist()
        to_beat = {
            row: stars[row].gain(stars[row].leader) + prior for row, prior in zip(rows.tolist(), priors, strict=True)
        }
        entries = [(row, own) for row in to_beat for own in propose(stars[row], strange[row])]
        if not (entries := [(row, own) for row, own in entries if stars[row].gain(own) > to_beat[row]]):
            return rows[:0]
        tried, winners = _first_look(engine, [_at(folds.curves[row], own.period) for row, own in entries]), {}
        for n, ((row, own), prior) in enumerate(zip(entries, _priors(tried, slice(None), costs), strict=True)):
            star = stars[row]
            if tried.prepared.usable[n] and (lead := star.gain(own) + prior - to_beat[row]) > 0:
                to_beat[row], winners[row], star.leader, star.lead = to_beat[row] + lead, n, own, star.lead + lead
        leading = _with_rows(leading, winners, tried)
        return np.array(sorted(winners), int)

    changed = contest(rows[is_doubtful(leading, _is_strange(leading, tuning), tuning)[rows]], _Star.related)
    changed = np.union1d(changed, contest(rows[earns_search(leading, tuning)[rows]], _Star.searched))
    for _ in range(_ROUNDS if len(changed) else 0):
        changed = contest(changed[is_doubtful(leading, _is_strange(leading, tuning), tuning)[changed]], _Star.related)
    after = _with_periods(engine, folds, {row: star.period() for row, star in stars.items()})
    return after, rows[after.prepared.period[rows] != folds.prepared.period[rows]]


def _is_strange(folds: Folds, tuning: Tuning) -> Array:
    """Where one family must wait its turn, a star may near the top though neither half of its p-value is low."""
    return is_strange(folds, tuning) | (folds.scored.p_value < tuning.strange_p)


def _priors(folds: Folds, rows: Array | slice, costs: Costs) -> Array:
    """Never above zero."""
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
    """A star with no new period, or that could not be scored at it, keeps the old."""
    curves = {row: _at(folds.curves[row], period) for row, period in periods.items() if period}
    if not curves:
        return folds
    tried = _first_look(engine, list(curves.values()))
    return _with_rows(folds, {row: n for n, row in enumerate(curves) if tried.prepared.usable[n]}, tried)


def _with_rows(folds: Folds, places: dict[int, int], other: Folds) -> Folds:
    """`places` gives the row of `other` that replaces each row."""
    if not places:
        return folds
    rows, chosen = np.array(list(places)), np.array(list(places.values()))
    return Folds(
        [other.curves[places[row]] if row in places else curve for row, curve in enumerate(folds.curves)],
        folds.prepared.with_rows(rows, other.prepared.take(chosen)),
        folds.scored.with_rows(rows, other.scored.take(chosen)),
    )
