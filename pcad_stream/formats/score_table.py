"""Score records as a file."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

from pcad_stream.formats.atomic import replacing
from pcad_stream.formats.records import Score

_S = TypeVar("_S", bound=Score)
COLUMNS = (
    *("id", "status", "reason", "p_value", "global_score", "local_score", "cluster", "shift", "model_version"),
    *("band", "period", "period_source", "schema_version"),
)


def strangest_first(scores: Iterable[_S]) -> list[_S]:
    return sorted(scores, key=lambda score: 2.0 if score.p_value is None else score.p_value)


def write_scores(scores: Iterable[Score], path: Path) -> None:
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(COLUMNS)
        writer.writerows([_as_text(getattr(score, column)) for column in COLUMNS] for score in scores)


def _as_text(cell: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return "'" + cell if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
