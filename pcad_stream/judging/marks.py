"""Applying marks to scored stars: the one path of `rank`, `review`, the worker and the Python API."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pcad_stream.formats.mark import Key, Mark, Portrait, as_columns, portraits_of_alert
from pcad_stream.formats.records import Alert, Score
from pcad_stream.judging.scoring import Verdicts
from pcad_stream.method.explain import told_until
from pcad_stream.method.likeness import Opinion, Portraits, distances, fold_distance, prior_interest, vote
from pcad_stream.method.numerics.arrays import Array

_ANOTHER_FOLD = 1.5  # In `fold_distance`. More points seldom move a star this far.


@dataclass(frozen=True)
class Lineup:
    """Stars, ready to be compared. An unscored one has a prior of NaN."""

    keys: list[Key]
    traits: Array
    prior: Array

    @classmethod
    def of(cls, verdicts: Verdicts) -> Self:
        scored = verdicts.scored
        keys = [(curve.band, str(curve.id)) for curve in verdicts.curves]
        traits = Portraits.of(verdicts.model.engine, verdicts.prepared, scored).traits()
        return cls(keys, traits, prior_interest(scored.p_value, scored.shape_p_value))

    @classmethod
    def of_alert(cls, alert: Alert) -> Self:
        p_value, shape_p_value = np.array([[alert.p_value], [alert.shape_p_value or alert.p_value]], float).clip(0, 1)
        return cls([(alert.band, alert.id)], portraits_of_alert(alert).traits(), prior_interest(p_value, shape_p_value))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        traits = np.concatenate([as_columns([]).traits(), *(part.traits for part in parts)])
        prior = np.concatenate([np.empty(0), *(part.prior for part in parts)])
        return cls([key for part in parts for key in part.keys], traits, prior)

    def distances_from(self, row: int, any_band: bool = False) -> Array:
        """Infinite for a star of another band, or one that is unscored."""
        is_comparable = np.array([any_band or band == self.keys[row][0] for band, _ in self.keys]) & np.isfinite(
            self.prior
        )
        return np.where(is_comparable, distances(self.traits, self.traits[row]), np.inf)


class Marks:
    """Immutable. Of two marks for one star and band, the later stands."""

    def __init__(self, marks: Iterable[Mark] = ()) -> None:
        self._marks = {mark.key: mark for mark in marks}

    def __len__(self) -> int:
        return len(self._marks)

    def __iter__(self) -> Iterator[Mark]:
        return iter(self._marks.values())

    def of(self, key: Key) -> Mark | None:
        return self._marks.get(key) or self._marks.get((None, key[1]))

    def opinion(self, stars: Lineup) -> Opinion:
        """A mark with no portrait counts only if its star is among `stars`."""
        if not self:
            return Opinion(np.full(len(stars.keys), np.nan), np.zeros(len(stars.keys), bool))
        portrayed, their_traits = self._portrayed
        present = self._unportrayed_in(stars)
        traits = np.concatenate([their_traits, stars.traits[list(present)]])
        is_interesting = np.array([mark.mark == "interesting" for mark in (*portrayed, *present.values())], bool)
        return vote(stars.traits, stars.prior, traits[is_interesting], traits[~is_interesting])

    def absent_from(self, stars: Lineup) -> list[Mark]:
        """Those that `opinion` could not count."""
        present = {mark.key for mark in self._unportrayed_in(stars).values()}
        return [mark for mark in self if not mark.portrait and mark.key not in present]

    def _unportrayed_in(self, stars: Lineup) -> dict[int, Mark]:
        wanted = {mark.id for mark in self if not mark.portrait}
        rows = [row for row, (_, name) in enumerate(stars.keys) if name in wanted and np.isfinite(stars.prior[row])]
        return {row: mark for row in rows if (mark := self.of(stars.keys[row])) and not mark.portrait}

    @cached_property
    def _portrayed(self) -> tuple[list[Mark], Array]:
        marks = [mark for mark in self if mark.portrait]
        return marks, as_columns([mark.portrait for mark in marks if mark.portrait]).traits()


def set_interest(scores: Iterable[Score], interest: Array) -> None:
    for score, value in zip(scores, interest.tolist(), strict=True):
        score.interest = value if value >= 0 else None


def portrait_in(verdicts: Verdicts, row: int) -> Portrait:
    star = verdicts.take([row])
    [reasons] = star.model.engine.reasons(star.curves, star.scored)
    portraits = Portraits.of(star.model.engine, star.prepared, star.scored)
    return Portrait.of(portraits, 0, told_until(star.curves[0], reasons.changed_at))


def has_changed(mark: Mark, traits: Array, changed_at: float | None) -> bool:
    """Whether a star has another fold than when it was marked, or a change in time order that it had not then."""
    then = mark.portrait
    if changed_at is not None and (then is None or then.told_until is None or changed_at > then.told_until):
        return True
    return then is not None and fold_distance(traits, as_columns([then]).traits()[0]) > _ANOTHER_FOLD
