"""Checking that what was read makes sense. A misreading that no error shows would give wrong results in silence."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow.compute as pc

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve
from pcad_stream.readers.archives import values
from pcad_stream.readers.archives.layout import ColumnLayout, Fault
from pcad_stream.readers.archives.options import Reading
from pcad_stream.readers.tables.names import plain
from pcad_stream.readers.tables.table import Table

_FAR_FROM_ZERO = 10.0  # In magnitudes, on each side.
_MOST_REPEATED = 0.3
_FEWEST_POINTS = 10  # With fewer, a share means nothing.
_MOST_NUMBERED_BANDS = 12
SAME_STAR_DEGREES = 30 / 3600
_GRADES = ("quality", "qualityflag", "grade", "flag", "flags")
_NOT_OF_A_STAR = re.compile("ccd|cam|field|frame|exp|prog|obs|filt|band|chip|tile|image|visit|night|tel|^..?id$")
_SHOWN = 20
_UNIX_UNITS, _UNIX_MJD = {"seconds": 1.0, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}, 40_587


def check_bands(table: Table, column: str | None, bands: Sequence[str | None]) -> None:
    numbers = [band for band in bands if band and re.fullmatch(r"[-+.\d]+", band)]
    if len(numbers) > _MOST_NUMBERED_BANDS:
        raise ValueError(f"column {column!r} holds numbers like {numbers[0]}, not bands; name those with --band-column")
    if numbers:
        table.doubts.append(f"the bands in column {column!r} are numbers; if they are no bands, see --band-column")


def check_values(table: Table, columns: dict[str, str], arrays: dict[str, Array], given: Collection[str]) -> None:
    """Mend or refuse values that cannot be right. For the roles that the user has `given`, only warn."""

    def holds(role: str, objection: str) -> str:
        return f"column {columns[role]!r} holds {objection}"

    if "mag" in arrays and (objection := values.against_mag(arrays["mag"])):
        problem = f"{holds('mag', objection)}; see --flux-column and --mag-column"
        if "mag" not in given:
            raise ValueError(problem)
        table.doubts.append(problem)
    if "time" in arrays and (objection := values.against_time(arrays["time"])):
        typical = values.middle(arrays["time"])
        if unit := next((unit for unit, per in _UNIX_UNITS.items() if 3e8 < typical / per < 4e9), None):
            arrays["time"] = arrays["time"] / (86400 * _UNIX_UNITS[unit]) + _UNIX_MJD
            table.doubts.append(f"{holds('time', objection)}; they are read as Unix time, in {unit}")
        elif typical > values.LATEST_DAY and "time" not in given:
            raise ValueError(f"{holds('time', objection)}; name its unit, as in 'time (s)', or see --time-column")
        else:
            table.doubts.append(f"{holds('time', objection)}; see --time-column and --phase-column")
    if "phase" in arrays and "phase" not in given and (objection := values.against_phase(arrays["phase"])):
        table.doubts.append(f"{holds('phase', objection)}; see --time-column and --phase-column")
    errors, brightness = arrays.get("err"), arrays.get("mag", arrays.get("flux"))
    if errors is None or brightness is None:
        return
    if (errors == 0).any() and not (np.nan_to_num(errors) != 0).any():  # A code, or a placeholder.
        table.doubts.append(f"the errors in column {columns.pop('err')!r} are all zero, and unused; see --err-column")
        del arrays["err"]
    elif objection := values.against_error(errors, brightness, "mag" in arrays):
        table.doubts.append(holds("err", objection) + ("" if "err" in given else "; it is unused; see --err-column"))
        if "err" not in given:
            del arrays["err"], columns["err"]


def names_no_stars(table: Table, columns: Mapping[str, str], ids: Any, arrays: Mapping[str, Array]) -> bool:
    """Return whether a guessed column of ids only numbers or counts the points.

    `ids` are its dictionary-encoded cells.
    """
    if len(ids.dictionary) == len(ids) > 4:
        return True
    column, axis = columns["id"], arrays.get("time", arrays.get("phase"))
    if plain(column).endswith("id") or axis is None or not pc.all(pc.utf8_is_decimal(ids.dictionary)).as_py():
        return False
    if objection := values.against_id(ids.indices.to_numpy(), axis, arrays.get("mag", arrays.get("flux", axis))):
        table.doubts.append(f"it is read as one star, since column {column!r} holds {objection}; see --id-column")
    return bool(objection)


def check_ids(table: Table, columns: Mapping[str, str]) -> None:
    """Warn if a table is taken for one star, but a column that was passed over might tell several apart."""
    for name, cells in table.columns.items():
        is_unused_id = plain(name).endswith("id") and name not in columns.values()
        if not is_unused_id or table.is_list(name) or _NOT_OF_A_STAR.search(plain(name)):
            continue
        if 1 < pc.count_distinct(cells).as_py() <= len(cells) / _FEWEST_POINTS:
            table.doubts.append(f"it is read as one star, but column {name!r} may name several; see --id-column")


def check_position(table: Table, dec: Array, starts: Array) -> None:
    """Warn if one star's points lie far apart. `dec` has a value for each point, in the order of the stars."""
    if len(starts) and (np.fmax.reduceat(dec, starts) - np.fmin.reduceat(dec, starts) > SAME_STAR_DEGREES).any():
        table.doubts.append("the points of one star lie over 30 arcseconds apart; if they are several, see --id-column")


