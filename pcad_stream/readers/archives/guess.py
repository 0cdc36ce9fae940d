"""The general guess, for a table of no known archive. Where it is unsure it refuses, and names the flag."""

import re
from collections.abc import Mapping

from pcad_stream.readers.archives.calibration import on_one_zero_point, tell_of_rivals
from pcad_stream.readers.archives.headerless import guess_positions
from pcad_stream.readers.archives.layout import UPPER_LIMIT, ColumnLayout, Fault, error_of, is_set
from pcad_stream.readers.archives.values import fitting
from pcad_stream.readers.tables.columns import best_column, filled, listed, plain_names
from pcad_stream.readers.tables.names import BANDS, FLAGS, LIMITS, without_band
from pcad_stream.readers.tables.table import Table

_COORDINATES = {"y": "x", "z": "x", "b": "l"}  # Beside the second, the first may be no band.
_STEMS = {"time": "jd", "mag": "mag(nitude)?$|^mag", "flux": "flux"}
# These mark a column that only says something about a brightness.
_BESIDE = re.compile("err|unc|sig|dev|rms|lim|flag|sky|back|bkg|zero|zp|^[ed](mag|flux)|(mag|flux)e$|^e.mag")


def guess_layouts(table: Table, given: Mapping[str, str], has_period: bool) -> list[ColumnLayout]:
    if not table.has_header and not given.keys() & {"mag", "flux"}:
        table.aliases = guess_positions(table)
    names = plain_names(table)
    if single := _layout(table, names, names, given, has_period):
        return [single]
    layouts = []
    for band in BANDS:
        of_band = {rest: column for name, column in names.items() if (rest := without_band(name, band))}
        is_place = _COORDINATES.get(band) in names and of_band.get("mag") == names.get(band)
        if "mag" in of_band and (is_place or not fitting(table, "mag")(of_band["mag"])):
            del of_band["mag"]
        if layout := _layout(table, of_band, names | of_band, given, has_period):
            layout.band = _band_as_written(band, layout.columns[layout.brightness])
            layouts.append(layout)
    if layouts:
        return layouts
    for role in ("mag", "flux"):
        if (column := _only_one_like(table, names, role)) and (
            layout := _layout(table, names, names, {**given, role: column}, has_period)
        ):
            return [layout]
    raise ValueError(f"no magnitude or flux among {listed(table)}; name it with --mag-column or --flux-column")


def _only_one_like(table: Table, names: Mapping[str, str], role: str) -> str | None:
    """Return the only column whose name and values could be meant for a role, when none has a usual name for it."""
    named = {column for name, column in names.items() if re.search(_STEMS[role], name) and not _BESIDE.search(name)}
    match [column for column in named if filled(table, column) and fitting(table, role)(column)]:
        case [column]:
            table.doubts.append(f"column {column!r} is read as the {role}, as no other could be; see --{role}-column")
            return column
    return None


def _layout(
    table: Table, of_band: Mapping[str, str], names: Mapping[str, str], given: Mapping[str, str], has_period: bool
) -> ColumnLayout | None:
    brightness = _brightness(table, of_band, given)
    if not brightness:
        return None
    found = {role: _best(table, names, role) for role in ("id", "band", "period", "ra", "dec", "meta")}
    if "values" not in brightness:
        found |= _axis(table, names, given, bool(found["period"]) or has_period)
    chosen = {role: column for role, column in {**found, **brightness, **given}.items() if column}
    tell_of_rivals(table, of_band, {role: column for role, column in chosen.items() if role not in given})
    chosen |= on_one_zero_point(table, names, chosen)
    faults = [Fault(names[name], is_set, UPPER_LIMIT) for name in names if name in LIMITS]
    return ColumnLayout(chosen, None, faults + [Fault(names[name], is_set) for name in names if name in FLAGS])


def _best(table: Table, names: Mapping[str, str], role: str) -> str | None:
    return best_column(table, names, role, fits=fitting(table, role))


def _brightness(table: Table, names: Mapping[str, str], given: Mapping[str, str]) -> dict[str, str | None]:
    choices = []
    for role in [role for role in ("mag", "flux") if role in given] or ["mag", "flux"]:
        if (column := given.get(role) or _best(table, names, role)) and filled(table, column):
            choices.append((role, column, error_of(column, names) or _best(table, names, f"{role}_err")))
    if not choices:
        return {"values": names["values"]} if "values" in names else {}
    # Magnitudes are preferred, unless only the flux fits its name, or has errors.
    if len(choices) > 1:
        choices.sort(key=lambda choice: (not fitting(table, choice[0])(choice[1]), not choice[2]))
    role, column, error = choices[0]
    return {role: column, "err": error}


def _axis(table: Table, names: Mapping[str, str], given: Mapping[str, str], has_period: bool) -> dict[str, str | None]:
    if given.keys() & {"time", "phase"}:
        return {}
    time, phase = _best(table, names, "time"), _best(table, names, "phase")
    if phase and not (time and (has_period or not fitting(table, "phase")(phase))):
        return {"phase": phase}
    if not (time := time or _only_one_like(table, names, "time")):
        raise ValueError(f"no time or phase among {listed(table)}; name it with --time-column or --phase-column")
    return {"time": time}


def _band_as_written(band: str, column: str) -> str:
    if "transit" in column or band in ("bp", "rp"):  # Gaia's G is not the g of other surveys.
        return band.upper()
    written = re.search(f"^(?:e_)?({band})|({band})$", column, re.I)
    return (written[1] or written[2]) if written else band
