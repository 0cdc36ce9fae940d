"""Which of a catalogue's columns hold the names, periods and positions."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.tables.columns import NamedColumns, best_column, filled, find_column
from pcad_stream.tables.names import NAMES
from pcad_stream.tables.table import Table
from pcad_stream.tables.text import data_lines, read_text

_OGLE_ID = re.compile(r"OGLE-\S*-(RRLYR|CEP|T2CEP|ACEP|DSCT|ECL|ELL|LPV|HB|DPV)-\d+\s")
_OGLE_ROW = re.compile(r"(\S+) +(?:-|-?\d+\.\d+) +(?:-|-?\d+\.\d+) +(-|\d+\.\d+)(?: |$)")


class Identities(NamedTuple):
    ra: Array
    dec: Array
    id_column: str | None  # That curves are matched by.
    name_column: str | None  # That ingest names its curves by.


def parse_catalog(text: str) -> Table:
    """OGLE's own files have no header: by its README files, an id, the mean I and V, and then the period."""
    if not _OGLE_ID.match(text.lstrip()) or len(text.lstrip().partition("\n")[0].split()) == 2:
        return read_text(text)
    rows = [_OGLE_ROW.match(line.strip()) for line in data_lines(text.replace("\t", " "))]
    if not all(rows):
        raise ValueError("give the OGLE file that has the periods in its fourth column, such as RRab.dat")
    return Table.of_rows(["id", "I", "V", "period"], [[row[1], "", "", row[2]] for row in rows if row])


def periods_in(table: Table, given: Mapping[str, str]) -> Array:
    """In days."""
    if not table.has_header and len(table.columns) == 2:
        table.aliases = {"1": "id", "2": "period"}
    return table.periods(find_column(table, given["period"])) if "period" in given else _periods(NamedColumns(table))


def identities_in(table: Table, given: Mapping[str, str]) -> Identities:
    columns, chosen = NamedColumns(table), {role: find_column(table, name) for role, name in given.items()}
    ra, dec = _positions(columns, len(next(iter(table.columns.values()))))
    name_column = chosen.get("id") or _id_column(columns)
    if not name_column and np.isnan(ra + dec).all():
        raise ValueError("no id column, and no ra and dec; name it with --catalog-id-column")
    is_vsx = columns.has("oid name type") and "id" not in chosen  # Its own number is known to nobody else.
    return Identities(ra, dec, columns["name"] if is_vsx else name_column, name_column)


def _periods(columns: NamedColumns) -> Array:
    table = columns.table
    if columns.has("pf p1o"):  # Gaia's RR Lyrae and Cepheids have a column for each mode.
        modes = [table.periods(columns[name]) for name in ("pf", "p1o", "p2o") if columns.has(name)]
        return np.fmax.reduce(modes)
    if column := best_column(table, columns.names, "period"):
        return table.periods(column)
    if columns.has("sourceid frequency"):  # Its binaries and long-period stars, in cycles a day.
        with np.errstate(divide="ignore"):
            return 1 / table.numbers(columns["frequency"])
    raise ValueError("no period column; name it with --catalog-period-column")


def _positions(columns: NamedColumns, count: int) -> tuple[Array, Array]:
    table = columns.table
    ra, dec = (best_column(table, columns.names, role) for role in ("ra", "dec"))
    if not (ra and dec) and columns.has("coords"):  # As VSX's pages give them.
        both = table.texts(columns["coords"])
        ra = table.add("ra", pc.replace_substring_regex(both, r"\s*[+-].*", ""), columns["coords"])
        dec = table.add("dec", pc.replace_substring_regex(both, r"^[^+-]*", ""), columns["coords"])
    if ra and dec:
        return table.degrees(ra, is_ra=True), table.degrees(dec, is_ra=False)
    return np.full(count, np.nan), np.full(count, np.nan)


def _id_column(columns: NamedColumns) -> str | None:
    """The best-named that tells the rows apart. A column called `source` may only name the survey."""
    table = columns.table

    def names_stars(column: str) -> bool:
        return 2 * pc.count_distinct(table.cells(column)).as_py() > filled(table, column)

    best = best_column(table, columns.names, "id")
    if best is None or names_stars(best):
        return best
    others = (column for name, column in columns.names.items() if name in NAMES["id"] or name.endswith("id"))
    return next(filter(names_stars, others), best)
