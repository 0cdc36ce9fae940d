"""Opening a file, by its content, as one table or a stream of them."""

import importlib.util
import io
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pcad_stream.archives import standards
from pcad_stream.archives.sources import Source, sources_in
from pcad_stream.archives.table import Table, is_list
from pcad_stream.archives.text import decode

_STARS_AT_ONCE = 1000


def read_tables(
    source: Source, parse_text: Callable[[str], Table], is_ragged: Callable[[Table], bool] = lambda table: False
) -> Iterator[Table]:
    """A Parquet file whose rows are whole stars comes in pieces; anything else, whole."""
    with source.open() as file:
        if source.head.startswith(b"PAR1"):
            tables = _parquet(pq.ParquetFile(source.path if isinstance(file, io.BufferedReader) else file), is_ragged)
        else:
            tables = iter([_whole(source, file.read(), parse_text)])
        for table in tables:
            table.path = source.name
            yield table


def only_table(path: Path, parse_text: Callable[[str], Table]) -> Table:
    """Of a file that lists stars, such as a catalogue. Of a workbook, it is the first sheet."""
    problems: list[str] = []
    sources = list(islice(sources_in(path, problems.append), 2))
    if problems or not sources or (len(sources) > 1 and sources[0].path.suffix != ".sheet"):
        raise ValueError(problems[0] if problems else "an archive must hold exactly one table")
    [table] = read_tables(sources[0], parse_text)
    return table


def _whole(source: Source, data: bytes, parse_text: Callable[[str], Table]) -> Table:
    opening = source.head[:4096].replace(b"\0", b"")
    if opening.startswith(b"SIMPLE  ="):
        return standards.read(standards.fits, data)
    if b"<VOTABLE" in opening:
        return standards.read(standards.votable, data)
    if b"# %ECSV" in opening[:20]:
        return standards.read(standards.ecsv, data)
    text, is_guessed = decode(data)
    if standards.is_cds(text) or standards.has_readme(source):
        return standards.read(lambda _: standards.cds(text, source), data)
    # A loose IPAC table is still read as text, as all are without astropy.
    table = standards.ipac(text) if standards.is_ipac(text) and importlib.util.find_spec("astropy") else None
    table = table or parse_text(text)
    table.encoding_guessed = is_guessed
    return table


def _parquet(file: pq.ParquetFile, is_ragged: Callable[[Table], bool]) -> Iterator[Table]:
    batches = file.iter_batches(_STARS_AT_ONCE)
    first = next(batches, None)
    if first is None:
        raise ValueError("the file has no rows")
    if is_ragged(table := _from_arrow(first)):
        yield table
        yield from map(_from_arrow, batches)
    else:
        yield _from_arrow(file.read())


def _from_arrow(rows: Any) -> Table:
    columns = {}
    for name, cells in zip(rows.schema.names, rows.columns, strict=True):
        cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
        if pa.types.is_dictionary(cells.type):
            cells = cells.dictionary_decode()
        if name != "meta" and pa.types.is_struct(cells.type):
            parts = zip(cells.type, cells.flatten(), strict=True)
        elif name != "meta" and is_list(cells) and pa.types.is_struct(cells.type.value_type):
            offsets = np.cumsum([0, *pc.fill_null(pc.list_value_length(cells), 0).to_numpy()])
            fields = (pa.LargeListArray.from_arrays(offsets, points) for points in cells.flatten().flatten())
            parts = zip(cells.type.value_type, fields, strict=True)
        else:
            columns[name] = cells
            continue
        columns |= {f"{name}.{field.name}": values for field, values in parts}
    table = Table(columns)
    table.aliases = {name: name.rpartition(".")[2] for name in columns if name not in rows.schema.names}
    return table
