"""EROS, MACHO and OGLE, by the files that they serve: one a star."""

import re

from pcad_stream.readers.archives.archive import Archive, Columns, with_columns
from pcad_stream.readers.archives.layout import ColumnLayout, where


def _eros(columns: Columns) -> list[ColumnLayout]:
    layouts = []
    for band in "RB":
        mag, error = f"mag{band.lower()}", f"ermag{band.lower()}"
        faults = {error: ("sentinel value", where(lambda error: error > 9.99))}
        layouts.append(columns.layout(mag=mag, err=error, in_band=band, faults=faults))
    return layouts


def _macho(columns: Columns) -> list[ColumnLayout]:
    band = re.search(r"\.([BR])\.mjd$", columns.table.path.name)
    return [columns.layout(mag="mag", err="err", in_band=band and band[1])]


def _ogle(columns: Columns) -> list[ColumnLayout]:
    """Read OGLE's three columns. The band comes later, from the folder's name."""
    return [columns.layout(time="hjd 1", mag="mag 2", err="err 3")]


def _is_ogle(columns: Columns) -> bool:
    return columns.table.path.name.startswith("OGLE-") and list(columns.names) == ["1", "2", "3"]


EROS = Archive("eros", with_columns("magr ermagr magb ermagb"), _eros)
MACHO = Archive("macho", lambda columns: columns.table.path.suffix == ".mjd" and columns.has("mjd mag"), _macho)
OGLE = Archive("ogle", _is_ogle, _ogle)
