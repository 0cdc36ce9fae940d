"""What the served page asks for: the stars in order, their cards, and changes to their marks."""

import threading
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Protocol

import msgspec
import numpy as np

from pcad_stream.errors import UserError
from pcad_stream.formats.mark import Key, Kind, Mark
from pcad_stream.formats.records import Alert
from pcad_stream.judging.marks import Marks
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.review.page import FEW_OF_A_FAMILY
from pcad_stream.review.stars import Star, Stars
from pcad_stream.store.connection import FAULTS

MOST_SHOWN = 3000
STORAGE_FAULTS = (UserError, OSError, *FAULTS)
_EVERY_STAR = "*"
_SORTS: dict[str, Callable[[Star], float | None]] = {
    "p_value": lambda star: star.score.p_value,
    "shape_p_value": lambda star: star.score.shape_p_value,
    "time_p_value": lambda star: star.score.time_p_value,
    "group": lambda star: star.group,
    "global_score": lambda star: star.score.global_score,
    "local_score": lambda star: star.score.local_score,
    "snr": lambda star: -star.snr,
    "period": lambda star: star.score.period,
    "amplitude": lambda star: star.amplitude and -star.amplitude,
}


class Gone(UserError):
    """What a request names is not here, so sending it again is of no use."""


class MarkBook(Protocol):
    def current(self) -> list[Mark]: ...

    def update(self, key: Key, change: Callable[[Mark | None], Mark | None]) -> None: ...


class Query(msgspec.Struct, forbid_unknown_fields=True):
    search: str = ""
    cluster: str = ""
    reason: str = ""
    family: str = _EVERY_STAR  # Or a family's name; or "" for the first few of each.
    marked: Kind | Literal["", "none"] = ""
    sort: str = "interest"
    like: Key | None = None
    count: Annotated[int, msgspec.Meta(ge=0, le=MOST_SHOWN)] = 60
    keep: list[Key] = []  # These lead the list as they are, so that the card in hand does not move.
    held: list[tuple[str | None, str, str]] = []  # The band, id and edition of each card that the page has.


class Change(msgspec.Struct, forbid_unknown_fields=True):
    """What is left out stays, so that one tab's mark does not undo another's note."""

    star: Key
    mark: Kind | Literal[""] | None = None
    note: Annotated[str, msgspec.Meta(max_length=100_000)] | None = None


