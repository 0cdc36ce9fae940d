"""The periods that one star might have, and what its points say of each. All terms are log odds."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from pcad_stream.method.describe.description import Description, describe
from pcad_stream.method.describe.fit import Fit
from pcad_stream.method.describe.period import refined
from pcad_stream.method.describe.rivals import Rivals
from pcad_stream.method.describe.shape import fold_at
from pcad_stream.method.format_4.numbers import Costs
from pcad_stream.method.points.curve import Curve
from pcad_stream.method.points.series import series_of

_SAME_PEAK = 0.3  # In cycles over the whole span.


class Entry(NamedTuple):
    """One period of a star."""

    period: float
    fit: Fit | None = None  # The plain fold that it rests on, if that is not the one near the given period.
    cycles: int = 1  # Of that fold in the period. Twice a period fits whatever the period does.
    cost: float = 0.0
    excess: float = 0.0  # Evidence of its fold that has not been counted.


class Contender:
    """One curve, and the period that leads so far."""

    def __init__(self, curve: Curve, costs: Costs) -> None:
        self._given, self._series, self._costs = float(curve.period or 0), series_of(curve), costs
        self._rivals, self.leader = Rivals(self._series), Entry(self._given)
        self._refined = self._given
        self.lead = 0.0  # That of the leader over the given period, with the model's opinion.

    def refine(self) -> float | None:
        """The period near the given one, if the points are sure of another there."""
        if self._rivals.refinements(self._given) and Description(self._series, self._near).departs_from(self._given):
            self._refined = 1 / self._near.frequency
            self.leader = Entry(self._refined)
        return None if self._refined == self._given else self._refined

    def related(self, is_strange: bool) -> Iterator[Entry]:
        leader, frequency, costs = self.leader, 1 / self.leader.period, self._costs
        yield from self._fitted(self._rivals.aliases(frequency), costs.related_cost)
        if is_strange:
            yield from self._fitted(self._rivals.fractions(frequency), costs.related_cost)
            for own in self._rivals.multiples(frequency):
                found = fold_at(self._series, own)
                entry = Entry(1 / found.frequency, found, 1, leader.cost + costs.multiple_cost)
                # A longer fold follows an irregular star's single cycles, so the points may not outvote the model.
                excess = self.gain(entry) - self.gain(leader) - costs.most_for_a_multiple
                yield entry._replace(excess=max(excess, 0))
            if leader.cycles == 1:
                yield Entry(2 * leader.period, leader.fit, 2, leader.cost + costs.doubling_cost)

    def searched(self) -> Iterator[Entry]:
        return self._fitted(self._rivals.searched(1 / self.leader.period), self._costs.searched_cost)

    def gain(self, entry: Entry) -> float:
        """Over the fold near the given period."""
        return (entry.fit.evidence - self._near.evidence if entry.fit else 0.0) - entry.cost - entry.excess

    def period(self) -> float | None:
        """That at which it is to be judged, if that is not the given one.

        A change or a second mode can make a wrong fold fit better, so the star's whole description must bear it out.
        """
        leader = self.leader
        if leader.fit and self._is_same(1 / leader.period, self._near.frequency):
            leader = Entry(self._refined)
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

    def _fitted(self, frequencies: list[float], cost: float) -> Iterator[Entry]:
        """Each also as half of a binary's orbit, which may be the leader's own period again."""
        leader = self.leader
        for frequency in frequencies:
            found = fold_at(self._series, frequency)
            yield Entry(1 / found.frequency, found, 1, leader.cost + cost)
            if self._is_same(found.frequency / 2, 1 / leader.period):
                yield Entry(leader.period, found, 2, leader.cost)
            else:
                yield Entry(2 / found.frequency, found, 2, leader.cost + cost + self._costs.twin_cost)

    def _is_same(self, frequency: float, other: float) -> bool:
        return abs(frequency - other) * self._series.span < _SAME_PEAK
