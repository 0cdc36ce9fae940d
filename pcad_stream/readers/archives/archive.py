"""What describes an archive. Its columns go by their plain names: lower case, with only letters and digits."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pcad_stream.readers.archives.layout import ColumnLayout, Fault, Test
from pcad_stream.readers.archives.values import fitting
from pcad_stream.readers.tables.columns import NamedColumns, best_column, listed
from pcad_stream.readers.tables.table import Table

_USUAL = ("id", "band", "period", "ra", "dec", "meta", "time")


class Columns(NamedColumns):
    """A table as an archive's description sees it."""

    def add(self, name: str, values: object, like: str) -> str:
        self.names[name] = self.table.add(name, values, self[like])
        return name

    def drop_prefix(self, prefix: str) -> None:
        """Add names without this prefix, for a broker that passes a survey's fields on under longer names."""
        for name, column in list(self.names.items()):
            if name.startswith(prefix):
                self.names[name.removeprefix(prefix)] = column
                self.table.aliases[column] = name.removeprefix(prefix)

    def layout(
        self,
        *,
        flags: Mapping[str, Test] = {},
        faults: Mapping[str, tuple[str, Test]] = {},
        in_band: str | None = None,
        band_names: Mapping[str, str] = {},
        **roles: str | None,
    ) -> ColumnLayout:
        """Return the layout in which each role has the best of the columns that are listed for it, best first.

        A role that is left out takes the usual names, and one that is None takes none. `flags` and `faults` are tests
        by column, which apply where it is present. A fault also says why.
        """
        found = {}
        for role, wanted in (dict.fromkeys(_USUAL, "") | roles).items():
            fits = fitting(self.table, role)
            if wanted is not None and (column := best_column(self.table, self.names, role, (*wanted.split(),), fits)):
                found[role] = column
        if not found.keys() & {"mag", "flux"}:
            raise ValueError(f"no column like {roles.get('mag') or roles.get('flux')!r} among {listed(self.table)}")
        tests = [Fault(self.names[name], test, why) for name, (why, test) in faults.items() if name in self.names]
        tests += [Fault(self.names[name], test) for name, test in flags.items() if name in self.names]
        if in_band:
            found.pop("band", None)
        return ColumnLayout(found, in_band, tests, band_names=band_names)


@dataclass(frozen=True)
class Archive:
    name: str
    tells: Callable[[Columns], bool]
    layouts: Callable[[Columns], list[ColumnLayout]]
    # For a text that is no plain table: whether its start is this archive's, and how to read it.
    begins: Callable[[str], object] = lambda start: False
    parse: Callable[[str], Table] | None = None


def described(name: str, tells: str, **layout: Any) -> Archive:
    """Return an archive that is told by the columns in `tells`, and always has the same layout."""
    return Archive(name, with_columns(tells), lambda columns: [columns.layout(**layout)])


def with_line(pattern: str) -> Callable[[str], object]:
    """Return a test of whether any line begins with the pattern.

    It seeks the line's break, which is far quicker than `^`.
    """
    search = re.compile(f"\n(?:{pattern})").search
    return lambda start: search("\n" + start)


def with_columns(names: str) -> Callable[[Columns], bool]:
    return lambda columns: columns.has(names)
