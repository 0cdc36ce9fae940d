"""Signs, in the columns beside it, that a guessed brightness is not the calibrated one."""

import re
from collections.abc import Mapping

import numpy as np

from pcad_stream.readers.archives.values import fitting
from pcad_stream.readers.tables.names import NAMES
from pcad_stream.readers.tables.table import Table

_RIVAL = r"(corr|cal|detrend)[a-z]*{0}|{0}(auto|psf)?(corr(ected)?|cal|calib(rated)?|detrended)|rel{0}t\d+"
_ZERO_POINT = 25


def tell_of_rivals(table: Table, names: Mapping[str, str], guessed: Mapping[str, str]) -> None:
    role = "mag" if "mag" in guessed else "flux"
    if not (column := guessed.get(role)):
        return
    if "isdiffpos" in names:
        table.doubts.append(f"beside isdiffpos, {column!r} may be only a difference; see --{role}-column")
    for name, other in names.items():
        is_rival = other != column and (name in NAMES[role] or re.fullmatch(_RIVAL.format(role), name))
        if is_rival and table.is_list(other) == table.is_list(column) and fitting(table, role)(other):
            read, others = table.numbers(column), table.numbers(other)
            if len(read) == len(others) and (np.abs(read - others) > 1e-4 * np.abs(read)).any():
                table.doubts.append(f"column {column!r} is read, but {other!r} could serve too; see --{role}-column")


def on_one_zero_point(table: Table, names: Mapping[str, str], chosen: Mapping[str, str]) -> dict[str, str]:
    """Add columns of flux and error on one zero point, and return them by role, or nothing if that is not needed.

    With a magnitude system beside it, `zp` scales each flux, as in sncosmo and SkyPortal. Alone, it may not.
    """
    column = next((names[name] for name in ("zp", "zeropoint", "magzp", "zpt") if name in names), None)
    if not (column and "flux" in chosen and fitting(table, "flux")(column)):
        return {}
    points = table.numbers(column)
    if np.nanmax(points) - np.nanmin(points) < 1e-3 or len(points) != len(table.cells(chosen["flux"])):
        return {}
    if not names.keys() & {"magsys", "zpsys"}:
        table.doubts.append(f"column {column!r} gives several zero points, and the fluxes are not brought to one")
        return {}
    scale = 10 ** (0.4 * (_ZERO_POINT - points))
    scaled = {role: name for role, name in chosen.items() if role in ("flux", "err")}
    return {
        role: table.add(f"{name} at zp {_ZERO_POINT}", table.numbers(name) * scale, name)
        for role, name in scaled.items()
    }
