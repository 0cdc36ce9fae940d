"""From paths to curves with periods. One bad file or row is reported, and the rest go on."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

import msgspec
import numpy as np
import pyarrow as pa

from pcad_stream.errors import optional
from pcad_stream.formats import curve_message
from pcad_stream.method.describe.levelling import levelled
from pcad_stream.method.numerics.cores import in_parallel
from pcad_stream.method.periods.search import search
from pcad_stream.method.points.cleaning import cleaned
from pcad_stream.method.points.curve import ARRAY_FIELDS, columns
from pcad_stream.readers.archives.joining import one_a_band, one_a_star
from pcad_stream.readers.archives.kinds import holds_alerts, holds_messages
from pcad_stream.readers.archives.options import Reading, ReadOptions
from pcad_stream.readers.archives.recognise import check_name, choose_layouts, parse_text
from pcad_stream.readers.archives.stars import split_stars
from pcad_stream.readers.catalogs.catalog import Catalog
from pcad_stream.readers.tables.arrow import from_arrow, with_folder_columns
from pcad_stream.readers.tables.containers import open_parquet, read_tables
from pcad_stream.readers.tables.hats import is_pixel
from pcad_stream.readers.tables.paths import expand
from pcad_stream.readers.tables.remote import is_remote
from pcad_stream.readers.tables.sources import FAULTS, InputFile, sources_in, within_memory
from pcad_stream.readers.tables.table import Table
from pcad_stream.readers.tables.text import LONGEST_LINE, decode, whole_line

_ROWS_TRIED = 100
Report = Callable[[str], None]


def read_inputs(inputs: Sequence[str], options: ReadOptions, report: Report) -> Iterator[Reading]:
    return with_periods(read_files(inputs, options, report), options)


def catalog_of(options: ReadOptions) -> Catalog | None:
    return Catalog(options.catalog, options.catalog_columns, options.match_radius) if options.catalog else None


def with_periods(
    readings: Iterator[Reading], options: ReadOptions, catalog: Catalog | None = None
) -> Iterator[Reading]:
    """Give each reading its period. `catalog` is that of the options, if it has been read already."""
    catalog = catalog_of(options) if catalog is None else catalog
    readings = map(partial(_look_up_period, options, catalog), readings)
    if options.find_period:
        readings = in_parallel(partial(_search_period, options), readings)
    return readings if options.as_parts else map(_levelled, readings)


def read_files(inputs: Sequence[str], options: ReadOptions, report: Report) -> Iterator[Reading]:
    """Yield the curves with only the periods that the files themselves give."""
    return read_paths(expand(inputs, options.catalog), options, report)


def read_paths(
    paths: Iterable[Path], options: ReadOptions, report: Report, rows: range | None = None
) -> Iterator[Reading]:
    check_name(options.archive)
    for together in _read_together(list(paths), options):
        readings = _read_paths(together, options, report, rows)
        if options.band is not None or not options.joint:
            readings = (one for one in one_a_band(readings) if options.band in (None, one.curve.band))
        yield from one_a_star(readings) if options.joint and not options.as_parts else readings


def has_all_bands(path: Path, options: ReadOptions) -> bool:
    """Return whether a file is Parquet in which a star, if it is there at all, has all its bands."""
    is_hats = is_remote(path) or is_pixel(path)  # It is cut by position.
    return is_hats or has_bands_in_rows(path, options)


def has_bands_in_rows(path: Path, options: ReadOptions) -> bool:
    """Return whether a file is Parquet with a row for each star, and a band for each point."""
    try:
        table = first_rows(path, options) if path.is_file() else None
        band = table and choose_layouts(table, options)[0].columns.get("band")
    except (ValueError, OSError, pa.ArrowException):  # Reading it will say why.
        return False
    return bool(table and band in table.columns and table.is_list(band or ""))


def first_rows(path: Path, options: ReadOptions) -> Table | None:
    """Return the first rows of a Parquet file, or None if it is empty."""
    with open_parquet(path) as file:
        first = next(file.iter_batches(_ROWS_TRIED, use_threads=False), None)
    return None if first is None else from_arrow(with_folder_columns(first, path), list(options.columns.values()))


def is_ragged(table: Table, options: ReadOptions) -> bool:
    """Return whether the table's rows are whole stars."""
    trial = Table(dict(table.columns), aliases=dict(table.aliases))  # An archive may add columns and doubts.
    layout = choose_layouts(trial, options)[0]
    return trial.is_list(layout.columns[layout.brightness])


