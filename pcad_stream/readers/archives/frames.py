"""Curves from a table in memory: pandas, nested-pandas, Arrow or astropy."""

import re
import sys
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from pcad_stream.method.points.bands import one_curve_a_star
from pcad_stream.method.points.curve import Curve, points_in
from pcad_stream.readers.archives.layout import ColumnLayout
from pcad_stream.readers.archives.options import Reading, ReadOptions
from pcad_stream.readers.archives.plausibility import Warnings
from pcad_stream.readers.archives.read import with_periods
from pcad_stream.readers.archives.recognise import choose_layouts
from pcad_stream.readers.archives.stars import split_stars
from pcad_stream.readers.tables import standards
from pcad_stream.readers.tables.arrow import from_arrow
from pcad_stream.readers.tables.names import is_known
from pcad_stream.readers.tables.table import Table

_NAME = "table"
_ROW = "(row)"
_ROLES = ("id", "time", "phase", "mag", "flux", "err", "band", "period")


@dataclass
class TableStars:
    """One curve for each row of a table of whole stars; or for each star, if its rows are points."""

    curves: list[Curve]
    reasons: dict[int, str] = field(default_factory=dict)  # Why these have only an empty curve in their place.
    index: Any = None  # Of a pandas table of whole stars.


def is_table(given: Any) -> bool:
    return _is_a(given, "pandas", "DataFrame") or _is_a(given, "astropy.table", "Table") or _is_arrow(given)


def read_table(
    given: Any,
    bands: Sequence[str],
    columns: Mapping[str, str],
    joint: bool,
    warn: Callable[[str], None],
    as_parts: bool = False,
) -> TableStars:
    """Read a table's stars in these `bands`.

    With none, it must have one band, or be `joint`. A bad row is warned of, and kept.
    """
    if unknown := columns.keys() - _ROLES:
        raise ValueError(f"columns has no role {unknown.pop()!r}; choose from {', '.join(_ROLES)}")
    index = given.index if _is_a(given, "pandas", "DataFrame") else None
    table = _table_of(given, list(columns.values()))
    options = ReadOptions(columns=columns, joint=joint, as_parts=as_parts)
    count = len(next(iter(table.columns.values()), ())) if table.outer_rows is None else len(given)
    if not count:  # Dask finds the columns of a result by trying an empty table.
        return TableStars([], index=index)
    table.path = Path("/", _NAME)  # In no folder that might be taken for a band.
    try:
        layouts = choose_layouts(table, options)
    except ValueError as error:  # Its advice is for the command line.
        raise ValueError(re.sub(r"--(\w+)-column", r"`prepare(table, columns={'\1': ...})`", str(error))) from None
    if not all("period" in layout.columns or "time" not in layout.columns for layout in layouts):
        raise ValueError("the table has no periods: add a column called period, in days")
    if table.is_list(layouts[0].columns[layouts[0].brightness]):
        stars = TableStars(*_of_each_row(table, layouts, count, options, bands, warn), index)
    else:
        curves = [reading.curve for reading in _readings(table, layouts, options, warn)]
        stars = TableStars([curve for curve in curves if _is_wanted(curve, bands)])
        if curves and not stars.curves:
            raise ValueError(f"the table has no curves of band {' or '.join(bands)}, but of {_bands_of(curves)}")
    if joint and not as_parts and len(joined := one_curve_a_star(stars.curves)) < len(stars.curves):
        return TableStars(joined)  # Its rows were bands.
    if not (bands or joint) and len({curve.band for curve in stars.curves if points_in(curve)}) > 1:
        raise _several_bands(stars.curves)
    return stars


