"""Applying marks to scored stars: the one path of `rank`, `review`, the worker and the Python API."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pcad_stream.formats.mark import KINDS, Key, Mark, Portrait, as_columns, portraits_of_alert
from pcad_stream.formats.records import Alert, Score
from pcad_stream.method.explain import told_until
from pcad_stream.method.likeness import (
    Opinion,
    Portraits,
    distances,
    fold_distance,
    opinion_of,
    prior_interest,
    votes_of,
)
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import KEPT, Curve, points_in
from pcad_stream.scoring.verdicts import Verdicts
from pcad_stream.scoring.voters import Voters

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
    """Of two marks for one star and band, the later stands. It is false if it has no mark and keeps no period."""

    def __init__(self, marks: Iterable[Mark] = (), most_voters: int | None = None) -> None:
        self._marks: dict[Key, Mark] = {}
        self._of_bands: dict[str, dict[Key, Mark]] = {}  # By id, those that name a band.
        self._in_favour, self._against = Voters(most_voters), Voters(most_voters)
        self.counts: Counter[str] = Counter()  # By kind.
        self.apply({mark.key: mark for mark in marks})

    def __bool__(self) -> bool:
        return bool(self._marks)

    def __iter__(self) -> Iterator[Mark]:
        return iter(self._marks.values())

    @property
    def n_marked(self) -> int:
        return sum(self.counts[kind] for kind in KINDS)

    def apply(self, changes: Mapping[Key, Mark | None]) -> None:
        for key, mark in changes.items():
            if old := self._marks.pop(key, None):
                self.counts[old.mark] -= 1
                self._of_bands.get(key[1], {}).pop(key, None)
            if mark:
                self._marks[key] = mark
                self.counts[mark.mark] += 1
            if mark and mark.band:
                self._of_bands.setdefault(mark.id, {})[key] = mark
            kind, portrait = (mark.mark, mark.portrait) if mark else ("", None)
            self._in_favour.put(key, portrait if kind == "interesting" else None)
            self._against.put(key, portrait if kind in ("known", "bogus") else None)

    def entry_of(self, key: Key) -> Mark | None:
        """Whatever is stored for the star, though it be only a period."""
        entries = self._entries_of(key)
        return next((own for own in entries if own.mark), entries[0]) if entries else None

    def _entries_of(self, key: Key) -> list[Mark]:
        """A star that is judged from all its bands has no band. Lacking an entry, it takes its bands', latest first."""
        if own := self._marks.get(key) or self._marks.get((None, key[1])):
            return [own]
        of_bands = self._of_bands.get(key[1]) if key[0] is None else None
        return sorted(of_bands.values(), key=lambda mark: mark.marked_at)[::-1] if of_bands else []

    def of(self, key: Key) -> Mark | None:
        entry = self.entry_of(key)
        return entry if entry and entry.mark else None

    def period_of(self, key: Key) -> float | None:
        return next((own.kept_period for own in self._entries_of(key) if own.kept_period), None)

    def at_kept_periods(self, curves: Sequence[Curve]) -> list[Curve]:
        if not self:
            return list(curves)
        return [at_kept_period(curve, self.period_of((curve.band, str(curve.id)))) for curve in curves]

    def opinion(self, stars: Lineup) -> Opinion:
        """A mark with no portrait counts only if its star is among `stars`."""
        if not self.n_marked:
            return Opinion(np.full(len(stars.keys), np.nan), np.zeros(len(stars.keys), bool))
        present = self._unportrayed_in(stars)
        liked = [row for row, mark in present.items() if mark.mark == "interesting"]
        dull = [row for row, mark in present.items() if mark.mark != "interesting"]
        in_favour = self._in_favour.votes(stars.traits) + votes_of(stars.traits, stars.traits[liked])
        against = self._against.votes(stars.traits) + votes_of(stars.traits, stars.traits[dull])
        return opinion_of(stars.prior, in_favour, against)

    def absent_from(self, stars: Lineup) -> list[Mark]:
        """Those that `opinion` could not count."""
        present = {mark.key for mark in self._unportrayed_in(stars).values()}
        return [mark for mark in self if mark.mark and not mark.portrait and mark.key not in present]

    def _unportrayed_in(self, stars: Lineup) -> dict[int, Mark]:
        marks = ((row, self.of(key)) for row, key in enumerate(stars.keys))
        return {row: mark for row, mark in marks if mark and not mark.portrait and np.isfinite(stars.prior[row])}


def at_kept_period(curve: Curve, period: float | None) -> Curve:
    """A curve with no times cannot be folded again."""
    if period is None or curve.time is None or curve.values is not None or len(curve.time) != points_in(curve):
        return curve
    return replace(curve, period=period, period_source=KEPT, phase=None)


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
