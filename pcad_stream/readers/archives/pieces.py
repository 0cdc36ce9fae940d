"""Cutting files into pieces that can be read apart."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import filterfalse, pairwise
from pathlib import Path

import pyarrow as pa

from pcad_stream.batching import batches
from pcad_stream.method.numerics.cores import in_parallel
from pcad_stream.readers.archives.kinds import is_table_of_alerts
from pcad_stream.readers.archives.options import ReadOptions
from pcad_stream.readers.archives.read import first_rows, has_all_bands, has_bands_in_rows, is_ragged
from pcad_stream.readers.tables.containers import open_parquet, row_group_edges
from pcad_stream.readers.tables.remote import is_remote

_PIECES = 128  # Aimed at, within these sizes in bytes.
_SMALLEST, _LARGEST = 4 * 2**20, 128 * 2**20
_SEARCH_COST = 16  # Pieces are this much smaller if periods are searched for.
_OPENING_COST = 2**16  # Of a file, in bytes.
MOST_IN_A_ROW_GROUP = 16  # Pieces. Each must decode all the rows before its own.


@dataclass(frozen=True)
class Piece:
    sizes: dict[Path, int]  # Its files. One that cannot be read, or is a pipe or a URL, has 0.
    rows: range | None = None  # If it is only a part of one file.


def cut(paths: Sequence[Path], options: ReadOptions, readers: int) -> list[Piece]:
    """Cut Parquet files into pieces, for at least so many `readers`.

    All other files are one piece, since saved alerts merge.
    """
    fetched, paths = [Piece({path: 0}) for path in paths if is_remote(path)], [*filterfalse(is_remote, paths)]
    sizes = {path: os.path.getsize(path) if os.path.isfile(path) and os.access(path, os.R_OK) else 0 for path in paths}
    parquet = {path: size for path, size in sizes.items() if size and _is_parquet(path)}
    if options.joint:
        parquet = {path: size for path, size in parquet.items() if has_all_bands(path, options)}
    target = min(max(sum(parquet.values()) // _PIECES, _SMALLEST), _LARGEST)
    target //= _SEARCH_COST if options.searches else 1
    share = max(sum(parquet.values()) // min(readers, MOST_IN_A_ROW_GROUP), target)
    cuts = in_parallel(partial(_cut_file, options, target, share), _runs(parquet, target))
    pieces = [piece for of_run in cuts for piece in of_run] + fetched
    others = {path: size for path, size in sizes.items() if path not in parquet}
    return [*pieces, Piece(others)] if others else pieces


def _is_parquet(path: Path) -> bool:
    """Return whether a file is Parquet of stars or of points, and not of alerts."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(4) == b"PAR1" and not is_table_of_alerts(path, file)
    return False


def _runs(sizes: dict[Path, int], target: int) -> Iterator[Piece]:
    """Gather small files into pieces of about `target` bytes, and leave each large one alone."""
    run: dict[Path, int] = {}
    cost = 0
    for path, size in sizes.items():
        if run and cost + size > target:
            yield Piece(run)
            run, cost = {}, 0
        run[path] = size
        cost += size + _OPENING_COST
    if run:
        yield Piece(run)


def _cut_file(options: ReadOptions, target: int, share: int, piece: Piece) -> list[Piece]:
    """Cut a file between row groups into pieces of `target` bytes, and within a group only if it is larger than a
    `share`.
    """
    path, size = next(iter(piece.sizes.items()))
    if size < 2 * target:
        return [piece]
    try:
        first = first_rows(path, options)
        if first is None or not is_ragged(first, options) or (options.joint and not has_bands_in_rows(path, options)):
            return [piece]
        with open_parquet(path) as file:
            edges = row_group_edges(file)
    except (ValueError, OSError, pa.ArrowException):  # Reading it will say why.
        return [piece]
    groups = [range(start, end) for start, end in pairwise(edges) if start < end]
    spans = []
    for run in batches(groups, len, len(groups), edges[-1] * target // size):
        rows = range(run[0].start, run[-1].stop)
        step = math.ceil(len(rows) / max(round(len(rows) / edges[-1] * size / share), 1))
        spans += [rows[start : start + step] for start in range(0, len(rows), step)]
    return [Piece(piece.sizes, rows) for rows in spans]
