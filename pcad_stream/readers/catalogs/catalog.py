"""A catalogue of periods."""

import re
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pcad_stream.errors import Doubt, UserError
from pcad_stream.readers.catalogs.column_roles import identities_in, parse_catalog, periods_in
from pcad_stream.readers.catalogs.matching import IdIndex, StarIndex
from pcad_stream.readers.catalogs.reading import read_columns
from pcad_stream.readers.tables.table import Table

_SAME_PERIOD = 1e-3  # As a share of it.


class Catalog(StarIndex):
    def __init__(self, path: Path | None, columns: Mapping[str, str], radius: float) -> None:
        """Read and index a catalogue. With no path, it is empty."""
        chosen = dict(columns)
        empty: dict[str, Any] = dict.fromkeys(("period", "ra", "dec"), np.empty(0))
        kept = read_columns(path, parse_catalog, partial(_kept_of, chosen)) if path else empty
        self.period, self._names = kept["period"], kept.get("name")
        ids: Any = kept.get("id", self._names)
        super().__init__(ids, kept["ra"], kept["dec"], radius)
        self._by_name = None if "id" in kept else self._by_id
        if listed_twice := self._listed_twice():
            count, row = listed_twice
            problem = f"catalogue {path}: {ids[row].as_py()!r} is listed in {chosen['id']!r} with two different periods"
            advice = "if that column does not name the stars, see --catalog-id-column"
            if count > len(self) / 2 and np.isnan(self.ra).all():
                raise UserError(f"{problem}; {advice}")
            others = f", as are the stars of {count - 1:,} more rows" * (count > 1)
            warnings.warn(f"{problem}{others}, and the first is used; {advice}", Doubt, stacklevel=1)

    def __len__(self) -> int:
        return len(self.period)

    def name(self, row: int) -> str:
        return (self._names is not None and self._names[row].as_py()) or name_at(self.ra[row], self.dec[row])

    def rows_named(self, names: Sequence[str]) -> list[int | None]:
        if self._names is None:
            return [None] * len(names)
        index = self._by_name = self._by_name or IdIndex(self._names)
        return [next((row for row in index.rows_like(name) if self.name(row) == name), None) for name in names]

    def _listed_twice(self) -> tuple[int, int] | None:
        """Return how many rows repeat an id with another period, and one of those rows; or None."""
        count = example = 0
        for earlier, later in self._by_id.namesakes() if self._by_id else ():
            rows = later[np.abs(self.period[later] / self.period[earlier] - 1) > _SAME_PERIOD]
            count, example = count + len(rows), example or int(rows[0] if len(rows) else 0)
        return (count, example) if count else None


def _kept_of(chosen: dict[str, str], table: Table) -> dict[str, Any]:
    period, stars = periods_in(table, chosen), identities_in(table, chosen)
    usable = (period > 0) & (period < np.inf)
    texts = {"name": stars.names, "id": None if stars.ids is stars.names else stars.ids}
    kept = {"period": period[usable], "ra": stars.ra[usable], "dec": stars.dec[usable]}
    return kept | {name: cells.filter(usable) for name, cells in texts.items() if cells is not None}


def name_at(ra: float, dec: float) -> str:
    return f"J{ra:09.5f}{dec:+09.5f}"


def position_in(name: str) -> tuple[float, float] | None:
    """Return the position in a name that `name_at` made, or None."""
    match = re.fullmatch(r"J(-?\d{2,3}\.\d{5})([+-]\d\d\.\d{5})", name)
    return (float(match[1]), float(match[2])) if match else None
