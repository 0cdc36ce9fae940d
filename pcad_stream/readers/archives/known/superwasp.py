"""SuperWASP's first release, as FITS or as the NASA Exoplanet Archive's tables, by that archive's description."""

from pcad_stream.readers.archives.archive import Archive, Columns, with_columns
from pcad_stream.readers.archives.layout import ColumnLayout

_JD_REF = 2_453_005.5


def _layouts(columns: Columns) -> list[ColumnLayout]:
    """Read `TAMFLUX2`, the corrected flux. `FLAG` marks no fault: it is 32 where the correction was made."""
    time = "hjd"
    if not columns.has(time):  # `TMID` is in seconds.
        time = columns.add("TMID in days", _JD_REF + columns.table.numbers(columns["tmid"]) / 86400, "tmid")
    layout = columns.layout(flux="tamflux2", err="tamflux2err")
    layout.columns["time"] = columns[time]
    return [layout]


SUPERWASP = Archive("superwasp", with_columns("tmid|hjd tamflux2"), _layouts)
