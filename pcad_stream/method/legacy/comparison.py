"""Format 3's comparison of a trial with the given period. All terms are log odds.

The points give their gain, and the model says how ordinary the star is at each period. A fold of one eclipse is
probably half an orbit. Each kind of trial has a cost, which grows with the number of periods that it might have been.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pcad_stream.method.engine import Scored
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.legacy.numbers import Retesting
from pcad_stream.method.legacy.trials import (
    ALIAS,
    DOUBLE,
    FRACTION,
    GIVEN,
    MULTIPLE,
    REFINED,
    SEARCHED,
    LegacyTrial,
    Trials,
)
from pcad_stream.method.population.form import is_hopeless, like_one_eclipse
from pcad_stream.method.time_order.periodogram import is_nightly
from pcad_stream.method.tuning import Tuning


class TrialCosts(NamedTuple):
    """The costs and limits of format 3's trial periods. All are log odds."""

    related_cost: float = 1.0  # The cost of an alias, or of a fraction of the period.
    refined_cost: float = 6.0
    multiple_cost: float = 12.0  # A longer fold fits an irregular star better, by following its single cycles.
    searched_cost: float = 18.0
    twin_cost: float = 3.0  # The cost of a cycle that is two humps which the points cannot tell apart.
    eclipse_cost: float = 12.0
    alias_odds: float = 2.0  # Two aliases may both be ordinary. The odds of their folds then count, up to this.
    most_doubt: float = 7.0  # Minus the log of a fold's p-value counts up to this. An unscored fold has it all.
    lucky_gain: float = 6.0  # A star with no fold gains this much at some trial by chance.


class Format3Standing(NamedTuple):
    """How a star looks at one period."""

    prior: float  # The model's opinion of the fold, as log odds that are never above zero.
    surprise: float
    is_periodic: bool
    may_have_changed: bool


@dataclass(frozen=True)
class PeriodComparison:
    """Format 3's `Referee`, which accepts a trial period if its log odds beat those of the given one."""

    costs: TrialCosts
    tuning: Tuning
    retesting: Retesting

    def standings(self, prepared: Prepared, scored: Scored) -> list[Format3Standing]:
        costs, is_judged = self.costs, prepared.usable & ~is_nightly(1 / prepared.period)
        doubt = np.where(is_judged, -np.log(scored.shape_p_value), np.inf).clip(max=costs.most_doubt)
        prior = -doubt - costs.eclipse_cost * is_judged * like_one_eclipse(prepared)
        is_periodic = prepared.usable & ~is_hopeless(prepared, self.tuning)
        columns = prior, np.nan_to_num(scored.surprise), is_periodic, scored.time_p_value < self.tuning.strange_p
        return [Format3Standing(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]

    def candidates(self, star: Trials, trial: LegacyTrial, before: Format3Standing) -> Iterator[LegacyTrial]:
        """Yield the trial, twice its period and any quarter, if the best possible standing could get them accepted."""
        if not trial.steady and (trial.kind == REFINED or before.may_have_changed):
            return  # A star that has changed fits a little better at a wrong period.
        # Twice a period fits whatever the period does, though it may have too few knots to show that.
        if trial.kind == DOUBLE:
            trial = trial._replace(gain=max(trial.gain, -self.costs.twin_cost))
        if trial.kind in (DOUBLE, MULTIPLE):  # An irregular star's visits are no more witnesses than its cycles are.
            trial = trial._replace(gain=min(trial.gain, star.cycles_of(trial)))
        twins = list(star.twice(trial, self.costs.twin_cost))
        # At half the period a star may be as strange as before, and so never reach a quarter by two steps.
        quarters = star.quarter() if trial.kind == FRACTION and twins and twins[0].kind == GIVEN else ()
        for candidate in (trial, *twins, *quarters):
            # Any fold is more ordinary than none, so a star with none must be given its period by the points.
            is_favoured = before.is_periodic or candidate.gain > self.costs.lucky_gain or candidate.kind == GIVEN
            if is_favoured and self.most_merit(candidate, before) > 0:
                yield candidate

    def most_merit(self, trial: LegacyTrial, before: Format3Standing) -> float:
        return trial.gain - self._costs[trial.kind] - before.prior + self._most_odds(trial.kind)

    def merit(self, trial: LegacyTrial, before: Format3Standing, after: Format3Standing) -> float:
        """Return the trial's log odds against the given period, or minus infinity if it is refused."""
        most_odds = self._most_odds(trial.kind)
        odds = min(max(before.surprise - after.surprise, -most_odds), most_odds)
        merit = trial.gain - self._costs[trial.kind] + after.prior - before.prior + odds
        return merit if merit > 0 and (after.is_periodic or trial.kind == GIVEN) else -np.inf

    def _most_odds(self, kind: str) -> float:
        return self.costs.alias_odds * (kind == ALIAS)

    @cached_property
    def _costs(self) -> dict[str, float]:
        costs = self.costs
        related = dict.fromkeys((ALIAS, FRACTION), costs.related_cost)
        longer = dict.fromkeys((DOUBLE, MULTIPLE), costs.multiple_cost)
        return {GIVEN: 0.0, REFINED: costs.refined_cost, SEARCHED: costs.searched_cost, **related, **longer}
