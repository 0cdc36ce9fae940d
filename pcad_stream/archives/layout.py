"""Deciding which column is which."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcad_stream.archives.names import BANDS, FLAGS, LIMITS, NAMES, plain, without_band
from pcad_stream.archives.options import ReadOptions
from pcad_stream.archives.table import MISSING, Table, booleans, is_text

_SDSS_STRIPE_82 = ["ra", "dec", *(band + part for band in "ugriz" for part in ("mjd", "mag", "err"))]


@dataclass
class Layout:
    """One set of brightness columns. A table with columns for each band has several."""

    columns: dict[str, str]
    band: str | None = None
    flags: list[str] = field(default_factory=list)
    limits: list[str] = field(default_factory=list)

    @property
    def brightness(self) -> str:
        return next(role for role in ("mag", "flux", "values") if role in self.columns)


def choose_layouts(table: Table, options: ReadOptions) -> list[Layout]:
    given = {role: find_column(table, name) for role, name in options.columns.items()}
    if not table.has_header and not given.keys() & {"mag", "flux"}:
        table.aliases = _guess_positions(table)
    names = plain_names(table)
    if single := _layout(table, names, names, given, options):
        return [single]
    layouts = []
    for band in BANDS:
        own = {rest: column for name, column in names.items() if (rest := without_band(name, band))}
        if layout := _layout(table, own, names | own, given, options):
            column = layout.columns[layout.brightness]
            layout.band = _band_as_written(band, column if table.has_header else band)
            layout.flags += [
                names[name] for name in names if re.fullmatch(f"(variability|photometry)flag{band}reject", name)
            ]
            layouts.append(layout)
    if not layouts:
        raise ValueError(f"no magnitude or flux among {_listed(table)}; name it with --mag-column or --flux-column")
    return layouts


def plain_names(table: Table) -> dict[str, str]:
    names: dict[str, str] = {}
    for column, name in [*((column, column) for column in table.columns), *table.aliases.items()]:
        taken = names.setdefault(plain(name), column)
        if column.startswith(f"{taken} (") and any(plain(name) in NAMES[role] for role in ("time", "mag", "period")):
            raise ValueError(f"two columns are named {taken!r}; rename one")
    return names


def find_column(table: Table, wanted: str) -> str:
    names = list(table.columns)
    matches = [name for name in names if name == wanted] or [name for name in names if name.lower() == wanted.lower()]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        matches.append(names[int(wanted) - 1])
    if not matches:
        raise ValueError(f"no column {wanted!r} among {_listed(table)}")
    return matches[0]


def best_column(table: Table, names: Mapping[str, str], role: str) -> str | None:
    """The best-named of those that are about as full as the fullest: archives leave whole columns empty."""
    candidates = [names[name] for name in NAMES[role] if name in names]
    if len(candidates) < 2:
        return next(iter(candidates), None)
    filled = [_filled(table, column) for column in candidates]
    enough = (0.9 if role == "time" else 0.3) * max(filled)  # One time does as well as another.
    return next(column for column, count in zip(candidates, filled, strict=True) if count >= enough)


def _layout(
    table: Table, own: Mapping[str, str], names: Mapping[str, str], given: Mapping[str, str], options: ReadOptions
) -> Layout | None:
    found = {role: best_column(table, names, role) for role in ("id", "band", "period", "ra", "dec", "meta")}
    brightness = _brightness(table, own, given)
    if not brightness:
        return None
    if "values" not in brightness:
        found |= _axis(table, names, given, bool(found["period"]) or "period" in given or options.supplies_periods)
    chosen = {role: column for role, column in {**found, **brightness, **given}.items() if column}
    flags, limits = ([names[name] for name in names if name in kind] for kind in (FLAGS, LIMITS))
    return Layout(chosen, None, flags, limits)


def _brightness(table: Table, names: Mapping[str, str], given: Mapping[str, str]) -> dict[str, str | None]:
    pairs = []
    for role in [role for role in ("mag", "flux") if role in given] or ["mag", "flux"]:
        if column := given.get(role) or best_column(table, names, role):
            stem = next((name for name in names if names[name] == column), "")
            twin = next((names[name] for name in (f"{stem}err", f"{stem}error", f"e{stem}") if name in names), None)
            if _filled(table, column):
                pairs.append({role: column, "err": twin or best_column(table, names, f"{role}_err")})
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
        raise ValueError(f"no time or phase among {_listed(table)}; name it with --time-column or --phase-column")
    return {"time": time}


def _guess_positions(table: Table) -> dict[str, str]:
    """Only the forms that cannot be anything else."""
    words = [name for name, cells in table.columns.items() if _is_words(cells)]
    numeric = [name for name in table.columns if name not in words]
    if len(numeric) == len(_SDSS_STRIPE_82) and not words:
        return dict(zip(numeric, _SDSS_STRIPE_82, strict=True))
    if len(numeric) in (2, 3):
        axis, mag, *err = (values[np.isfinite(values)] for values in map(table.numbers, numeric))
        if len(mag) and len(np.unique(axis)) > len(axis) / 2 and abs(np.median(mag)) < 35:
            folded = axis.min() >= 0 and axis.max() <= 1
            if not (err and len(err[0]) and not 0 <= np.median(err[0]) < 3):
                guess = dict(zip(numeric, ("phase" if folded else "time", "mag", "err"), strict=False))
                return guess | {name: "id" if name == "1" else "band" for name in words}
    raise ValueError(
        f"no header, and its {len(table.columns)} columns are not plainly time, magnitude and error; "
        "number them, as in --time-column 1 --flux-column 2 --err-column 3"
    )


def _is_words(cells: Any) -> bool:
    return bool(
        booleans(pc.match_substring_regex(cells[:50], r"^\s*[<>+-]?[.,]?\d[\d.,]*([eEdD][+-]?\d+)?\s*$")).mean() < 0.2
    )


def _filled(table: Table, column: str) -> int:
    cells = table.cells(column)
    if is_text(cells):
        return (
            len(cells)
            - cells.null_count
            - (pc.sum(pc.is_in(pc.utf8_lower(cells), pa.array(MISSING, cells.type))).as_py() or 0)
        )
    return len(cells) - (pc.sum(pc.is_null(cells, nan_is_null=True)).as_py() or 0)


def _band_as_written(band: str, column: str) -> str:
    if "transit" in column or band in ("bp", "rp"):  # Gaia's G is not the g of other surveys.
        return band.upper()
    written = re.search(f"^(?:e_)?({band})|({band})$", column, re.I)
    return (written[1] or written[2]) if written else band


def _listed(table: Table) -> str:
    names = list(table.columns)
    return "the columns " + ", ".join(name[:30] for name in names[:15]) + (", ..." if len(names) > 15 else "")