def _read_together(paths: list[Path], options: ReadOptions) -> list[list[Path]]:
    """Group the files that may share a star, and so must be joined in memory.

    Each of the others is a group by itself.
    """
    alone = dict.fromkeys(path for path in paths if options.joint and has_all_bands(path, options))
    return [*([path] for path in alone), [path for path in paths if path not in alone]]


def _read_paths(paths: Iterable[Path], options: ReadOptions, report: Report, rows: range | None) -> Iterator[Reading]:
    saved_alerts = None
    for source in _sources(paths, report):
        if not holds_alerts(source):
            yield from _read_file(source, options, report, rows)
            continue
        optional("fastavro", "saved alerts")
        from pcad_stream.readers.archives.packets import SavedAlerts

        saved_alerts = saved_alerts or SavedAlerts()
        for problem in saved_alerts.add_file(source):
            report(f"{source.path}: {problem}")
    if saved_alerts:
        yield from saved_alerts.readings("BMJD_TDB" if options.as_parts else None)


def _sources(paths: Iterable[Path], report: Report) -> Iterator[InputFile]:
    for path in paths:
        try:
            yield from sources_in(path, report)
        except FAULTS as error:
            report(f"{path}: {_cause(error)}")


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)


def _read_file(source: InputFile, options: ReadOptions, report: Report, rows: range | None) -> Iterator[Reading]:
    def report_here(problem: str) -> None:
        report(f"{source.path}: {problem}")

    try:
        with within_memory():
            if holds_messages(source.head):
                yield from _read_json(source, report_here)
                return
            parse, named = partial(parse_text, forced=options.archive), list(options.columns.values())
            for table in read_tables(source, parse, partial(is_ragged, options=options), named, rows):
                for layout in choose_layouts(table, options):
                    yield from split_stars(table, layout, str(source.path), options, report_here)
    except (*FAULTS, pa.ArrowException) as error:
        report_here(_cause(error))


def _read_json(source: InputFile, report: Report) -> Iterator[Reading]:
    with source.open(is_streamed=True) as file:
        first = file.readline(LONGEST_LINE)
        file.seek(0)
        lines: Iterable[bytes] = iter(partial(whole_line, file), b"")
        if b"\0" in first or not first.rstrip().endswith(b"}"):  # UTF-16, or JSON that is not one object a line.
            with source.open() as whole:
                lines = _documents(decode(whole.read())[0].encode())
        for number, line in enumerate(lines, 1):
            if not line.strip():
                continue
            try:
                curve = curve_message.decode(line, period_required=False)
            except curve_message.Malformed as fault:
                report(f"line {number}: {fault}")
                continue
            used = {name: name for name in ARRAY_FIELDS if getattr(curve, name) is not None}
            [curve], dropped = cleaned([curve])
            dropped["missing value"] = int((~np.isfinite(columns(curve)[2])).sum())
            yield Reading(curve, str(source.path), used, dict(+dropped))


def _documents(text: bytes) -> list[bytes]:
    try:
        items = msgspec.json.decode(text if text.lstrip().startswith(b"[") else b"[%s]" % text, type=list[msgspec.Raw])
    except (msgspec.DecodeError, RecursionError):
        return text.splitlines()
    return [bytes(item) for item in items]


def _look_up_period(options: ReadOptions, catalog: Catalog | None, reading: Reading) -> Reading:
    curve = reading.curve
    if options.period:
        curve.period, curve.period_source = options.period, "option"
    elif catalog is not None and (row := catalog.match(curve.id, curve.ra, curve.dec)) is not None:
        curve.period, curve.period_source = float(catalog.period[row]), "catalog"
        if curve.ra is None and np.isfinite(catalog.ra[row] + catalog.dec[row]):
            curve.ra, curve.dec = float(catalog.ra[row]), float(catalog.dec[row])
    elif curve.period:
        curve.period_source = curve.period_source or "data"
    elif curve.time is not None and curve.phase is None:
        curve.period_source = curve_message.NO_PERIOD
    return reading


def _levelled(reading: Reading) -> Reading:
    reading.curve = levelled(reading.curve)
    return reading


def _search_period(options: ReadOptions, reading: Reading) -> Reading:
    curve = reading.curve
    if curve.period_source == curve_message.NO_PERIOD and (
        period := search(curve, options.period_range, options.templates).period
    ):
        curve.period, curve.period_source = period, "search"
    return reading
