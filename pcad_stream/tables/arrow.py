"""Arrow's rows as a table. Each field of a nested column becomes a column of lists, such as `lightcurve.mag`."""

from collections.abc import Collection
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcad_stream.formats.os_text import legible
from pcad_stream.tables.names import NAMES, plain
from pcad_stream.tables.table import Table, is_list

_OF_A_STAR = frozenset((*NAMES["id"], *NAMES["band"], *NAMES["period"]))
_OF_A_POINT = frozenset(
    name for role in ("time", "phase", "mag", "flux", "mag_err", "flux_err") for name in NAMES[role]
)


def from_arrow(rows: Any, named: Collection[str] = ()) -> Table:
    """`named` are the columns that the user has asked for."""
    columns: dict[str, Any] = {}
    nests: dict[str, dict[str, str]] = {}
    for name, cells in zip(rows.schema.names, rows.columns, strict=True):
        cells = _plain_cells(cells)
        if fields := name != "meta" and _fields(cells):
            columns |= {f"{name}.{field}": _plain_cells(values) for field, values in fields.items()}
            nests[name] = {f"{name}.{field}": field.rpartition(".")[2] for field in fields}
        else:
            columns[name] = cells
    table = Table(columns)
    _keep_one_curve(table, nests, named)
    table.aliases = {column: field for fields in nests.values() for column, field in fields.items()}
    of_points = {plain(field) for column, field in table.aliases.items() if table.is_list(column)} & _OF_A_POINT
    for name in [name for name in columns if plain(name) in of_points and not table.is_list(name)]:
        columns[f"star.{name}"] = columns.pop(name)  # A mean magnitude must not hide the points' own.
    return table


def with_folder_columns(rows: Any, path: Path) -> Any:
    """A partitioned dataset moves a column out of its files, into folders such as `band=g`."""
    present = {plain(name) for name in rows.schema.names}
    for folder in path.absolute().parent.parts:
        name, is_column, value = folder.partition("=")
        if is_column and plain(name) in _OF_A_STAR - present:
            cell = None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(legible(value))
            rows = rows.append_column(name, pa.repeat(pa.scalar(cell, pa.string()), len(rows)))
    return rows


def _plain_cells(cells: Any) -> Any:
    cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
    return cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells


def _fields(cells: Any) -> dict[str, Any]:
    if pa.types.is_struct(cells.type):
        return dict(zip(cells.type.names, cells.flatten(), strict=True))
    if not (is_list(cells) and pa.types.is_struct(cells.type.value_type)):
        return {}
    offsets = np.append(0, np.cumsum(pc.fill_null(pc.list_value_length(cells), 0).to_numpy()))
    lists = (pa.LargeListArray.from_arrays(offsets, points) for points in cells.flatten().flatten())
    return dict(zip(cells.type.value_type.names, lists, strict=True))


def _keep_one_curve(table: Table, nests: dict[str, dict[str, str]], named: Collection[str]) -> None:
    """Rubin's objects have their detections and their forced photometry side by side, which must not be mixed."""

    def has_times(nest: str) -> bool:
        return any(table.is_list(column) and plain(field) in NAMES["time"] for column, field in nests[nest].items())

    curves = list(filter(has_times, nests))
    if len(curves) < 2:
        return
    wanted = {name.lower() for name in named}
    asked = [nest for nest in curves if any(column.lower() in wanted for column in nests[nest])]
    chosen = [*asked, *(nest for nest in curves if "forced" in nest.lower()), *curves][0]
    others = [nest for nest in curves if nest != chosen]
    if not asked:
        time = next(column for column, field in nests[others[0]].items() if plain(field) in NAMES["time"])
        table.doubts.append(f"of several nested light curves, {chosen!r} is read; for another: --time-column {time}")
    for nest in others:
        del nests[nest]
