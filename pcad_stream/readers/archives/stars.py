"""From a table to one curve for each star and band, without its bad points."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcad_stream.formats.os_text import legible
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import ARRAY_FIELDS, Curve
from pcad_stream.readers.archives import plausibility
from pcad_stream.readers.archives.dropping import points_to_drop
from pcad_stream.readers.archives.layout import ColumnLayout
from pcad_stream.readers.archives.options import Reading, ReadOptions
from pcad_stream.readers.archives.times import scale_of
from pcad_stream.readers.tables.columns import best_column, plain_names
from pcad_stream.readers.tables.names import BANDS, SEGMENTS, plain
from pcad_stream.readers.tables.table import Table, list_lengths

_ZTF_BANDS = {"zg": "g", "zr": "r", "zi": "i", "ZTF_g": "g", "ZTF_r": "r", "ZTF_i": "i"}
_ZTF_FILTER_IDS = {"1": "g", "2": "r", "3": "i"}
_BAND_IN_NAME = re.compile(r"(.+)\.([UBVRIJHKugrizy])|(OGLE-.+\d)_([VI])")


class _Groups(NamedTuple):
    """The points of each star and band."""

    order: Any  # Brings each group's points together.
    starts: Array
    rows: Array  # Of each group's first point.
    bands: list[str | None]

    def of_each(self, points: int) -> Array:
        """Return the group of each point, in the table's order."""
        numbers = np.zeros(points, np.int32)
        numbers[self.starts[1:]] = 1
        numbers[self.order] = numbers.cumsum()
        return numbers


def split_stars(
    table: Table, layout: ColumnLayout, file: str, options: ReadOptions, report: Callable[[str], None]
) -> Iterator[Reading]:
    columns, lead = dict(layout.columns), layout.columns[layout.brightness]
    ragged = table.is_list(lead)
    segment = best_column(table, plain_names(table), "segments", SEGMENTS) if options.as_parts else None
    if (
        segment
        and table.is_list(segment)
        and not (ragged and (_lengths(table, segment) == _lengths(table, lead)).all())
    ):
        segment = None  # It lists the star's sectors, and not each point's.
    if ragged:
        table = _without_uneven_rows(table, layout, report)
    lengths = _lengths(table, lead) if ragged else np.broadcast_to(1, len(table.columns[lead]))

    def per_point(column: str, values: Array) -> Array:
        return values if table.is_list(column) == ragged else values[_row_of_each_point(lengths)]

    arrays = {
        role: per_point(column, table.days(column) if role == "time" else table.numbers(column))
        for role, column in columns.items()
        if role in ARRAY_FIELDS
    }
    plausibility.check_values(table, columns, arrays, options.columns)
    ids = _ids(table, columns, ragged)
    if (
        ids is not None
        and not ragged
        and "id" not in options.columns
        and plausibility.names_no_stars(table, columns, ids, arrays)
    ):
        ids = None
        del columns["id"]
    if ids is None and not layout.archive:
        plausibility.check_ids(table, columns)
    stars = np.arange(len(lengths)) if ragged else 0 * lengths if ids is None else ids.indices.to_numpy()
    tests = [fault for fault in layout.faults if fault.why or not options.keep_flagged]
    tests = [fault for fault in tests if not plausibility.is_grade(table, layout, fault, stars, lengths)]
    groups = _groups(table, layout, stars, lengths, per_point)
    faults = points_to_drop(table, layout, arrays, tests, per_point, groups.of_each(len(arrays[layout.brightness])))
    if segment:
        coded = table.texts(segment).dictionary_encode()
        labels = np.array([f"{segment} {label}" for label in coded.dictionary.to_pylist()], object)
        arrays["segments"] = per_point(segment, labels[coded.indices.to_numpy()])
    arrays, edges, dropped = _kept(arrays, faults, groups)
    facts = _star_facts(table, columns, groups, ragged)
    names = ids.take(groups.rows).to_pylist() if ids is not None else _stand_in_ids(table, groups.rows, ragged)
    is_suspect = plausibility.suspects(arrays, edges, not layout.archive)
    for n, curve in enumerate(_curves(names, arrays, edges, facts | {"band": groups.bands})):
        if not curve.id:
            report(f"data row {groups.rows[n] + 1} has no id")
            continue
        try:
            doubts = plausibility.doubts_of(curve, not layout.archive) if is_suspect[n] else []
        except ValueError as error:
            report(f"star {curve.id}: {error}")
            continue
        if options.as_parts and (column := columns.get("time")):
            curve.time_scale = scale_of(f"{column} {table.units.get(column, '')}", curve.time, layout.archive).name
        lost = {why: counts[n] for why, counts in dropped.items() if counts[n]} if dropped else {}
        doubts += plausibility.doubts_of_flags(lost, edges[n + 1] - edges[n]) if lost else []
        yield Reading(curve, file, columns, lost, layout.archive, table.doubts + doubts)
    if ragged and ids is not None and layout.band is None:  # A star with no points is still a star.
        for name in ids.filter(pa.array(lengths == 0)).to_pylist():
            empty: dict[str, Any] = {role: values[:0] for role, values in arrays.items()}
            yield Reading(Curve(name or "?", **empty), file, columns, {}, layout.archive)


