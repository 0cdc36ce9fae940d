"""What the served page asks for: the stars in order, their cards and measurements, and changes to their marks."""

import io
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple, Protocol

import msgspec

from pcad_stream.errors import Unavailable, UserError, optional
from pcad_stream.formats.mark import Key, Mark
from pcad_stream.formats.records import Score
from pcad_stream.reporting.alert_text import reason_for
from pcad_stream.review.cards import Card, bare_card, measurements_of
from pcad_stream.review.mark_edit import Gone, MarkEdit, MarkState
from pcad_stream.review.page import overview
from pcad_stream.review.selection import MOST_SHOWN, Query, StarSelection
from pcad_stream.review.star import ReviewedStar
from pcad_stream.review.stars import ReviewedStars
from pcad_stream.scoring.marks import Marks
from pcad_stream.store.connection import FAULTS

STORAGE_FAULTS = (UserError, Unavailable, OSError, *FAULTS)
_ABSENT = "It is not among the stars here: it was marked in other data, or in an alert from before this review."
_OF_A_ROW = "p_value period period_source given_period amplitude family why known alerted alerted_at star_type".split()
_OF_A_ROW += ["star_type_probability"]


class MarkBook(Protocol):
    def current(self) -> list[Mark]: ...

    def update(self, key: Key, change: Callable[[Mark | None], Mark | None]) -> None: ...


class OneStar(msgspec.Struct, forbid_unknown_fields=True):
    star: Key
    format: Literal["png", "pdf", "svg"] = "png"


class Sending(msgspec.Struct, forbid_unknown_fields=True):
    star: Key
    to: str


class FollowUpButtons(NamedTuple):
    destinations: dict[str, str]  # The name of each, by its word.
    # From a destination, a star as it came, its period now, its reason and its note, to what was done.
    send: Callable[[str, ReviewedStar, float | None, str, str], str]


