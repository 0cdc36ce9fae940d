"""Applying marks to scored stars, in the same way for `rank`, `review`, the worker and the Python API."""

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

_ANOTHER_FOLD = 1.5  # A threshold on `fold_distance`. Merely adding points seldom moves a star this far.


@dataclass(frozen=True)
class Lineup:
    """Scored stars, in the form in which they are compared with one another and with marks."""

    keys: list[Key]
    traits: Array  # (stars, traits): coordinates in which alike stars are close.
    prior: Array  # (stars,): the interest that each has with no marks. NaN if it is unscored.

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
        """Return each star's distance from one. It is infinite if unscored, or of another band without `any_band`."""
        is_comparable = np.array([any_band or band == self.keys[row][0] for band, _ in self.keys]) & np.isfinite(
            self.prior
        )
        return np.where(is_comparable, distances(self.traits, self.traits[row]), np.inf)


class Marks:
    """A set of marks and kept periods, which is false if it is empty. Of two for a star and band, the later stands."""

    def __init__(self, marks: Iterable[Mark] = (), most_voters: int | None = None) -> None:
        self._marks: dict[Key, Mark] = {}
        self._of_bands: dict[str, dict[Key, Mark]] = {}  # The marks that name a band, by the star's id.
        self._in_favour, self._against = Voters(most_voters), Voters(most_voters)
        self.counts: Counter[str] = Counter()  # The number of marks of each kind.
        self.apply({mark.key: mark for mark in marks})

    def __bool__(self) -> bool:
        return bool(self._marks)

    def __iter__(self) -> Iterator[Mark]:
        return iter(self._marks.values())

    @property
    def n_marked(self) -> int:
        return sum(self.counts[kind] for kind in KINDS)

    def apply(self, changes: Mapping[Key, Mark | None]) -> None:
        """Add or replace marks. A value of None removes the star's mark."""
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
        """Return whatever is stored for a star, even if that is only a kept period."""
        entries = self._entries_of(key)
        return next((entry for entry in entries if entry.mark), entries[0]) if entries else None

    def _entries_of(self, key: Key) -> list[Mark]:
        """Return the entries that apply to a star.

        A star that is judged from all its bands has no band. If it has no entry, it takes its bands', latest first.
        """
        if entry := self._marks.get(key) or self._marks.get((None, key[1])):
            return [entry]
        of_bands = self._of_bands.get(key[1]) if key[0] is None else None
        return sorted(of_bands.values(), key=lambda mark: mark.marked_at)[::-1] if of_bands else []

    def of(self, key: Key) -> Mark | None:
        """Return a star's mark, or None if it has none or only keeps a period."""
        entry = self.entry_of(key)
        return entry if entry and entry.mark else None

    def period_of(self, key: Key) -> float | None:
        return next((entry.kept_period for entry in self._entries_of(key) if entry.kept_period), None)

    def at_kept_periods(self, curves: Sequence[Curve]) -> list[Curve]:
        """Return the curves, each at the period that is kept for its star, if any."""
        if not self:
            return list(curves)
        return [at_kept_period(curve, self.period_of((curve.band, str(curve.id)))) for curve in curves]

    def opinion(self, stars: Lineup) -> Opinion:
        """Return the interest that the marks give each star. A mark with no portrait counts only if among `stars`."""
        if not self.n_marked:
            return Opinion(np.full(len(stars.keys), np.nan), np.zeros(len(stars.keys), bool))
        present = self._unportrayed_in(stars)
        liked = [row for row, mark in present.items() if mark.mark == "interesting"]
        dull = [row for row, mark in present.items() if mark.mark != "interesting"]
        in_favour = self._in_favour.votes(stars.traits) + votes_of(stars.traits, stars.traits[liked])
        against = self._against.votes(stars.traits) + votes_of(stars.traits, stars.traits[dull])
        return opinion_of(stars.prior, in_favour, against)

    def absent_from(self, stars: Lineup) -> list[Mark]:
        """Return the marks that `opinion` cannot count: they have no portrait, and no scored star among `stars`."""
        present = {mark.key for mark in self._unportrayed_in(stars).values()}
        return [mark for mark in self if mark.mark and not mark.portrait and mark.key not in present]

    def _unportrayed_in(self, stars: Lineup) -> dict[int, Mark]:
        """Return, by row, the marks of these scored stars that have no portrait yet."""
        marks = ((row, self.of(key)) for row, key in enumerate(stars.keys))
        return {row: mark for row, mark in marks if mark and not mark.portrait and np.isfinite(stars.prior[row])}


def at_kept_period(curve: Curve, period: float | None) -> Curve:
    """Return the curve with a kept period. A curve with no times cannot be folded again, so it is unchanged."""
    if period is None or curve.time is None or curve.values is not None or len(curve.time) != points_in(curve):
        return curve
    return replace(curve, period=period, period_source=KEPT, phase=None)


def set_interest(scores: Iterable[Score], interest: Array) -> None:
    """Set each score's `interest` in place from an array of shape (stars,). NaN becomes None."""
    for score, value in zip(scores, interest.tolist(), strict=True):
        score.interest = value if value >= 0 else None


def portrait_in(verdicts: Verdicts, row: int) -> Portrait:
    star = verdicts.take([row])
    [reasons] = star.model.engine.reasons(star.curves, star.scored)
    portraits = Portraits.of(star.model.engine, star.prepared, star.scored)
    return Portrait.of(portraits, 0, told_until(star.curves[0], reasons.changed_at))


def has_changed(mark: Mark, traits: Array, changed_at: float | None) -> bool:
    """Return whether a star's fold differs from when it was marked, or it shows a change that it did not then."""
    portrait = mark.portrait
    if changed_at is not None and (portrait is None or portrait.told_until is None or changed_at > portrait.told_until):
        return True
    return portrait is not None and fold_distance(traits, as_columns([portrait]).traits()[0]) > _ANOTHER_FOLD
