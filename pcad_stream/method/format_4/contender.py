"""The periods that one star might have, and what its points say of each. All terms are log odds."""

from collections.abc import Iterator
from typing import NamedTuple

from pcad_stream.method.describe.description import Description, describe
from pcad_stream.method.describe.period import refined
from pcad_stream.method.describe.shape import fold_at
from pcad_stream.method.format_4.numbers import Costs
from pcad_stream.method.points.curve import Curve
from pcad_stream.method.points.series import foldable_series
from pcad_stream.method.quick_fold.folds import QuickFolds
from pcad_stream.method.quick_fold.rivals import RivalFrequency, Rivals

_SAME_PEAK = 0.3  # Two frequencies are one peak if they differ by under this many cycles over the whole span.


class Entry(NamedTuple):
    """One period of a star. Its gain and its cost are counted from the period near the given one."""

    frequency: float  # The frequency of the fold that the period rests on, in cycles a day.
    cycles: int = 1  # The cycles of that fold in the period. Twice a period fits whatever the period does.
    gain: float = 0.0
    cost: float = 0.0

    @property
    def period(self) -> float:
        return self.cycles / self.frequency

    @property
    def odds(self) -> float:
        return self.gain - self.cost


class Verdict(NamedTuple):
    """The outcome of correcting one star's period."""

    period: float | None  # The period at which the star is to be judged, or None to keep the given one.
    description: Description | None  # The description at the period to be judged, if one has been made.


class PeriodContender:
    """One curve, and the period that leads so far."""

    def __init__(self, curve: Curve, costs: Costs) -> None:
        self._costs, self._folds = costs, QuickFolds(foldable_series(curve))
        self._given = float(curve.period or 0)
        self._rivals = Rivals(self._folds, 1 / self._given)
        rival = self._refinement = self._rivals.refinement()
        self.is_refined = rival.gain > 0
        if self.is_refined:
            self._rivals = Rivals(self._folds, rival.frequency)
        self._near = self.leader = Entry(self._rivals.fit.frequency)
        self._lead = 0.0  # The leader's margin over the period near the given one, with the model's opinion.

    @property
    def has_moved(self) -> bool:
        return self.is_refined or self.leader is not self._near

    def related(self, is_strange: bool) -> Iterator[Entry]:
        """Yield the leader's aliases and, if the star is strange, its fractions and multiples."""
        leader, costs = self.leader, self._costs
        yield from self._with_twins(self._rivals.aliases(), costs.related_cost)
        if is_strange:
            yield from self._with_twins(self._rivals.fractions(), costs.related_cost)
            for frequency, gain, _ in self._rivals.multiples():
                # A longer fold follows an irregular star's single cycles, so the points may not outvote the model.
                trusted = min(gain, costs.multiple_cost + costs.most_for_a_multiple)
                yield Entry(frequency, 1, leader.gain + trusted, leader.cost + costs.multiple_cost)
            if leader.cycles == 1:
                yield leader._replace(cycles=2, cost=leader.cost + costs.doubling_cost)

    def searched(self, is_brief: bool) -> Iterator[Entry]:
        """Return the periods that a search proposes."""
        cost = self._costs.searched_cost
        return self._with_twins(self._rivals.searched_briefly(cost / 2) if is_brief else self._rivals.searched(), cost)

    def follow(self, entry: Entry, lead: float) -> None:
        """Make `entry` the leader. `lead` is the margin by which it beat the last one."""
        self.leader, self._lead, self._rivals = entry, self._lead + lead, Rivals(self._folds, entry.frequency)

    def verdict(self) -> Verdict:
        """Accept the leader only if its description bears it out: a change or a mode can favour a wrong fold."""
        leader, series = self.leader, self._folds.series
        near = refined(series, self._given, self._refinement)
        if self._is_same(leader.frequency, self._near.frequency):
            return self._from(describe(series, near), leader.cycles)
        other = describe(series, fold_at(series, leader.frequency))
        if Description(series, near).odds > 0:
            star = describe(series, near)
            is_beside = any(self._is_same(1 / mode.period.value, self._near.frequency) for mode in other.modes)
            if is_beside or leader.gain - (other.evidence - star.evidence) > self._lead:
                return self._from(star, 1)
        verdict = self._from(other, leader.cycles)
        return verdict if verdict.period else Verdict(None, None)

    def _from(self, star: Description, cycles: int) -> Verdict:
        """Give the verdict for `cycles` times the described period, if the points are sure that this is a new one."""
        is_new = star.departs_from(self._given / cycles) and star.odds > self._costs.least_odds
        if not is_new:
            return Verdict(None, star if cycles == 1 else None)
        return Verdict(cycles * star.usual_period.value, star if cycles == 1 else None)

    def _with_twins(self, rivals: list[RivalFrequency], cost: float) -> Iterator[Entry]:
        """Yield each rival, and twice the period of one hump as a binary's orbit, unless that is the leader's again."""
        leader = self.leader
        for frequency, gain, humps in rivals:
            entry = Entry(frequency, 1, leader.gain + gain, leader.cost + cost)
            yield entry
            if humps == 1 and not self._is_same(frequency / 2, 1 / leader.period):
                yield entry._replace(cycles=2, cost=entry.cost + self._costs.twin_cost)

    def _is_same(self, frequency: float, other: float) -> bool:
        return abs(frequency - other) * self._folds.series.span < _SAME_PEAK