class ReviewBackend:
    """The answers to the page's requests. Any thread may call it."""

    def __init__(
        self, stars: ReviewedStars, book: MarkBook, where: str, follow_up: FollowUpButtons, is_live: bool = False
    ) -> None:
        self.where, self.is_live, self._stars, self._book = where, is_live, stars, book
        self.faults: dict[str, str | None] = {}  # By what is failing. The page shows them.
        self.waiting: dict[str, str | None] = {}  # Likewise, what is only not there yet.
        self.follow_up, self._sending = follow_up, threading.Lock()
        self._lock, self._book_lock, self._drawing = threading.Lock(), threading.Lock(), threading.Lock()
        self._listed: list[Mark] = []
        self._marks = Marks()
        self._selection: StarSelection | None = None

    @contextmanager
    def changing(self) -> Iterator[ReviewedStars]:
        with self._lock:
            self._selection = None
            yield self._stars

    def overview(self) -> dict[str, Any]:
        with self._lock:
            findings = self._stars.findings
            return overview(findings, self._stars.clusters) | {
                "models": len(findings.models),
                "alerts": findings.alerts,
            }

    def listing(self, query: Query) -> dict[str, Any]:
        self.read_marks()
        with self._lock:
            selection, findings, held = self._selected(), self._stars.findings, set(query.held)
            matching, new = selection.matching(query), selection.new(query)
            keys, hidden = selection.grouped(matching, query)
            shown = keys[: max(query.count, min(len(query.keep), MOST_SHOWN))]
            entries = (self._row(key) if query.brief else self._entry(key, held) for key in shown)
            listing = {
                "stars": [
                    entry | {"more": hidden.get(key, 0), "new": key in new}
                    for key, entry in zip(shown, entries, strict=True)
                ],
                "hasMore": len(shown) < min(len(keys), MOST_SHOWN),
                "total": len(self._stars.by_key),
                "matching": len(matching),
                "left": sum(map(selection.is_left, matching)),
                "alerts": findings.alerts,
                "marked": self._marks.n_marked,
                "steering": sum(bool(mark.mark and mark.portrait) for mark in selection.absent),
                "new": len(new),
                "newest": max((at for at in selection.alerted.values() if at > 0), default=0),
                "families": selection.families,
                "nights": sorted(filter(None, set(selection.nights.values())), reverse=True),
                "faults": [fault for fault in list(self.faults.values()) if fault],
                "waiting": list(dict.fromkeys(filter(None, list(self.waiting.values())))),
            }
        return listing | {"overview": None if query.models in (None, len(findings.models)) else self.overview()}

    def export(self, query: Query) -> list[dict[str, Any]]:
        """Return a row for every star of the list, however few the page shows."""
        self.read_marks(is_needed=True)
        with self._lock:
            return [self._facts(key) | self._state(key) for key in self._selected().matching(query)]

    def marked(self, _: Any) -> list[dict[str, Any]]:
        return self.export(Query(marked="any"))

    def card(self, asked: OneStar) -> Card:
        with self._lock:
            return self._stars.card(asked.star) if asked.star in self._stars.by_key else self._facts(asked.star)

    def send(self, asked: Sending) -> str:
        with self._lock:
            if asked.star not in self._stars.by_key:
                raise Gone(f"there is no star {asked.star[1]!r} here")
            star, given = self._stars.by_key[asked.star], self._stars.as_given(asked.star)
            reason, note = reason_for(star.alert()) if star.is_scored else "", self._state(asked.star)["note"]
        with self._sending:  # Two requests at once could each make a target.
            return self.follow_up.send(asked.to, given, star.score.period, reason, note)

    def measurements(self, asked: OneStar) -> list[tuple[str, str]]:
        return measurements_of(self._scored(asked.star).alert())

    def figure(self, asked: OneStar) -> bytes:
        optional("matplotlib", "a figure")
        explanation, file = self._scored(asked.star).explanation(self._stars.fetch), io.BytesIO()
        with self._drawing:
            explanation.plot().savefig(file, format=asked.format, dpi=200)
        return file.getvalue()

    def change(self, change: MarkEdit) -> None:
        """Store an edit of a mark before returning. Raises one of `STORAGE_FAULTS` if it could not be stored."""
        self.read_marks(is_needed=True)
        with self._lock:
            standing, is_here = self._marks.entry_of(change.star), change.star in self._stars.by_key
            period = change.state_after(MarkState.of(standing)).kept_period
            sight = self._stars.at_period(change.star, period).sight() if is_here else change.sight()
        if not is_here and change.base is None:
            raise Gone(f"there is no star {change.star[1]!r} here")
        key = standing.key if standing else change.star
        with self._book_lock:
            self._book.update(key, lambda before: change.applied_to(before, key[0], sight))

    def read_marks(self, is_needed: bool = False) -> None:
        """Bring the marks up to date. On a live site this also gives back to Redis the marks that it has lost."""
        try:
            with self._book_lock:
                if (listed := self._book.current()) is not self._listed:
                    with self.changing() as stars:
                        self._listed, self._marks = listed, Marks(listed)
                        stars.follow(self._marks)
            self.faults["marks"] = None
        except STORAGE_FAULTS as fault:
            self.faults["marks"] = f"The marks cannot be read or saved: {fault}"
            if is_needed:
                raise

    def _selected(self) -> StarSelection:
        self._selection = self._selection or StarSelection(self._stars, self._marks)
        return self._selection

    def _scored(self, key: Key) -> ReviewedStar:
        with self._lock:
            star = self._stars.by_key.get(key)
            if not star or not star.is_scored:
                raise Gone(f"there is no scored star {key[1]!r} here")
            return star

    def _entry(self, key: Key, held: set[tuple[str | None, str, str]]) -> dict[str, Any]:
        """Return a star's entry in the list, with its card unless the page holds that already."""
        entry = self._news(key)
        if (*key, entry["edition"]) in held:
            return entry
        return (self._stars.card(key) if key in self._stars.by_key else self._facts(key)) | entry

    def _row(self, key: Key) -> dict[str, Any]:
        facts = self._facts(key)
        return (
            {name: facts[name] for name in _OF_A_ROW} | self._news(key) | {"likened": self._selected().likened_to(key)}
        )

    def _news(self, key: Key) -> dict[str, Any]:
        """Return all that may change about a star while its card does not."""
        selection, edition = self._selected(), self._stars.edition(key) if key in self._stars.by_key else ""
        interest = selection.interest.get(key, -1)
        news = {"band": key[0], "id": key[1], "edition": edition, "again": selection.alerted_again(key)}
        return news | self._state(key) | {"interest": interest if interest >= 0 else None}

    def _facts(self, key: Key) -> Card:
        """Return all that can be said of a star without drawing it."""
        mark = self._marks.entry_of(key) or Mark(id=key[1], mark="")
        if star := self._stars.by_key.get(key):
            facts = bare_card(star.score) | {
                "why": list(star.why),
                "alerted": star.alerted,
                "alerted_at": star.alerted_at,
            }
        else:
            period = mark.kept_period or (mark.portrait.period if mark.portrait else None)
            score = Score(id=key[1], band=key[0], status="unscored", period=period)
            facts = bare_card(self._stars.earlier_scores.get(key, score), _ABSENT)
        place = {"ra": mark.ra, "dec": mark.dec} if facts["ra"] is None else {}
        return facts | place | {"portrait": mark.portrait and mark.portrait.as_text()}

    def _state(self, key: Key) -> dict[str, Any]:
        mark = self._marks.entry_of(key)
        return msgspec.structs.asdict(MarkState.of(mark)) | {"marked_at": mark.marked_at if mark else ""}
