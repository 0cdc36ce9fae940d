"""Finding a table's columns by their plain names: lower case, with only letters and digits."""

from collections.abc import Callable, Mapping
from functools import cache

import pyarrow as pa
import pyarrow.compute as pc

from pcad_stream.readers.tables.names import NAMES, plain
from pcad_stream.readers.tables.table import MISSING, Table, is_text


class NamedColumns:
    """A table, by the plain names of its columns."""

    def __init__(self, table: Table) -> None:
        self.table, self.names = table, plain_names(table)

    def __getitem__(self, name: str) -> str:
        if name not in self.names:
            raise ValueError(f"no column like {name!r} among {listed(self.table)}")
        return self.names[name]

    def has(self, names: str) -> bool:
        """Return whether the table has a column for each word. A word may list alternatives, parted by bars."""
        return not any(map(self.names.keys().isdisjoint, _choices(names)))


def plain_names(table: Table) -> dict[str, str]:
    names: dict[str, str] = {}
    for column, name in [*((column, column) for column in table.columns), *table.aliases.items()]:
        taken = names.setdefault(plain(name), column)
        if column.startswith(f"{taken} (") and any(plain(name) in NAMES[role] for role in ("time", "mag", "period")):
            table.doubt(f"two columns are named {taken!r}; the first is read, unless the other is named by its number")
    return names


def find_column(table: Table, wanted: str) -> str:
    names = list(table.columns)
    matches = [name for name in names if name == wanted] or [name for name in names if name.lower() == wanted.lower()]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        matches.append(names[int(wanted) - 1])
    if not matches:
        raise ValueError(f"no column {wanted!r} among {listed(table)}")
    return matches[0]


def best_column(
    table: Table,
    names: Mapping[str, str],
    role: str,
    wanted: tuple[str, ...] = (),
    fits: Callable[[str], bool] = lambda column: True,
) -> str | None:
    """Return the best-named column for a role, among those whose values fit, if any do, and are nearly fullest."""
    candidates = [names[name] for name in wanted or NAMES[role] if name in names]
    if len(candidates) < 2:
        return next(iter(candidates), None)
    candidates = list(filter(fits, candidates)) or candidates
    counts = [filled(table, column) for column in candidates]
    enough = (0.9 if role == "time" else 0.3) * max(counts)  # One time does as well as another.
    return next(column for column, count in zip(candidates, counts, strict=True) if count >= enough)


def filled(table: Table, column: str) -> int:
    cells = table.cells(column)
    if table.is_all_numbers(column):
        return len(cells)
    if is_text(cells):
        missing = pc.sum(pc.is_in(pc.utf8_lower(cells), pa.array(MISSING, cells.type))).as_py() or 0
        return len(cells) - cells.null_count - missing
    return len(cells) - (pc.sum(pc.is_null(cells, nan_is_null=True)).as_py() or 0)


def listed(table: Table) -> str:
    names = list(table.columns)
    return "the columns " + ", ".join(name[:30] for name in names[:15]) + (", ..." if len(names) > 15 else "")


@cache
def _choices(names: str) -> list[list[str]]:
    return [word.split("|") for word in names.split()]
