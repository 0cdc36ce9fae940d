"""What reading has to tell the user: gathered wherever the files are read, and told once."""

from collections import Counter
from dataclasses import dataclass, field

from pcad_stream.errors import UserError
from pcad_stream.formats.os_text import legible
from pcad_stream.method.points.curve import Curve
from pcad_stream.readers.archives.options import Reading
from pcad_stream.readers.archives.plausibility import Warnings
from pcad_stream.scoring.progress import Watcher

_PROBLEMS_SHOWN = 20


@dataclass(slots=True)
class FileDoubt:
    file: str  # Of the first star that raised it.
    star: str
    count: int = 0


@dataclass(slots=True)
class Notes:
    curves: int = 0
    is_any_foldable: bool = False
    problems: list[str] = field(default_factory=list)  # The first few.
    skipped: int = 0
    doubts: dict[str, FileDoubt] = field(default_factory=dict)
    has_news: bool = False

    def report(self, problem: str) -> None:
        self.merge(Notes(problems=[legible(problem)], skipped=1))

    def see(self, reading: Reading) -> None:
        self.curves += 1
        for text in reading.doubts:
            self._count(text, FileDoubt(legible(reading.file), reading.curve.id, 1))

    def merge(self, later: "Notes") -> None:
        self.curves += later.curves
        self.is_any_foldable |= later.is_any_foldable
        self.problems = (self.problems + later.problems)[:_PROBLEMS_SHOWN]
        self.skipped += later.skipped
        self.has_news |= bool(later.problems)
        for text, doubt in later.doubts.items():
            self._count(text, doubt)

    def _count(self, text: str, doubt: FileDoubt) -> None:
        if text in self.doubts:
            self.doubts[text].count += doubt.count
        else:
            self.doubts[text], self.has_news = doubt, True


class Teller(Warnings):
    """Tells the user of a pass's problems, from its first curve on.

    With no curve, the first problem, or `if_none`, is the error.
    """

    def __init__(self, watcher: Watcher, if_none: str) -> None:
        super().__init__(lambda doubt: watcher.note(f"pcad: warning: {doubt}"))
        self._watcher, self._if_none = watcher, if_none
        self._problems_told = 0
        self.has_finished = False

    def catch_up(self, notes: Notes) -> None:
        if not notes.curves:
            return
        for problem in notes.problems[self._problems_told :]:
            self._watcher.note(f"pcad: skipped {problem}")
        self._problems_told, notes.has_news = len(notes.problems), False
        for text, doubt in list(notes.doubts.items())[len(self._counts) :]:
            self.see(Reading(Curve(doubt.star), doubt.file, {}, {}, doubts=[text]))

    def finish(self, notes: Notes) -> None:
        if not notes.curves:
            more = f" (and {notes.skipped - 1} more problems)" if notes.skipped > 1 else ""
            raise UserError(notes.problems[0] + more if notes.problems else self._if_none)
        self.catch_up(notes)
        self._counts = Counter({text: doubt.count for text, doubt in notes.doubts.items()})
        self.end()
        self.has_finished = True
        if notes.skipped > _PROBLEMS_SHOWN:
            self._watcher.note(f"pcad: skipped {notes.skipped - _PROBLEMS_SHOWN} more")
