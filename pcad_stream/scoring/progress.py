"""How long work tells its caller what it is doing. These say nothing; the commands' own print."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

_T = TypeVar("_T")


class Activity:
    def advance(self, steps: int = 1, share: float | None = None) -> None:
        """Some more of the work is done. `share` is that of the whole which is now done, if it is known."""

    def counting(self, items: Iterable[_T]) -> Iterator[_T]:
        for n, item in enumerate(items, 1):
            yield item
            if n % 100 == 0:
                self.advance(100)


class Watcher:
    def note(self, text: str) -> None:
        """Something that the user should know."""

    def activity(self, label: str) -> AbstractContextManager[Activity]:
        return nullcontext(Activity())


SILENT = Watcher()
