"""Recognise the archive, then read by its description. The user's own choice of columns comes first."""

from collections.abc import Mapping
from dataclasses import replace

from pcad_stream.errors import UserError
from pcad_stream.readers.archives.archive import Archive, Columns
from pcad_stream.readers.archives.guess import guess_layouts
from pcad_stream.readers.archives.known import ARCHIVES
from pcad_stream.readers.archives.layout import ColumnLayout, error_of
from pcad_stream.readers.archives.options import ReadOptions
from pcad_stream.readers.tables.columns import find_column, listed
from pcad_stream.readers.tables.names import plain
from pcad_stream.readers.tables.table import Table
from pcad_stream.readers.tables.text import read_text

GENERAL = "general"
_START = 8192  # Characters that an archive's text is told by.
_DIFFERENCES = ("magpsf", "forcediffimflux", "psfdiffflux", "antmag")


def check_name(archive: str | None) -> None:
    if archive not in (None, GENERAL, *ARCHIVES):
        raise UserError(f"there is no archive {archive!r}; choose from {', '.join([*sorted(ARCHIVES), GENERAL])}")


def parse_text(text: str, forced: str | None) -> Table:
    for archive in ARCHIVES.values():
        if archive.parse and (archive.name == forced if forced else archive.begins(text[:_START])):
            return replace(archive.parse(text), archive=archive.name)
    return read_text(text)


def choose_layouts(table: Table, options: ReadOptions) -> list[ColumnLayout]:
    given = {role: find_column(table, name) for role, name in options.columns.items()}
    columns, brightness = Columns(table), given.get("mag") or given.get("flux")
    archive = _archive_of(columns, options.archive)
    if archive and brightness and plain(brightness) in _DIFFERENCES:
        table.doubts.append(f"{brightness} is a difference from a reference image, and not the star's whole brightness")
    try:
        layouts = archive.layouts(columns) if archive else []
    except ValueError as error:
        if not brightness:
            raise ValueError(f"as {archive and archive.name}: {error}") from None
        layouts = []
    if brightness and len(layouts) > 1:
        layouts = [layout for layout in layouts if layout.columns[layout.brightness] == brightness]
    if not (archive and layouts):
        return guess_layouts(table, given, "period" in given or options.supplies_periods)
    return [_with_given(replace(layout, archive=archive.name), given, columns) for layout in layouts]


def _archive_of(columns: Columns, forced: str | None) -> Archive | None:
    if name := forced or columns.table.archive:
        return ARCHIVES.get(name)
    return next((archive for archive in ARCHIVES.values() if archive.tells(columns)), None)


def _with_given(layout: ColumnLayout, given: Mapping[str, str], columns: Columns) -> ColumnLayout:
    chosen, brightness = dict(layout.columns), given.get("mag") or given.get("flux")
    if brightness:
        error = chosen.get("err") if brightness == chosen[layout.brightness] else error_of(brightness, columns.names)
        chosen = {role: column for role, column in chosen.items() if role not in ("mag", "flux", "err")}
        chosen |= {"err": error} if error else {}
    if "phase" in given or ("time" not in chosen and columns.has("phase")):
        chosen.pop("time", None)
        chosen["phase"] = given.get("phase") or columns["phase"]
    chosen |= given
    if not chosen.keys() & {"time", "phase"}:
        raise ValueError(f"no time or phase among {listed(columns.table)}; name it with --time-column")
    return replace(layout, columns=chosen, band=None if "band" in given else layout.band)