def is_grade(table: Table, layout: ColumnLayout, fault: Fault, stars: Array, lengths: Array) -> bool:
    """Return whether a guessed flag is the same for all of each star's points, and so grades the star."""
    if layout.archive or fault.why or plain(fault.column) not in _GRADES or lengths.sum() < _FEWEST_POINTS:
        return False
    star_of = np.repeat(stars, lengths)
    marks = pc.dictionary_encode(table.cells(fault.column), null_encoding="encode").indices.to_numpy()
    if len(marks) == len(star_of):
        mark_of_star = np.zeros(star_of.max() + 1, marks.dtype)
        mark_of_star[star_of] = marks
        if (marks != mark_of_star[star_of]).any() or len(star_of) < 2 * np.count_nonzero(np.bincount(star_of)):
            return False
    if fault.test(table, fault.column).any():
        table.doubts.append(f"column {fault.column!r} is the same for all of a star's points, so it drops none")
    return True


def suspects(arrays: Mapping[str, Array], edges: Sequence[int], is_guess: bool) -> list[bool]:
    """Return whether each curve is worth a look by `doubts_of`. This is found for all of them at once."""

    def count(marks: Array) -> Array:
        running = marks.nonzero()[0].searchsorted(edges)
        return running[1:] - running[:-1]

    found = np.zeros(len(edges) - 1, bool)
    if "mag" in arrays:
        found |= count(arrays["mag"] < -_FAR_FROM_ZERO) > 0
    if is_guess and "time" in arrays:
        times = arrays["time"].copy()
        for begin, end in pairwise(edges):
            times[begin:end].sort()
        found |= count(times[1:] == times[:-1]) >= _MOST_REPEATED * np.subtract(edges[1:], edges[:-1]) - 1
    return found.tolist()


def doubts_of(curve: Curve, is_guess: bool) -> list[str]:
    """Return the warnings about a curve. Raises ValueError if it cannot be what it is taken for."""
    doubts = []
    if curve.mag is not None:
        minority = min((curve.mag < -_FAR_FROM_ZERO).sum(), (curve.mag > _FAR_FROM_ZERO).sum())
        problem = "its magnitudes lie far to both sides of zero; if they are fluxes or signed, see --flux-column"
        if minority >= 3:
            raise ValueError(problem)
        doubts += [problem] * bool(minority)
    times = curve.time if is_guess and curve.time is not None else ()
    if len(times) >= _FEWEST_POINTS and len(np.unique(times)) < (1 - _MOST_REPEATED) * len(times):
        doubts.append("the same times repeat, as if stars or bands had merged; see --id-column and --band-column")
    return doubts


def doubts_of_flags(dropped: Mapping[str, int], kept: int) -> list[str]:
    flagged = {why: count for why, count in dropped.items() if why.startswith("flagged")}
    if sum(flagged.values()) <= max(kept, _FEWEST_POINTS - kept):
        return []
    return [f"most points are dropped as {max(flagged, key=flagged.__getitem__)}; see --keep-flagged"]


class Warnings:
    """Tells each doubt the first time that it comes, and at the end how often it came."""

    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell = tell
        self._counts: Counter[str] = Counter()

    def see(self, reading: Reading) -> None:
        for doubt in reading.doubts:
            self._counts[doubt] += 1
            if self._counts[doubt] == 1 and len(self._counts) <= _SHOWN:
                self._tell(f"{reading.file}: {reading.curve.id}: {doubt}")

    def end(self) -> None:
        for doubt, count in list(self._counts.items())[:_SHOWN]:
            if count > 1:
                self._tell(f"for {count:,} curves in all: {doubt}")
        if len(self._counts) > _SHOWN:
            self._tell(f"and {len(self._counts) - _SHOWN:,} more; `pcad inspect --json` has them all")
