"""ATLAS's forced photometry, by its server's description of the output and its FAQ."""

from pcad_stream.readers.archives.archive import Archive, Columns, with_columns
from pcad_stream.readers.archives.layout import ColumnLayout, is_set, where

_FLAGS = {"err": is_set, "dujy": where(lambda error: error >= 10_000)}  # `err` is an error code.


def _layouts(columns: Columns) -> list[ColumnLayout]:
    """Read magnitudes if every flux is positive, and otherwise fluxes, since `m` is then negative and no magnitude."""
    is_negative = columns.table.numbers(columns["ujy"]) <= 0
    if columns.has("m dm") and not is_negative.any():
        return [columns.layout(band="f filter", mag="m", err="dm", flags=_FLAGS)]
    if is_negative.mean() > 0.1:
        columns.table.doubts.append("this is difference photometry, with no amplitude; ask ATLAS for reduced images")
    return [columns.layout(band="f filter", flux="ujy", err="dujy", flags=_FLAGS)]


ATLAS = Archive("atlas", with_columns("mjd ujy dujy"), _layouts)