class Desk:
    """Any thread may call it."""

    def __init__(self, stars: Stars, book: MarkBook, where: str, is_live: bool = False) -> None:
        self.stars, self.where, self.is_live, self._book = stars, where, is_live, book
        self.faults: dict[str, str | None] = {}  # By what is failing. The page shows them.
        self._lock, self._book_lock = threading.Lock(), threading.Lock()
        self._listed: list[Mark] = []
        self._marks = Marks()
        self._interest: Array | None = None

    def add_alert(self, alert: Alert, raw: bytes) -> None:
        with self._lock:
            self.stars.add_alert(alert, raw)
            self.stars.findings.alerts += 1
            self._interest = None

    def listing(self, query: Query) -> dict[str, Any]:
        self._read_marks()
        with self._lock:
            stars, marks, interest = self.stars, self._marks, self._current_interest()
            matching = [row for row in self._order(query, interest) if self._matches(query, row)]
            matching, hidden = self._grouped(query, matching)
            kept = [stars.rows[key] for key in query.keep[:MOST_SHOWN] if key in stars.rows]
            rows = list(dict.fromkeys(kept + matching))[: max(query.count, len(kept))]
            shown = [(stars.lineup.keys[row], stars.all[row], float(interest[row]), hidden.get(row, 0)) for row in rows]
            families = sorted({star.score.family for star in stars.all if star.score.family})
            counts = {"total": len(stars.all), "alerts": stars.findings.alerts, "marked": len(marks)}
        held = set(query.held)
        return counts | {
            "stars": [
                ({} if (*key, star.edition) in held else star.card(stars.known_types))
                | _entry(star, marks.of(key), value, more)
                for key, star, value, more in shown
            ],
            "families": families,
            "hasMore": len(rows) < min(len({*kept, *matching}), MOST_SHOWN),
            "faults": [fault for fault in list(self.faults.values()) if fault],
        }

    def change(self, change: Change) -> None:
        """It is stored when this returns. Raises one of `STORAGE_FAULTS` if not."""
        with self._lock:
            star = self.stars.all[self._row(change.star)]
        with self._book_lock:
            standing = Marks(self._book.current()).of(change.star)
        band, name = standing.key if standing else change.star

        def changed(before: Mark | None) -> Mark | None:
            if change.mark is None and before is None:
                raise Gone("a note needs a mark, and the star has none")
            note = change.note if change.note is not None else before.note if before else ""
            if change.mark is None and before:
                return msgspec.structs.replace(before, note=note)
            if not change.mark:
                return None
            now = datetime.now(UTC).isoformat(timespec="seconds")
            return Mark(id=name, band=band, mark=change.mark, note=note, marked_at=now, portrait=star.portrait())

        with self._book_lock:
            self._book.update((band, name), changed)

    def _read_marks(self) -> None:
        try:
            with self._book_lock:
                listed = self._book.current()
                with self._lock:
                    if listed is not self._listed:
                        self._listed, self._marks, self._interest = listed, Marks(listed), None
            self.faults["marks"] = None
        except STORAGE_FAULTS as fault:
            self.faults["marks"] = f"The marks cannot be read or saved: {fault}"

    def _current_interest(self) -> Array:
        if self._interest is None:
            self._interest = self._marks.opinion(self.stars.lineup).interest
        return self._interest

    def _order(self, query: Query, interest: Array) -> list[int]:
        if query.like:
            row = self._row(query.like)
            distances = self.stars.lineup.distances_from(row)
            distances[row] = -1
            return np.argsort(distances, kind="stable")[: np.isfinite(distances).sum()].tolist()
        p_values = np.array([star.score.p_value for star in self.stars.all], float)
        key = _SORTS.get(query.sort)
        first = np.array([key(star) for star in self.stars.all], float) if key else -interest
        return np.lexsort([p_values, np.nan_to_num(first, nan=np.inf)]).tolist()

    def _grouped(self, query: Query, rows: list[int]) -> tuple[list[int], dict[int, int]]:
        """The first few of each family; and by the last of those, how many more there are.

        A family that has a star marked interesting is shown whole, since the reader has asked for more like it.
        """
        if query.family or query.like or query.search.strip() or query.marked not in ("", "none"):
            return rows, {}
        members: dict[str | None, list[int]] = {}
        for row in rows:
            members.setdefault(self.stars.all[row].score.family, []).append(row)
        wanted = [mark.key for mark in self._listed if mark.mark == "interesting" and mark.key in self.stars.rows]
        whole = {None, *(self.stars.all[self.stars.rows[key]].score.family for key in wanted)}
        crowded = [own for family, own in members.items() if family not in whole and len(own) > FEW_OF_A_FAMILY]
        hidden = {row for own in crowded for row in own[FEW_OF_A_FAMILY:]}
        return [row for row in rows if row not in hidden], {
            own[FEW_OF_A_FAMILY - 1]: len(own) - FEW_OF_A_FAMILY for own in crowded
        }

    def _matches(self, query: Query, row: int) -> bool:
        star, key = self.stars.all[row], self.stars.lineup.keys[row]
        if key == query.like:
            return True
        if query.marked and query.marked != (mark.mark if (mark := self._marks.of(key)) else "none"):
            return False
        if query.family not in ("", _EVERY_STAR, star.score.family):
            return False
        if query.reason and not (star.alerted if query.reason == "alert" else query.reason in star.why):
            return False
        return query.cluster in ("", str(star.group)) and query.search.strip().lower() in star.text

    def _row(self, key: Key) -> int:
        if key not in self.stars.rows:
            raise Gone(f"there is no star {key[1]!r} here")
        return self.stars.rows[key]


def _entry(star: Star, mark: Mark | None, interest: float, more: int) -> dict[str, Any]:
    entry: dict[str, Any] = {"band": star.score.band, "id": star.score.id, "edition": star.edition, "more": more}
    entry |= {"mark": mark.mark if mark else "", "note": mark.note if mark else ""}
    return entry | {"interest": interest if interest >= 0 else None}
