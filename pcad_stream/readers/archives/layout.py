"""Which column of a table is which, and the tools for saying so."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.readers.tables.names import GOOD_MARKS, plain
from pcad_stream.readers.tables.table import MISSING, Table, booleans, is_text

Test = Callable[[Table, str], Array]  # Which of a column's cells are bad.
UPPER_LIMIT = "upper limit"


class Fault(NamedTuple):
    column: str
    test: Test
    why: str | None = None  # A quality flag has none, and `--keep-flagged` overrules it.


@dataclass
class ColumnLayout:
    """One set of brightness columns. A table with columns for each band has several."""

    columns: dict[str, str]
    band: str | None = None
    faults: list[Fault] = field(default_factory=list)
    archive: str | None = None  # None for the general guess.
    band_names: Mapping[str, str] = field(default_factory=dict)  # For the archive's own codes.

    @property
    def brightness(self) -> str:
        return next(role for role in ("mag", "flux", "values") if role in self.columns)


def error_of(column: str, names: Mapping[str, str]) -> str | None:
    """Return the column that is named as this one's error, if there is one."""
    stem = next((name for name in names if names[name] == column), "")
    twins = (f"{stem}err", f"{stem}error", f"e{stem}", f"d{stem}", f"{stem}unc", f"err{stem}", f"er{stem}")
    return next((names[name] for name in twins if name in names), None)


def is_set(table: Table, column: str) -> Array:
    """Return which of a flag's cells are set: those that hold anything but zero, false, or a word for good."""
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
