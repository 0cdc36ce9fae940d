"""Tables and progress for people. Users' text is printed as text, never as markup or control codes."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from pcad_stream.formats.os_text import legible
from pcad_stream.formats.records import Explained, Score
from pcad_stream.formats.score_table import Counts
from pcad_stream.reporting.alert_text import classed_as, is_in_no_catalogue, known_as
from pcad_stream.scoring.families import KnownTypes
from pcad_stream.scoring.progress import Activity, Watcher

OTHER_BANDS = "The model is of other bands; see --any-band and --joint, or use --reference."
SCORE_HEADER = ("id", "band", "p_value", "global", "local", "cluster", "period", "why")


def printable(text: str) -> str:
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def note(text: str) -> None:
    print(printable(legible(text)), file=sys.stderr)


def row(cells: Iterable[object], widths: Iterable[int]) -> str:
    padded = (printable(str(cell)).ljust(width) for cell, width in zip(cells, widths, strict=True))
    return "  ".join(padded).rstrip()


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    widths = [max(len(printable(str(cell))) for cell in column) for column in zip(header, *rows, strict=True)]
    for cells in (header, *rows):
        print(row(cells, widths))


def score_cells(score: Score, known_types: KnownTypes | None = None) -> list[object]:
    numbers = (f"{score.p_value:.2g}", f"{score.global_score:.3f}", f"{score.local_score:.3f}")
    period = f"{score.period:.6g}" if score.period else ""
    return [
        score.id,
        score.band or ",".join(score.bands or "-"),
        *numbers,
        score.cluster,
        period,
        ", ".join(_remarks(score, known_types or KnownTypes())),
    ]


def _remarks(score: Score, known_types: KnownTypes) -> Iterator[str]:
    if isinstance(score, Explained):
        details = {
            "second_period": score.second_period and f" {score.second_period:.6g} d",
            "change": score.changed_at is not None and f" at {score.changed_at:.1f}",
        }
        yield from (why + (details.get(why) or "") for why in score.why)
        if score.hint:
            yield f"hint: {score.hint}"
    if score.family:
        yield f"family: {score.family}"
    if resembled := known_types.resembled_by(score):
        yield "{1} are {0}".format(*resembled)
    if score.star_type:
        yield f"class: {classed_as(score)}"
    if score.given_period:
        yield f"period corrected from {score.given_period:.6g}"
    if known := known_as(score):
        yield f"known as {known}"
    if is_in_no_catalogue(score):
        yield "in no catalogue"


def print_scores(
    scores: Sequence[Score], column: tuple[str, list[str]] | None = None, known_types: KnownTypes | None = None
) -> None:
    """Print a table of scores. `column` is a heading and cells that go after the band, by default any interest."""
    if column is None and any(score.interest is not None for score in scores):
        column = "interest", [f"{score.interest:.3f}" for score in scores]
    header, rows = list(SCORE_HEADER), [score_cells(score, known_types) for score in scores]
    if column:
        header.insert(2, column[0])
        for cells, cell in zip(rows, column[1], strict=True):
            cells.insert(2, cell)
    shown = len(header) - (not any(cells[-1] for cells in rows))
    print_table(header[:shown], [cells[:shown] for cells in rows])


def summary(scores: Sequence[Score] | Counts) -> str:
    counts = scores if isinstance(scores, Counts) else Counts.of(scores)
    reasons = Counter(counts.unscored)
    scored = f"Scored {counts.curves - reasons.total():,} of {counts.curves:,} curves"
    unscored = ", ".join(f"{count:,} {reason}" for reason, count in reasons.most_common())
    sentences = [f"{scored} (unscored: {unscored})." if reasons else f"{scored}."]
    if "other_band" in reasons:
        sentences.append(OTHER_BANDS)
    if counts.corrected:
        sentences.append(f"Corrected the period of {counts.corrected:,}.")
    return " ".join(sentences)


class _Bar(Activity):
    def __init__(self, progress: Progress, label: str) -> None:
        self._progress = progress
        self._task = progress.add_task(label, total=None, count="")
        self._count = 0

    def advance(self, steps: int = 1, share: float | None = None) -> None:
        self._count += steps
        self._progress.update(self._task, count=f"{self._count:,}")
        if share is not None:
            self._progress.update(self._task, total=1, completed=share)


@contextmanager
def activity(label: str) -> Iterator[Activity]:
    """Show a progress bar with a count and the time, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield Activity()
        return
    columns = (TextColumn("{task.description} {task.fields[count]}"), BarColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        yield _Bar(bar, label)


class _Terminal(Watcher):
    def note(self, text: str) -> None:
        note(text)

    def activity(self, label: str) -> AbstractContextManager[Activity]:
        return activity(label)


TERMINAL = _Terminal()
