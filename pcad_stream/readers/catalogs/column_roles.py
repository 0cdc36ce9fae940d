"""Which of a catalogue's columns hold the names, periods and positions."""

import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcad_stream.formats.spreadsheet import FORMULA
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.readers.tables.columns import NamedColumns, best_column, filled, find_column
from pcad_stream.readers.tables.names import NAMES
from pcad_stream.readers.tables.table import MISSING, Table
from pcad_stream.readers.tables.text import data_lines, read_text

_OGLE_ID = re.compile(r"OGLE-\S*-(RRLYR|CEP|T2CEP|ACEP|DSCT|ECL|ELL|LPV|HB|DPV)-\d+\s")
_OGLE_ROW = re.compile(r"(\S+) +(?:-|-?\d+\.\d+) +(?:-|-?\d+\.\d+) +(-|\d+\.\d+)(?: |$)")


class Identities(NamedTuple):
    ra: Array
    dec: Array
    ids: Any | None  # Arrow's texts, by which curves are matched.
    names: Any | None  # Likewise, by which ingest names its curves.


def parse_catalog(text: str) -> Table:
    """Parse a catalogue's text.

    OGLE's files have no header, and by its README hold an id, the mean I and V, and the period.
    """
    if not _OGLE_ID.match(text.lstrip()) or len(text.lstrip().partition("\n")[0].split()) == 2:
        return read_text(text)
    rows = [_OGLE_ROW.match(line.strip()) for line in data_lines(text.replace("\t", " "))]
    if not all(rows):
        raise ValueError("give the OGLE file that has the periods in its fourth column, such as RRab.dat")
    return Table.of_rows(["id", "I", "V", "period"], [[row[1], "", "", row[2]] for row in rows if row])


def periods_in(table: Table, chosen: dict[str, str]) -> Array:
    """Return the periods in days. `chosen` has each role's column that is settled already, and is added to."""
    if not table.has_header and len(table.columns) == 2:
        table.aliases = {"1": "id", "2": "period"}
    columns = NamedColumns(table)
    if "period" not in chosen and columns.has("pf p1o"):  # Gaia's RR Lyrae and Cepheids have a column for each mode.
        modes = [table.periods(columns[name]) for name in ("pf", "p1o", "p2o") if columns.has(name)]
        return np.fmax.reduce(modes)
    if column := _column(columns, "period", chosen):
        return table.periods(column)
    if columns.has("sourceid frequency"):  # Its binaries and long-period stars, in cycles a day.
        with np.errstate(divide="ignore"):
            return 1 / table.numbers(columns["frequency"])
    raise ValueError("no period column; name it with --catalog-period-column")


def identities_in(table: Table, chosen: dict[str, str]) -> Identities:
    """Return the stars' positions, ids and names. `chosen` is as for `periods_in`."""
    columns = NamedColumns(table)
    ra, dec = _positions(columns, chosen)
    if "id" not in chosen and columns.has("oid name type"):  # VSX's own number is known to nobody else.
        chosen |= {"id": columns["name"], "name": _id_column(columns) or columns["name"]}
    if not (id_column := _column(columns, "id", chosen)) and not table.rows_before and np.isnan(ra + dec).all():
        raise ValueError("no id column, and no ra and dec; name it with --catalog-id-column")
    ids = _as_ids(table.texts(id_column)) if id_column else None
    return Identities(ra, dec, ids, _as_ids(table.texts(chosen["name"])) if "name" in chosen else ids)


def _column(columns: NamedColumns, role: str, chosen: dict[str, str]) -> str | None:
    if role in chosen:
        return find_column(columns.table, chosen[role])
    if column := _id_column(columns) if role == "id" else best_column(columns.table, columns.names, role):
        chosen[role] = column
    return column


def _as_ids(texts: Any) -> Any:
    """Empty the placeholders, and take off the apostrophe that our tables put before an id that would pass for a
    formula.
    """
    texts = pc.if_else(pc.is_in(pc.utf8_lower(texts), pa.array(MISSING)), "", texts)
    return pc.replace_substring_regex(texts, f"^'({FORMULA})", r"\1")


def _positions(columns: NamedColumns, chosen: dict[str, str]) -> tuple[Array, Array]:
    table = columns.table
    ra, dec = (_column(columns, role, chosen) for role in ("ra", "dec"))
    if not (ra and dec) and columns.has("coords"):  # As VSX's pages give them.
        both = table.texts(columns["coords"])
        ra = table.add("ra", pc.replace_substring_regex(both, r"\s*[+-].*", ""), columns["coords"])
        dec = table.add("dec", pc.replace_substring_regex(both, r"^[^+-]*", ""), columns["coords"])
    if not (ra and dec):
        nowhere = np.full(len(next(iter(table.columns.values()))), np.nan)
        return nowhere, nowhere
    along, up = table.degrees(ra, is_ra=True), table.degrees(dec, is_ra=False)
    if (is_absurd := (np.abs(along) > 360) | (np.abs(up) > 90)).any():
        table.doubt(f"columns {ra!r} and {dec!r} have positions that are not on the sky, which count as missing")
    return np.where(is_absurd, np.nan, along), np.where(is_absurd, np.nan, up)


def _id_column(columns: NamedColumns) -> str | None:
    """Return the best-named column that tells the rows apart. A column called `source` may only name the survey."""
    table = columns.table

    def names_stars(column: str) -> bool:
        return 2 * pc.count_distinct(table.cells(column)).as_py() > filled(table, column)

    best = best_column(table, columns.names, "id")
    if best is None or names_stars(best):
        return best
    others = (column for name, column in columns.names.items() if name in NAMES["id"] or name.endswith("id"))
    return next(filter(names_stars, others), best)
