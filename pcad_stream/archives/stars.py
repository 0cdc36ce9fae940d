"""From a table to one curve for each star and band, without its bad points."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcad_stream.archives.layout import Layout, plain_names
from pcad_stream.archives.names import BANDS, GOOD_MARKS, plain
from pcad_stream.archives.options import Reading, ReadOptions
from pcad_stream.archives.paths import bare
from pcad_stream.archives.table import MISSING, Table, booleans, is_text
from pcad_stream.method.arrays import Array
from pcad_stream.method.curve import ARRAY_FIELDS, Curve

_SENTINELS = np.array(
    [29.999, 99, 99.9, 99.99, 99.999, 99.9999, 100, 999, 999.9, 999.99, 999.999, 9999, 9999.99, 99999]
)
_ZTF_BANDS = {"zg": "g", "zr": "r", "zi": "i", "ZTF_g": "g", "ZTF_r": "r", "ZTF_i": "i"}
_ZTF_FILTER_IDS = {"1": "g", "2": "r", "3": "i"}


def split_stars(
    table: Table, layout: Layout, path: Path, options: ReadOptions, report: Callable[[str], None]
) -> Iterator[Reading]:
    columns, lead = dict(layout.columns), layout.columns[layout.brightness]
    ragged = table.is_list(lead)
    if ragged:
        table = _without_uneven_rows(table, layout, report)
    row_of = np.repeat(np.arange(len(table.columns[lead])), _lengths(table, lead) if ragged else 1)

    def per_point(column: str, values: Array) -> Array:
        return values if table.is_list(column) == ragged else values[row_of]

    arrays = {
        role: per_point(column, table.days(column) if role == "time" else table.numbers(column))
        for role, column in columns.items()
        if role in ARRAY_FIELDS
    }
    faults = _faults(table, layout, arrays, options.keep_flagged, per_point)
    ids = _ids(table, columns, ragged, "id" in options.columns)
    band_codes, bands = _bands(table, layout, path, per_point)
    group = (row_of if ragged else 0 if ids is None else ids.indices.to_numpy().astype(int)) * len(bands)
    group = np.broadcast_to(group + band_codes, row_of.shape)
    order = np.argsort(group, kind="stable") if (np.diff(group) < 0).any() else slice(None)
    starts = np.flatnonzero(np.diff(group[order], prepend=-1))
    dropped = {why: np.add.reduceat(mask[order], starts, dtype=int).tolist() for why, mask in faults.items()}
    keep = ~np.logical_or.reduce([np.zeros(len(row_of), bool), *faults.values()])[order]
    ends = np.cumsum(np.add.reduceat(keep, starts, dtype=int)).tolist() if len(starts) else []
    arrays = {role: values[order][keep] if faults else values[order] for role, values in arrays.items()}
    rows = row_of[order][starts]
    facts = _star_facts(table, columns, rows, ragged, order, starts)
    names = ids.take(rows).to_pylist() if ids is not None else _stand_in_ids(table, path, rows, ragged)
    codes, file = (group[order][starts] % len(bands)).tolist(), str(path)
    for n, (name, begin, end) in enumerate(zip(names, [0, *ends], ends, strict=False)):
        if not name:
            report(f"data row {rows[n] + 1} has no id")
            continue
        curve = Curve(name, band=bands[codes[n]])
        for role, values in arrays.items():
            setattr(curve, role, values[begin:end])
        for role, known in facts.items():
            setattr(curve, role, known[n])
        yield Reading(curve, file, columns, {why: counts[n] for why, counts in dropped.items() if counts[n]})
    if ragged and ids is not None and layout.band is None:  # A star with no points is still a star.
        for name in ids.filter(pa.array(_lengths(table, lead) == 0)).to_pylist():
            empty: dict[str, Any] = {role: values[:0] for role, values in arrays.items()}
            yield Reading(Curve(name or "?", **empty), file, columns, {})


def _lengths(table: Table, column: str) -> Array:
    return pc.fill_null(pc.list_value_length(table.columns[column]), 0).to_numpy()


def _without_uneven_rows(table: Table, layout: Layout, report: Callable[[str], None]) -> Table:
    """Report and leave out rows whose lists differ in length. Lists that are absent count as missing values."""
    expected = _lengths(table, layout.columns[layout.brightness])
    columns, even = dict(table.columns), np.ones(len(expected), bool)
    for column in (*layout.columns.values(), *layout.flags, *layout.limits):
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


def _is_sentinel(values: Array) -> Array:
    found = np.abs(values) > _SENTINELS[0] - 1e-3
    rows = np.flatnonzero(found)
    size = np.abs(values[rows])
    nearest = _SENTINELS[np.searchsorted(_SENTINELS, size * (1 - 2e-7)).clip(max=len(_SENTINELS) - 1)]
    found[rows] = np.abs(size / nearest - 1) < 2e-7  # The precision of float32.
    return found


def _faults(
    table: Table, layout: Layout, arrays: dict[str, Array], keep_flagged: bool, per_point: Callable[[str, Array], Array]
) -> dict[str, Array]:
    """Masks of the points to drop. Each point is counted under its first fault only."""
    role = layout.brightness
    if role == "values":  # Dropping one would shift the rest.
        return {}
    column, brightness, axis = layout.columns[role], arrays[role], arrays.get("time", arrays.get("phase"))
    assert axis is not None
    masks = [("upper limit", per_point(name, _is_set(table, name))) for name in layout.limits]
    if (limits := table.limits(column)) is not None:
        masks.append(("upper limit", limits))
    # 99.99 can be a real flux or time, but not a magnitude or its error.
    sentinel = _is_sentinel(brightness if role == "mag" else np.minimum(brightness, 0))
    if (axis < 0).any():
        sentinel |= _is_sentinel(np.minimum(axis, 0)) & (axis < -99.5)
    if "err" in arrays:
        no_error = _is_sentinel(arrays["err"]) & (arrays["err"] > 0)
        sentinel |= no_error if role == "mag" else no_error & _is_sentinel(brightness)
    masks += [("missing value", ~(np.isfinite(brightness) & np.isfinite(axis))), ("sentinel value", sentinel)]
    if not keep_flagged:
        masks += [(f"flagged in {name}", per_point(name, _is_set(table, name))) for name in layout.flags]
    faults: dict[str, Array] = {}
    counted = np.zeros(len(brightness), bool)
    for why, mask in masks:
        if (fresh := mask & ~counted).any():
            faults[why] = faults.get(why, False) | fresh
            counted |= fresh
    return faults


def _is_set(table: Table, column: str) -> Array:
    cells = table.cells(column)
    if not is_text(cells):
        return np.nan_to_num(table.numbers(column)) != 0
    marks = pc.utf8_lower(pc.utf8_trim_whitespace(pc.fill_null(pc.cast(cells, pa.string()), "")))
    good = [*MISSING, "false", "f", "no", "n", "ok", "good", *GOOD_MARKS.get(plain(column), ())]
    return ~booleans(pc.or_(pc.is_in(marks, pa.array(good)), pc.match_substring_regex(marks, r"^(0x)?0*[.,]?0*$")))


def _ids(table: Table, columns: dict[str, str], ragged: bool, insisted: bool) -> Any:
    if "id" not in columns or table.is_list(columns["id"]):
        columns.pop("id", None)
        return None
    texts = table.texts(columns["id"])
    if plain(columns["id"]) == "starname":  # AAVSO's observers type it in any case.
        texts = pc.replace_substring_regex(pc.utf8_upper(texts), r"\s+", " ")
    ids = texts.dictionary_encode()
    if not ragged and not insisted and len(ids.dictionary) == len(ids) > 4:  # It numbers the points, not the stars.
        del columns["id"]
        return None
    return ids


def _stand_in_ids(table: Table, path: Path, rows: Array, ragged: bool) -> list[str]:
    if ragged:
        raise ValueError("a table of whole stars needs an id column; name it with --id-column")
    return [str(table.facts.get("id") or bare(path).stem)] * len(rows)


def _bands(
    table: Table, layout: Layout, path: Path, per_point: Callable[[str, Array], Array]
) -> tuple[Array | int, list[str | None]]:
    column, camera = layout.columns.get("band"), plain_names(table).get("camera")
    if layout.band is None and column:
        coded = table.texts(column).dictionary_encode()
        usual = _ZTF_FILTER_IDS if plain(table.aliases.get(column, column)) in ("fid", "filterid") else _ZTF_BANDS
        written = [usual.get(band, band) or None for band in coded.dictionary.to_pylist()]
        bands = list(dict.fromkeys(written)) or [None]
        return per_point(
            column, np.array([bands.index(band) for band in written], int)[coded.indices.to_numpy()]
        ), bands
    if layout.band is None and camera:  # Older ASAS-SN files tell V from g only by the camera.
        is_v, is_g = (booleans(pc.match_substring_regex(table.texts(camera), c)) for c in ("^b[a-h]$", "^b[i-zA-Z]$"))
        if is_v.any() and is_g.any():
            return per_point(camera, is_g.astype(int)), ["V", "g"]
    in_name = re.search(r"\.([BR])\.mjd$", bare(path).name)  # MACHO.
    folder = path.absolute().parent.name  # OGLE's I/ and V/.
    return 0, [
        layout.band
        or table.facts.get("band")
        or (in_name[1] if in_name else folder if folder.lower() in BANDS else None)
    ]


def _star_facts(
    table: Table, columns: dict[str, str], rows: Array, ragged: bool, order: Any, starts: Array
) -> dict[str, list[Any]]:
    facts: dict[str, list[Any]] = {}
    for role in ("period", "ra", "dec"):
        column = columns.get(role)
        if column is None or table.is_list(column):
            fact = table.facts.get(role)
            values = np.full(len(rows), float(fact) if isinstance(fact, float | int | np.number) else np.nan)
        else:
            values = table.days(column) if role == "period" else table.degrees(column, role == "ra")
            values = values[rows] if ragged else _one_each(values[order], starts, column if role == "period" else None)
        sound = (
            (values > 0) & (values < np.inf) if role == "period" else np.abs(values) <= (360 if role == "ra" else 90)
        )
        facts[role] = np.where(sound, values, None).tolist()  # type: ignore[call-overload]
    if "meta" in columns:
        facts["meta"] = msgspec.to_builtins(table.columns[columns["meta"]].take(rows).to_pylist(), enc_hook=str)
    return facts


def _one_each(values: Array, starts: Array, must_agree: str | None) -> Array:
    """Each star's value, from whichever of its rows give one."""
    if not len(starts):
        return values[:0]
    highest, lowest = np.fmax.reduceat(values, starts), np.fmin.reduceat(values, starts)
    if must_agree and (highest > lowest).any():
        raise ValueError(f"column {must_agree!r} gives one star several periods; is an id column missing?")
    return highest
