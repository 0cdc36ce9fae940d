"""The general guess, for a table of no known archive. Where it is unsure it refuses, and names the flag."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcad_stream.archives.layout import UPPER_LIMIT, Fault, Layout, error_of, is_set
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.tables.columns import best_column, filled, listed, plain_names
from pcad_stream.tables.names import BANDS, FLAGS, LIMITS, without_band
from pcad_stream.tables.table import MISSING, Table, booleans

_NUMBER = r"^\s*[<>+-]?[.,]?\d[\d.,]*([eEdD][+-]?\d+)?:?\s*$"
_MOST_BANDS = 12


def guess_layouts(table: Table, given: Mapping[str, str], has_period: bool) -> list[Layout]:
    if not table.has_header and not given.keys() & {"mag", "flux"}:
        table.aliases = _guess_positions(table)
    names = plain_names(table)
    if single := _layout(table, names, names, given, has_period):
        return [single]
    layouts = []
    for band in BANDS:
        own = {rest: column for name, column in names.items() if (rest := without_band(name, band))}
        if layout := _layout(table, own, names | own, given, has_period):
            layout.band = _band_as_written(band, layout.columns[layout.brightness])
            layouts.append(layout)
    if not layouts:
        raise ValueError(f"no magnitude or flux among {listed(table)}; name it with --mag-column or --flux-column")
    return layouts


def _layout(
    table: Table, own: Mapping[str, str], names: Mapping[str, str], given: Mapping[str, str], has_period: bool
) -> Layout | None:
    found = {role: best_column(table, names, role) for role in ("id", "band", "period", "ra", "dec", "meta")}
    brightness = _brightness(table, own, given)
    if not brightness:
        return None
    if "values" not in brightness:
        found |= _axis(table, names, given, bool(found["period"]) or has_period)
    chosen = {role: column for role, column in {**found, **brightness, **given}.items() if column}
    faults = [Fault(names[name], is_set, UPPER_LIMIT) for name in names if name in LIMITS]
    return Layout(chosen, None, faults + [Fault(names[name], is_set) for name in names if name in FLAGS])


def _brightness(table: Table, names: Mapping[str, str], given: Mapping[str, str]) -> dict[str, str | None]:
    pairs = []
    for role in [role for role in ("mag", "flux") if role in given] or ["mag", "flux"]:
        column = given.get(role) or best_column(table, names, role)
        if column and filled(table, column):
            pairs.append({role: column, "err": error_of(column, names) or best_column(table, names, f"{role}_err")})
    # Magnitudes are preferred, unless only the flux has errors.
    with_errors = [pair for pair in pairs if pair["err"]]
    return next(iter(with_errors + pairs), {"values": names["values"]} if "values" in names else {})


def _axis(table: Table, names: Mapping[str, str], given: Mapping[str, str], has_period: bool) -> dict[str, str | None]:
    if given.keys() & {"time", "phase"}:
        return {}
    time, phase = best_column(table, names, "time"), best_column(table, names, "phase")
    if phase and not (time and (has_period or pc.count_distinct(table.cells(phase)).as_py() < 3)):
        return {"phase": phase}
    if not time:
        raise ValueError(f"no time or phase among {listed(table)}; name it with --time-column or --phase-column")
    return {"time": time}


def _guess_positions(table: Table) -> dict[str, str]:
    """Only the forms that cannot be anything else."""
    used = [name for name in table.columns if filled(table, name)]
    words = [name for name in used if not table.is_all_numbers(name) and _is_words(table.columns[name])]
    numeric = [name for name in used if name not in words]
    bands = [name for name in words if name != "1"]
    unsure = ValueError(
        f"no header, and its {len(table.columns)} columns are not plainly time, magnitude and error; "
        "number them, as in --time-column 1 --flux-column 2 --err-column 3"
    )
    if len(numeric) not in (2, 3) or len(bands) > 1:
        raise unsure
    axis, mag, *err = (np.sort(values[np.isfinite(values)]) for values in map(table.numbers, numeric))
    distinct = len(axis) and 1 + np.count_nonzero(axis[1:] != axis[:-1])
    if not (len(mag) and distinct > len(axis) / 2 and abs(_middle(mag)) < 35):
        raise unsure
    if (err and len(err[0]) and not 0 <= _middle(err[0]) < 3) or _has_too_many(table, bands):
        raise unsure
    if abs(_middle(mag) - 1) < 0.05:
        flags = f"--time-column {numeric[0]} with --flux-column {numeric[1]} or --mag-column {numeric[1]}"
        raise ValueError(f"no header, and column {numeric[1]} is near 1, like a normalised flux; say {flags}")
    folded = axis[0] >= 0 and axis[-1] <= 1
    guess = dict(zip(numeric, ("phase" if folded else "time", "mag", "err"), strict=False))
    return guess | {name: "id" if name == "1" else "band" for name in words}


def _middle(ordered: Array) -> float:
    return (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def _has_too_many(table: Table, bands: list[str]) -> bool:
    return any(pc.count_distinct(table.columns[name]).as_py() > _MOST_BANDS for name in bands)


def _is_words(cells: Any) -> bool:
    written = cells.filter(pc.invert(pc.is_in(pc.utf8_lower(cells), pa.array(MISSING, cells.type))))[:50]
    return bool(booleans(pc.match_substring_regex(written, _NUMBER)).mean() < 0.2)


def _band_as_written(band: str, column: str) -> str:
    if "transit" in column or band in ("bp", "rp"):  # Gaia's G is not the g of other surveys.
        return band.upper()
    written = re.search(f"^(?:e_)?({band})|({band})$", column, re.I)
    return (written[1] or written[2]) if written else band
