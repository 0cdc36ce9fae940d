"""Arrow's rows as a table. Each field of a nested column becomes a column, such as `lightcurve.mag`.

The points are the lists that have times and brightness, however deep they lie. The star is what surrounds them: its
id, period and position are the outermost that there are, and all else is the points' own.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from pcad_stream.formats.os_text import legible
from pcad_stream.readers.tables.names import BANDS, NAMES, OF_A_STAR, is_brightness, is_known, is_time, plain
from pcad_stream.readers.tables.table import Table, is_list, list_lengths

_IN_FOLDERS = frozenset((*NAMES["id"], *NAMES["band"], *NAMES["period"]))
_AROUND_POINTS = OF_A_STAR | _IN_FOLDERS
_Nests = dict[str, dict[str, str]]  # For each, the name of each of its columns within it.


def from_arrow(rows: Any, named: Collection[str] = ()) -> Table:
    """Return Arrow's rows as a table. `named` are the columns that the user has asked for."""
    table, nests = Table({}), defaultdict[str, dict[str, str]](dict)
    for name, cells in zip(rows.schema.names, rows.columns, strict=True):
        for nest, field, values in _leaves("", name, cells):
            column = f"{nest}.{field}" if nest else field
            table.columns[column], nests[nest][column] = values, field
    _split_by_prefix(table, nests)
    points = _nest_of_points(table, nests, named)
    if points is not None and _depth(table.columns[_time_in(table, nests[points]) or ""].type) > 1:
        _unnest(table, points)
    _name_columns(table, nests, points)
    if "_dist_arcsec" in table.columns:
        table.aliases |= _without_suffixes(nests[""])
    return table


def with_folder_columns(rows: Any, path: Path) -> Any:
    """Add the columns that a partitioned dataset has moved out of its files, into folders such as `band=g`."""
    present = {plain(name) for name in rows.schema.names}
    for folder in path.absolute().parent.parts:
        name, is_column, value = folder.partition("=")
        if is_column and plain(name) in _IN_FOLDERS - present:
            cell = None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(legible(value))
            rows = rows.append_column(name, pa.repeat(pa.scalar(cell, pa.string()), len(rows)))
    return rows


def _leaves(nest: str, name: str, cells: Any) -> Iterator[tuple[str, str, Any]]:
    cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
    if fields := (nest or name != "meta") and _fields(cells):
        for field, values in fields.items():
            yield from _leaves(f"{nest}.{name}" if nest else name, field, values)
    else:
        yield nest, name, cells.dictionary_decode() if pa.types.is_dictionary(cells.type) else cells


def _fields(cells: Any) -> dict[str, Any]:
    if pa.types.is_struct(cells.type):
        return dict(zip(cells.type.names, cells.flatten(), strict=True))
    if not (is_list(cells) and pa.types.is_nested(cells.type.value_type)):
        return {}
    offsets = np.append(0, np.cumsum(list_lengths(cells)))
    return {name: pa.LargeListArray.from_arrays(offsets, inner) for name, inner in _fields(cells.flatten()).items()}


def _depth(kind: Any) -> int:
    return 1 + _depth(kind.value_type) if isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType) else 0


def _split_by_prefix(table: Table, nests: _Nests) -> None:
    """Make a nest of the lists that share a prefix, such as `lc_mjd` and `lc_mag`."""
    for nest, fields in list(nests.items()):
        parts = {column: field.partition("_") for column, field in fields.items() if table.is_list(column)}
        prefixes = {
            first for column, (first, _, rest) in parts.items() if is_time(rest) and not is_known(fields[column])
        }
        for column, (first, _, rest) in parts.items() if not _time_in(table, fields) else ():
            if first in prefixes and first.lower() not in BANDS and rest:
                del fields[column]
                nests[nest or first][column] = rest


def _time_in(table: Table, fields: dict[str, str]) -> str | None:
    return next((column for column, field in fields.items() if table.is_list(column) and is_time(field)), None)


def _nest_of_points(table: Table, nests: _Nests, named: Collection[str]) -> str | None:
    """Choose the one nest to read, since Rubin's detections and forced photometry lie side by side and must not be
    mixed.
    """
    timed = [nest for nest, fields in nests.items() if _time_in(table, fields)]
    wanted = {name.lower() for name in named}
    if asked := [nest for nest in timed if any(table.is_list(c) and c.lower() in wanted for c in nests[nest])]:
        return asked[0]
    curves = [nest for nest in timed if any(map(is_brightness, nests[nest].values()))] or timed
    curves.sort(key=lambda nest: "forced" not in nest.lower())
    if len(curves) > 1:
        time = _time_in(table, nests[curves[1]])
        table.doubts.append(f"of several nested light curves, {curves[0]!r} is read; for another: --time-column {time}")
    return next(iter(curves), None)


def _unnest(table: Table, points: str) -> None:
    """Make a row of each match, where a cross-match has given each star a list of matches with their points."""
    matches = points.rpartition(".")[0] or points
    inside = [column for column in table.columns if column.startswith(f"{matches}.") or not points]
    lengths = list_lengths(max((table.columns[column] for column in inside), key=lambda cells: _depth(cells.type)))
    table.outer_rows = np.repeat(np.arange(len(lengths)), lengths)
    for column, cells in table.columns.items():
        is_inside = column in inside and is_list(cells) and np.array_equal(list_lengths(cells), lengths)
        table.columns[column] = cells.flatten() if is_inside else cells.take(table.outer_rows)


def _without_suffixes(columns: Collection[str]) -> dict[str, str]:
    """Return plain names for the columns of LSDB's cross-match, which ends each with its catalogue's name."""
    cuts = [(column[:at], column[at:]) for column in columns for at, mark in enumerate(column) if mark == "_"]
    suffixes = {suffix for name, suffix in cuts if plain(name) in NAMES["ra"]}
    # The last cut counts, so that ra_error_gaia is no ra.
    names = {name + suffix: name for name, suffix in cuts if suffix in suffixes}
    return {column: name for column, name in names.items() if plain(name) in _AROUND_POINTS}


def _name_columns(table: Table, nests: _Nests, points: str | None) -> None:
    """Give the nested columns their usual names as aliases. Of the columns that share a name, the first counts."""
    in_nest = nests[points] if points is not None else {}
    for nest in sorted(nests, key=lambda nest: nest.count(".") + bool(nest)):
        # Such as an alert's newest point, beside its history.
        is_a_point = points is not None and nest not in ("", points) and any(map(is_time, nests[nest].values()))
        for column, field in nests[nest].items():
            is_around = not (table.is_list(column) or is_a_point)
            if nest and (points is None or is_around or (plain(field) in OF_A_STAR and not table.is_list(column))):
                table.aliases[column] = field
    of_points = {column: field for column, field in in_nest.items() if table.is_list(column)}
    taken = {plain(field) for field in of_points.values()} - OF_A_STAR
    for column in [column for column in nests[""] if plain(column) in taken and column not in of_points]:
        table.columns[f"star.{column}"] = table.columns.pop(column)  # A mean magnitude must not hide the points' own.
    if any(plain(column) in NAMES["id"] and column not in of_points for column in nests[""]):
        taken |= set(NAMES["id"])
    around = {column: field for column, field in table.aliases.items() if plain(field) not in taken}
    table.aliases = around | {column: field for column, field in of_points.items() if column != field}