def _row_of_each_point(lengths: Array) -> Array:
    return np.repeat(np.arange(len(lengths)), lengths)


def _groups(
    table: Table, layout: ColumnLayout, stars: Array, lengths: Array, per_point: Callable[[str, Array], Array]
) -> _Groups:
    """Group the points by star and band. `stars` and `lengths` have a value for each row."""
    codes, bands = _bands(table, layout)
    column, ragged = layout.columns.get("band", ""), table.is_list(layout.columns[layout.brightness])
    if ragged and (len(bands) == 1 or not table.is_list(column)):  # Each row is a group already.
        rows = lengths.nonzero()[0]
        names = bands * len(rows) if len(bands) == 1 else [bands[code] for code in codes[rows].tolist()]
        return _Groups(slice(None), (lengths.cumsum() - lengths)[rows], rows, names)
    if len(bands) == 1 and len(stars) and not stars.any():
        return _Groups(slice(None), np.zeros(1, int), np.zeros(1, int), bands)
    group = np.multiply(np.repeat(stars, lengths) if ragged else stars, len(bands), dtype=int)
    group += per_point(column, codes) if len(bands) > 1 else 0
    order = np.argsort(group, kind="stable") if (group[1:] < group[:-1]).any() else slice(None)
    group = group[order]
    starts = np.flatnonzero(np.append(len(group) > 0, group[1:] != group[:-1]))
    firsts = starts if isinstance(order, slice) else order[starts]
    rows = lengths.cumsum().searchsorted(firsts, "right") if ragged else firsts
    return _Groups(order, starts, rows, [bands[n] for n in (group[starts] % len(bands)).tolist()])


def _kept(
    arrays: dict[str, Array], faults: dict[str, Array], groups: _Groups
) -> tuple[dict[str, Array], list[int], dict[str, list[int]]]:
    """Return the good points group by group, the edges between the groups, and how many each lost to each fault."""
    order, starts = groups.order, groups.starts
    if not faults:
        arrays = {role: values[order] for role, values in arrays.items()}
        return arrays, [*starts.tolist(), len(next(iter(arrays.values())))], {}
    dropped = {why: np.add.reduceat(mask[order], starts, dtype=int).tolist() for why, mask in faults.items()}
    keep = ~np.logical_or.reduce(list(faults.values()))[order]
    edges = [0, *np.add.reduceat(keep, starts, dtype=int).cumsum().tolist()]
    return {role: values[order][keep] for role, values in arrays.items()}, edges, dropped


def _curves(names: list[str], arrays: dict[str, Array], edges: list[int], facts: dict[str, list[Any]]) -> list[Curve]:
    curves, spans = list(map(Curve, names)), list(map(slice, edges, edges[1:]))
    cut = {role: [values[span] for span in spans] for role, values in arrays.items()}
    for role, values in (cut | facts).items():
        for curve, value in zip(curves, values, strict=True):
            setattr(curve, role, value)
    return curves


def _lengths(table: Table, column: str) -> Array:
    return list_lengths(table.columns[column])


def _without_uneven_rows(table: Table, layout: ColumnLayout, report: Callable[[str], None]) -> Table:
    """Report and leave out rows whose lists differ in length. Lists that are absent count as missing values."""
    expected = _lengths(table, layout.columns[layout.brightness])
    columns, even = dict(table.columns), np.ones(len(expected), bool)
    for column in (*layout.columns.values(), *(fault.column for fault in layout.faults)):
        if column != layout.columns.get("meta") and table.is_list(column):
            lengths = _lengths(table, column)
            even &= (lengths == expected) | (lengths == 0)
            if ((lengths == 0) & (expected > 0)).any():
                filled = [cell or [None] * n for cell, n in zip(columns[column].to_pylist(), expected, strict=True)]
                columns[column] = pa.array(filled, pa.large_list(columns[column].type.value_type))
    for row in np.flatnonzero(~even):
        star = columns[layout.columns["id"]][row] if "id" in layout.columns else f"row {row + 1}"
        report(f"star {star}: its lists differ in length")
    if not even.all():
        columns = {name: cells.filter(pa.array(even)) for name, cells in columns.items()}
    return Table(**{**vars(table), "columns": columns})