def _of_each_row(
    table: Table,
    layouts: list[ColumnLayout],
    count: int,
    options: ReadOptions,
    bands: Sequence[str],
    warn: Callable[[str], None],
) -> tuple[list[Curve], dict[int, str]]:
    named = layouts[0].columns.get("id")
    rows = np.arange(count) if table.outer_rows is None else table.outer_rows
    table.columns[_ROW] = pa.array(rows)  # Ids may repeat or be missing, so rows go by their numbers.
    names = table.texts(named if named and not table.is_list(named) else _ROW).to_pylist()
    places = {row: place for place, row in enumerate(rows.tolist())}
    ids = [names[places[row]] if row in places else str(row) for row in range(count)]
    numbered = [replace(layout, columns=layout.columns | {"id": _ROW}) for layout in layouts]
    found = defaultdict(list)
    for reading in _readings(table, numbered, options, warn, ids):
        found[int(reading.curve.id)].append(reading.curve)
    brightness = table.columns[layouts[0].columns[layouts[0].brightness]]
    curves, reasons = [], {}
    for row, name in enumerate(ids):
        filled = list(filter(points_in, found[row]))
        wanted = [curve for curve in filled if _is_wanted(curve, bands)]
        if options.joint and len(wanted) > 1:
            wanted = one_curve_a_star(wanted)
        if len(wanted) > 1:
            raise _several_bands(wanted)
        if not wanted:
            was_refused = not found[row] and row in places and brightness[places[row]].as_py()
            reasons[row] = "other_band" if filled else "unreadable" if was_refused else "too_few_points"
        curves.append(wanted[0] if wanted else Curve(name, values=np.empty(0)))
        curves[-1].id = name
    return curves, reasons


def _readings(
    table: Table,
    layouts: list[ColumnLayout],
    options: ReadOptions,
    warn: Callable[[str], None],
    ids: Sequence[str] = (),
) -> list[Reading]:
    problems: list[str] = []
    readings = [one for layout in layouts for one in split_stars(table, layout, _NAME, options, problems.append)]
    if problems:
        counted = " (a star is named by its row, from 0)" if ids else ""
        warn(f"{len(problems):,} of the table's stars cannot be read{counted}; the first is {problems[0]}")
    doubts = Warnings(warn)
    for reading in readings:
        if reading.doubts:
            doubts.see(replace(reading, curve=Curve(ids[int(reading.curve.id)])) if ids else reading)
    return list(with_periods(iter(readings), options))


def _is_wanted(curve: Curve, bands: Sequence[str]) -> bool:
    return not (bands and curve.band) or curve.band in bands


def _several_bands(curves: Sequence[Curve]) -> ValueError:
    return ValueError(
        f"the table has bands {_bands_of(curves)}: choose one with `prepare(table, band=...)`, or give `joint=True`"
    )


def _bands_of(curves: Sequence[Curve]) -> str:
    return ", ".join(sorted({curve.band for curve in curves if curve.band}))


def _table_of(given: Any, named: Sequence[str]) -> Table:
    if _is_a(given, "astropy.table", "Table"):
        return standards.from_astropy(given)
    if _is_a(given, "pandas", "DataFrame"):
        return from_arrow(_arrow_of_pandas(given), named)
    return from_arrow(pa.table(given), named)


def _arrow_of_pandas(frame: Any) -> Any:
    """Convert a DataFrame to Arrow.

    A named index becomes a column, and an unknown column that Arrow cannot hold is left out.
    """
    indexes = [frame.index.get_level_values(name) for name in frame.index.names if name is not None]
    columns = {}
    for name, cells in [*((cells.name, cells) for cells in indexes), *frame.items()]:
        try:
            columns[str(name)] = pa.array(cells, from_pandas=True)
        except pa.ArrowException as error:
            if is_known(str(name)):
                raise ValueError(f"column {name!r} cannot be read: {error}") from None
    return pa.table(columns)


def _is_arrow(given: Any) -> bool:
    return hasattr(given, "__arrow_c_stream__")


def _is_a(given: Any, module: str, kind: str) -> bool:
    """Return whether an object is of a library's class, without importing a library that the user may not have."""
    return module in sys.modules and isinstance(given, getattr(sys.modules[module], kind))
