"""The marks that a worker scores with. It is the one to see the stars, so it keeps their portraits up to date."""

from functools import partial

import msgspec

from pcad_stream.daemon import logs, metrics
from pcad_stream.errors import UserError
from pcad_stream.formats.mark import KINDS, Mark, Portrait
from pcad_stream.judging.marks import Marks
from pcad_stream.store.marks import MarkStore


class MarkKeeper:
    def __init__(self, store: MarkStore, record: metrics.Metrics) -> None:
        self._store, self._record = store, record
        self._listed: list[Mark] | None = None
        self.marks = Marks()

    def refresh(self) -> None:
        listed = self._store.current()
        if listed is self._listed:
            return
        self._listed, self.marks = listed, Marks(listed)
        counts: dict[str, float] = {kind: sum(mark.mark == kind for mark in listed) for kind in KINDS}
        self._record.replace(metrics.MARKS, counts | {"unreadable": self._store.unreadable})
        if self._store.unreadable:
            logs.warning("marks_unreadable", count=self._store.unreadable, hint="damaged, or of a newer format")

    def portray(self, seen: list[tuple[Mark, Portrait]]) -> None:
        for mark, portrait in seen:
            try:
                self._store.update(mark.key, partial(_portrayed, mark, portrait))
            except UserError as fault:
                logs.warning("marks_unreadable", count=1, hint=str(fault))
        self.refresh()


def _portrayed(seen: Mark, portrait: Portrait, now: Mark | None) -> Mark | None:
    """Unless somebody has marked the star anew meanwhile."""
    return msgspec.structs.replace(now, portrait=portrait) if now and now.portrait == seen.portrait else now
