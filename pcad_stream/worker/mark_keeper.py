"""The marks that a worker scores with. It is the one to see the stars, so it keeps their portraits up to date."""

from functools import partial

import msgspec

from pcad_stream.daemon import logs, metrics
from pcad_stream.errors import UserError
from pcad_stream.formats.mark import KINDS, Mark, Portrait
from pcad_stream.scoring.marks import Marks
from pcad_stream.store.marks import MarkStore

_MOST_VOTERS = 2000  # On each side. Their votes then cost a star a few per cent of its scoring.


class MarkKeeper:
    def __init__(self, store: MarkStore, record: metrics.Metrics) -> None:
        self._store, self._record = store, record
        self._unreadable: int | None = None
        self.marks = Marks(most_voters=_MOST_VOTERS)

    def refresh(self) -> bool:
        """Read the changes to the marks from Redis, and return whether there were any."""
        changes, unreadable = self._store.take_changes(), self._store.unreadable
        self.marks.apply(changes)
        if changes or unreadable != self._unreadable:
            counts: dict[str, float] = {kind: self.marks.counts[kind] for kind in KINDS}
            self._record.replace(metrics.MARKS, counts | {"unreadable": unreadable})
        if unreadable and unreadable != self._unreadable:
            logs.warning("marks_unreadable", count=unreadable, hint="damaged, or of a newer format")
        self._unreadable = unreadable
        return bool(changes)

    def portray(self, seen: list[tuple[Mark, Portrait]]) -> None:
        for mark, portrait in seen:
            try:
                self._store.update(mark.key, partial(_portrayed, mark, portrait))
            except UserError as fault:
                logs.warning("marks_unreadable", count=1, hint=str(fault))
        self.refresh()


def _portrayed(seen: Mark, portrait: Portrait, now: Mark | None) -> Mark | None:
    """Return the mark with its new portrait, or unchanged if somebody has marked the star anew meanwhile."""
    return msgspec.structs.replace(now, portrait=portrait) if now and now.portrait == seen.portrait else now
