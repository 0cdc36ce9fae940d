"""How long-running work reports its progress. These base classes are silent, and the commands' subclasses print."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

_T = TypeVar("_T")


class Activity:
    """One stage of the work, whose progress is counted."""

    def advance(self, steps: int = 1, share: float | None = None) -> None:
        """Report that more steps are done. `share` is the fraction of the whole that is now done, if it is known."""

    def counting(self, items: Iterable[_T]) -> Iterator[_T]:
        """Yield the items, and report progress after every hundred."""
        for n, item in enumerate(items, 1):
            yield item
            if n % 100 == 0:
                self.advance(100)


class Watcher:
    """The receiver of notes and progress from long-running work."""

    def note(self, text: str) -> None:
        """Pass on something that the user should know."""

    def activity(self, label: str) -> AbstractContextManager[Activity]:
        return nullcontext(Activity())


SILENT = Watcher()
