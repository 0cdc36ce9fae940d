"""Which column of a table is which, and the tools for saying so."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcad_stream.archives.names import GOOD_MARKS, NAMES, plain
from pcad_stream.archives.table import MISSING, Table, booleans, is_text
from pcad_stream.method.arrays import Array

Test = Callable[[Table, str], Array]  # Which of a column's cells are bad.
UPPER_LIMIT = "upper limit"


class Fault(NamedTuple):
    column: str
    test: Test
    why: str | None = None  # A quality flag has none, and `--keep-flagged` overrules it.


@dataclass
class Layout:
    """One set of brightness columns. A table with columns for each band has several."""

    columns: dict[str, str]
    band: str | None = None
    faults: list[Fault] = field(default_factory=list)
    archive: str | None = None  # None for the general guess.

    @property
    def brightness(self) -> str:
        return next(role for role in ("mag", "flux", "values") if role in self.columns)


def plain_names(table: Table) -> dict[str, str]:
    names: dict[str, str] = {}
    for column, name in [*((column, column) for column in table.columns), *table.aliases.items()]:
        taken = names.setdefault(plain(name), column)
        if column.startswith(f"{taken} (") and any(plain(name) in NAMES[role] for role in ("time", "mag", "period")):
            raise ValueError(f"two columns are named {taken!r}; rename one")
    return names


def find_column(table: Table, wanted: str) -> str:
    names = list(table.columns)
    matches = [name for name in names if name == wanted] or [name for name in names if name.lower() == wanted.lower()]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        matches.append(names[int(wanted) - 1])
    if not matches:
        raise ValueError(f"no column {wanted!r} among {listed(table)}")
    return matches[0]


def best_column(table: Table, names: Mapping[str, str], role: str, wanted: tuple[str, ...] = ()) -> str | None:
    """The best-named of those that are about as full as the fullest: archives leave whole columns empty."""
    candidates = [names[name] for name in wanted or NAMES[role] if name in names]
    if len(candidates) < 2:
        return next(iter(candidates), None)
    counts = [filled(table, column) for column in candidates]
    enough = (0.9 if role == "time" else 0.3) * max(counts)  # One time does as well as another.
    return next(column for column, count in zip(candidates, counts, strict=True) if count >= enough)


def error_of(column: str, names: Mapping[str, str]) -> str | None:
    """The column that is named as this one's error."""
    stem = next((name for name in names if names[name] == column), "")
    twins = (f"{stem}err", f"{stem}error", f"e{stem}", f"d{stem}", f"{stem}unc", f"err{stem}", f"er{stem}")
    return next((names[name] for name in twins if name in names), None)


def filled(table: Table, column: str) -> int:
    cells = table.cells(column)
    if table.is_all_numbers(column):
        return len(cells)
    if is_text(cells):
        missing = pc.sum(pc.is_in(pc.utf8_lower(cells), pa.array(MISSING, cells.type))).as_py() or 0
        return len(cells) - cells.null_count - missing
    return len(cells) - (pc.sum(pc.is_null(cells, nan_is_null=True)).as_py() or 0)


def is_set(table: Table, column: str) -> Array:
    """Anything but zero, false, or a word for good."""
    cells = table.cells(column)
    if not is_text(cells) or table.is_all_numbers(column):
        return np.abs(table.numbers(column)) > 0
    marks = pc.utf8_lower(pc.utf8_trim_whitespace(pc.fill_null(pc.cast(cells, pa.string()), "")))
    good = [*MISSING, "false", "f", "no", "n", "ok", "good", *GOOD_MARKS.get(plain(column), ())]
    return ~booleans(pc.or_(pc.is_in(marks, pa.array(good)), pc.match_substring_regex(marks, r"^(0x)?0*[.,]?0*$")))


def matches(pattern: str) -> Test:
    return lambda table, column: booleans(pc.match_substring_regex(table.texts(column), pattern))


def where(condition: Callable[[Array], Array]) -> Test:
    return lambda table, column: condition(table.numbers(column))


def listed(table: Table) -> str:
    names = list(table.columns)
    return "the columns " + ", ".join(name[:30] for name in names[:15]) + (", ..." if len(names) > 15 else "")
