"""Opening a file, by its content, as one table or a stream of them."""

import importlib.util
import io
import os
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from itertools import accumulate, islice, pairwise
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq

from pcad_stream.readers.tables import documents, standards
from pcad_stream.readers.tables.arrow import from_arrow, with_folder_columns
from pcad_stream.readers.tables.sources import InputFile, sources_in, within_memory
from pcad_stream.readers.tables.table import Table
from pcad_stream.readers.tables.text import BLOCK, decode, decode_blocks, joined
from pcad_stream.readers.tables.text_cells import with_arrays

_STARS_AT_ONCE, _ROWS_OF_A_PART = 1000, 50_000


def read_tables(
    source: InputFile,
    parse_text: Callable[[str], Table],
    is_ragged: Callable[[Table], bool] = lambda table: False,
    named: Collection[str] = (),
    rows: range | None = None,
) -> Iterator[Table]:
    """Yield a file's table. Parquet whose rows are whole stars comes in batches, and only it may have `rows` picked."""

    def as_table(batch: Any) -> Table:
        return from_arrow(with_folder_columns(batch, source.path), named)

    with within_memory(), source.open() as file:
        if source.head.startswith(b"PAR1"):
            tables = _parquet(_place_of(source, file), as_table, is_ragged, rows)
        elif documents.is_json(source.head):
            tables = iter([documents.table_of(decode(file.read())[0], parse_text, named)])
        else:
            tables = _not_parquet(source, file, parse_text)
        for table in tables:
            table.path = source.name
            yield table


def open_parquet(place: Any) -> pq.ParquetFile:
    """Open Parquet with a small buffer, so that memory does not grow with a row group's size."""
    if isinstance(place, Path):
        place = pa.OSFile(os.fsencode(place))  # By itself, Arrow takes only names that the locale can decode.
    return pq.ParquetFile(place, buffer_size=2**20, pre_buffer=False)


def row_group_edges(file: pq.ParquetFile) -> list[int]:
    return [0, *accumulate(file.metadata.row_group(n).num_rows for n in range(file.num_row_groups))]


def only_table(path: Path, parse_text: Callable[[str], Table]) -> Table:
    """Return the one table of a file that lists stars, or the first sheet of a workbook."""
    [table] = read_tables(_only_source(path), parse_text)
    return table


def parts_of_only_table(path: Path, parse_text: Callable[[str], Table]) -> Iterator[Table]:
    """Yield what `only_table` returns, some thousands of rows at a time if it is Parquet or plain text."""
    source = _only_source(path)
    with within_memory(), source.open() as file:
        if source.head.startswith(b"PAR1"):
            batches = _parquet_batches(open_parquet(_place_of(source, file)), None, _ROWS_OF_A_PART)
            yield from (from_arrow(with_folder_columns(batch, source.path)) for batch in batches)
        elif documents.is_json(source.head):
            yield from read_tables(source, parse_text)
        else:
            yield from _not_parquet(source, file, parse_text, in_parts=True)


def _only_source(path: Path) -> InputFile:
    problems: list[str] = []
    sources = list(islice(sources_in(path, problems.append), 2))
    if problems or not sources or (len(sources) > 1 and sources[0].path.suffix != ".sheet"):
        raise ValueError(problems[0] if problems else "an archive must hold exactly one table")
    return sources[0]


def _place_of(source: InputFile, file: IO[bytes]) -> Any:
    """Return the path of a file on disk, which Arrow reads faster by itself, or else the open file."""
    return source.path if isinstance(file, io.BufferedReader) else file


def _not_parquet(
    source: InputFile, file: IO[bytes], parse_text: Callable[[str], Table], in_parts: bool = False
) -> Iterator[Table]:
    opening = source.head[:4096].replace(b"\0", b"")
    if opening.startswith(b"SIMPLE  ="):
        return iter([standards.read(standards.fits, file.read())])
    if b"<VOTABLE" in opening:
        return iter([standards.read(standards.votable, file.read())])
    if b"# %ECSV" in opening[:20]:
        return iter([standards.read(standards.ecsv, file.read())])
    data = file.read(BLOCK)
    if len(data) < BLOCK:
        text, is_guessed = decode(data)
        table = _of_text(source, text, parse_text)
        table.encoding_guessed, table.read_on = is_guessed, None
        tables = iter([table])
    else:
        file.seek(0)
        tables = _of_long_text(source, decode_blocks(file, source.head), parse_text, in_parts)
    return map(with_arrays, tables) if b"[" in source.head or b"(" in source.head else tables


def _of_text(source: InputFile, text: str, parse_text: Callable[[str], Table]) -> Table:
    if standards.is_cds(text) or standards.has_readme(source):
        return standards.read(lambda _: standards.cds(text, source), b"")
    # A loose IPAC table is still read as text, as all are without astropy.
    table = standards.ipac(text) if standards.is_ipac(text) and importlib.util.find_spec("astropy") else None
    return table or parse_text(text)


def _of_long_text(
    source: InputFile, blocks: Iterator[tuple[str, bool]], parse_text: Callable[[str], Table], in_parts: bool
) -> Iterator[Table]:
    """Parse a long text.

    Its first block shows how it is written. Plain rows are then read on, and any other form whole.
    """
    guesses = []

    def texts() -> Iterator[str]:
        for text, is_guessed in blocks:
            guesses.append(is_guessed)
            yield text

    first = next(rest := texts())
    table = _of_text(source, first, parse_text)
    if table.read_on:
        parts = table.read_on(rest) if in_parts else iter([joined(table.read_on(rest))])
    else:
        table = _of_text(source, "".join([first, *rest]), parse_text)
        parts = iter([table.columns])
    for columns in parts:
        yield replace(table, columns=columns, encoding_guessed=any(guesses), read_on=None)


def _parquet(
    place: Any, as_table: Callable[[Any], Table], is_ragged: Callable[[Table], bool], rows: range | None
) -> Iterator[Table]:
    file = open_parquet(place)
    first = next(batches := _parquet_batches(file, rows, _STARS_AT_ONCE))
    table = as_table(first)
    if rows is not None or is_ragged(table):
        yield table
        yield from map(as_table, batches)
    else:
        # A thread of Arrow's that lets go of a Python file as the program ends would abort it.
        yield as_table(file.read(use_threads=isinstance(place, Path)))


def _parquet_batches(file: pq.ParquetFile, rows: range | None, size: int) -> Iterator[Any]:
    """Yield these rows in batches.

    Arrow can start only at a row group, so the rows before them in it are decoded in vain.
    """
    rows = range(file.metadata.num_rows) if rows is None else rows
    edges = row_group_edges(file)
    groups = [n for n, (start, end) in enumerate(pairwise(edges)) if start < rows.stop and end > rows.start]
    if not (groups and rows):
        raise ValueError("the file has no rows")
    at = edges[groups[0]]
    # Threads cost more than they save on a batch this small, and the other cores have their own work.
    for batch in file.iter_batches(size, groups, use_threads=False):
        if wanted := batch[max(rows.start - at, 0) : rows.stop - at]:
            yield wanted
        at += len(batch)
        if at >= rows.stop:
            break
