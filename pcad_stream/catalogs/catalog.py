"""A catalogue of periods."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcad_stream.catalogs.columns import identities_in, parse_catalog, periods_in
from pcad_stream.catalogs.matching import StarIndex
from pcad_stream.errors import UserError
from pcad_stream.formats.spreadsheet import FORMULA
from pcad_stream.tables.containers import only_table
from pcad_stream.tables.sources import FAULTS
from pcad_stream.tables.table import Table


@contextmanager
def catalog_table(path: Path, parse_text: Callable[[str], Table]) -> Iterator[Table]:
    """Any fault in reading it, or in its cells, names the file."""
    try:
        yield only_table(path, parse_text)
    except OSError:
        raise
    except (*FAULTS, pa.ArrowException) as error:
        raise UserError(f"catalogue {path}: {error}") from None


class Catalog(StarIndex):
    def __init__(self, path: Path | None, columns: Mapping[str, str], radius: float) -> None:
        """With no path, it is empty."""
        if path is None:
            self.period, self._names = np.empty(0), None
            super().__init__(None, self.period, self.period, radius)
            return
        with catalog_table(path, parse_catalog) as table:
            period, stars = periods_in(table, columns), identities_in(table, columns)
            usable = (period > 0) & (period < np.inf)
            self.period = period[usable]
            self._names = _as_named(table.texts(stars.name_column)).filter(usable) if stars.name_column else None
            ids = self._names
            if stars.id_column and stars.id_column != stars.name_column:
                ids = _as_named(table.texts(stars.id_column)).filter(usable)
            super().__init__(ids, stars.ra[usable], stars.dec[usable], radius)
            if self._ids and (name := self._ids.with_two(self.period)):
                advice = "if that column does not name the stars, see --catalog-id-column"
                raise ValueError(f"{name!r} is listed in {stars.id_column!r} with two different periods; {advice}")

    def __len__(self) -> int:
        return len(self.period)

    def name(self, row: int) -> str:
        return (self._names is not None and self._names[row].as_py()) or name_at(self.ra[row], self.dec[row])

    def rows_named(self, names: Sequence[str]) -> list[int | None]:
        if self._names is None:
            return [None] * len(names)
        found = pc.index_in(self._names, pa.array(names, self._names.type)).fill_null(-1).to_numpy()
        rows = {int(found[row]): int(row) for row in np.flatnonzero(found >= 0)}
        return [rows.get(n) for n in range(len(names))]


def _as_named(ids: Any) -> Any:
    """Our own tables put an apostrophe before an id that a spreadsheet would take for a formula."""
    return pc.replace_substring_regex(ids, f"^'({FORMULA})", r"\1")


def name_at(ra: float, dec: float) -> str:
    return f"J{ra:09.5f}{dec:+09.5f}"


def position_in(name: str) -> tuple[float, float] | None:
    """Of a name that `name_at` made."""
    match = re.fullmatch(r"J(-?\d{2,3}\.\d{5})([+-]\d\d\.\d{5})", name)
    return (float(match[1]), float(match[2])) if match else None