def _ids(table: Table, columns: dict[str, str], ragged: bool) -> Any:
    if "id" in columns and table.is_list(columns["id"]):
        return _id_of_each_row(table, columns) if ragged else None
    if "id" not in columns:
        return None
    ids = table.texts(columns["id"]).dictionary_encode()
    if not ragged and pc.any(pc.match_substring(ids.dictionary, " ")).as_py():
        ids = _spelled_alike(ids)
    return ids


def _id_of_each_row(table: Table, columns: dict[str, str]) -> Any:
    """Return each row's id, from a list that repeats it for each point. A list that numbers the points gives None."""
    texts, lengths = table.texts(columns["id"]), _lengths(table, columns["id"])
    firsts = texts.take(pa.array(lengths.cumsum() - lengths, mask=lengths == 0)).fill_null("")
    return firsts.dictionary_encode() if firsts.take(_row_of_each_point(lengths)).equals(texts) else None


def _spelled_alike(ids: Any) -> Any:
    """Give names that differ only in spaces and underscores the first one's spelling."""
    first: dict[tuple[str, ...], str] = {}
    usual = [first.setdefault(tuple(name.replace("_", " ").split()), name) for name in ids.dictionary.to_pylist()]
    return pa.array(usual).take(ids.indices).dictionary_encode()


def _stand_in_ids(table: Table, rows: Array, ragged: bool) -> list[str]:
    if ragged:
        raise ValueError("a table of whole stars needs an id column; name it with --id-column")
    return [str(table.facts.get("id") or legible(_name_and_band(table)[0]))] * len(rows)


def _name_and_band(table: Table) -> tuple[str, str | None]:
    """Return the star and the band that a file's path names, as in OGLE's ID.I.dat, or its folders I/ and V/."""
    if named := _BAND_IN_NAME.fullmatch(table.path.stem):
        return named[1] or named[3], named[2] or named[4]
    folder = table.path.absolute().parent.name
    return table.path.stem, folder if folder.lower() in BANDS else None


def _bands(table: Table, layout: ColumnLayout) -> tuple[Array, list[str | None]]:
    """Return the number of the band that each cell of any band column names, and the bands."""
    column = layout.columns.get("band")
    if layout.band is None and column:
        coded = table.texts(column).dictionary_encode()
        codes, is_fid = coded.dictionary.to_pylist(), plain(table.aliases.get(column, column)) in ("fid", "filterid")
        codes = [code.removesuffix(".0") for code in codes] if is_fid else codes
        is_ztfs = is_fid and not any(code.isdecimal() and code not in _ZTF_FILTER_IDS for code in codes)
        usual = layout.band_names or (_ZTF_FILTER_IDS if is_ztfs else _ZTF_BANDS)
        written = [usual.get(code, code) or None for code in codes]
        bands = list(dict.fromkeys(written)) or [None]
        plausibility.check_bands(table, column, bands)
        return np.array([bands.index(band) for band in written], int)[coded.indices.to_numpy()], bands
    return np.empty(0, int), [layout.band or table.facts.get("band") or _name_and_band(table)[1]]


def _star_facts(table: Table, columns: dict[str, str], groups: _Groups, ragged: bool) -> dict[str, list[Any]]:
    order, starts, rows, _ = groups
    facts: dict[str, list[Any]] = {}
    for role in ("period", "ra", "dec"):
        column = columns.get(role)
        if column is None or table.is_list(column):
            fact = table.facts.get(role)
            if not isinstance(fact, float | int | np.number):
                continue
            values = np.full(len(rows), float(fact))
        else:
            values = table.periods(column) if role == "period" else table.degrees(column, role == "ra")
            if role == "dec" and not ragged:
                plausibility.check_position(table, values[order], starts)
            values = values[rows] if ragged else _one_each(values[order], starts, column if role == "period" else None)
        sound = (
            (values > 0) & (values < np.inf) if role == "period" else np.abs(values) <= (360 if role == "ra" else 90)
        )
        facts[role] = np.where(sound, values, None).tolist()  # type: ignore[call-overload]
    if "meta" in columns:
        facts["meta"] = msgspec.to_builtins(table.columns[columns["meta"]].take(rows).to_pylist(), enc_hook=str)
    return facts


def _one_each(values: Array, starts: Array, must_agree: str | None) -> Array:
    """Return each star's value, from whichever of its rows give one."""
    if not len(starts):
        return values[:0]
    highest, lowest = np.fmax.reduceat(values, starts), np.fmin.reduceat(values, starts)
    if must_agree and (highest > lowest).any():
        raise ValueError(f"column {must_agree!r} gives one star several periods; is an id column missing?")
    return highest
