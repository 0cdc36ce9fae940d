"""The roles of columns that have no names."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.readers.archives.values import against_mag
from pcad_stream.readers.tables.columns import filled
from pcad_stream.readers.tables.table import MISSING, Table, booleans

_NUMBER = r"^\s*[<>+-]?[.,]?\d[\d.,]*([eEdD][+-]?\d+)?:?\s*$"
_MOST_BANDS = 12
_LARGEST_ERROR = 0.5  # In magnitudes.


def guess_positions(table: Table) -> dict[str, str]:
    """Return the role of each column, or raise ValueError unless the table can be read in only one way."""
    used = [name for name in table.columns if filled(table, name)]
    words = [name for name in used if not table.is_all_numbers(name) and _is_words(table.columns[name])]
    numeric = [name for name in used if name not in words]
    bands = [name for name in words if name != "1"]
    brightness = "mag" if numeric[1:] and not against_mag(table.numbers(numeric[1])) else "flux"
    unsure = ValueError(
        f"no header, and its {len(table.columns)} columns are not plainly time, magnitude and error; "
        f"number them, as in --time-column 1 --{brightness}-column 2 --err-column 3"
    )
    if further := numeric[3:]:  # Among many columns, a few letters may as well be a grade as a band.
        if any(not _has_too_many(table, [name]) for name in bands):
            raise unsure
        numeric, words, bands = numeric[:3], [name for name in words if name == "1"], []
    if len(numeric) < 2 or len(bands) > 1:
        raise unsure
    axis, mag, *err = (np.sort(values[np.isfinite(values)]) for values in map(table.numbers, numeric))
    distinct = len(axis) and 1 + np.count_nonzero(axis[1:] != axis[:-1])
    if not (len(mag) and distinct > len(axis) / 2 and brightness == "mag"):
        raise unsure
    if (err and len(err[0]) and not 0 <= _middle(err[0]) < 3) or _has_too_many(table, bands):
        raise unsure
    if further:
        # A row's number, an airmass or a second magnitude could stand in these places too.
        if not ((axis % 1).any() and len(err[0]) and 0 < _middle(err[0]) < min(_LARGEST_ERROR, abs(_middle(mag)) / 10)):
            raise unsure
        table.doubts.append(
            f"no header; columns {', '.join(numeric)} are read as time, magnitude and error, and no more"
        )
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
