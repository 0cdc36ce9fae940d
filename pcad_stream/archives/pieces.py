"""Cutting files into pieces that can be read apart. The cuts depend on the files alone, never on who reads them."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from pcad_stream.archives.arrow import from_arrow, with_folder_columns
from pcad_stream.archives.containers import open_parquet
from pcad_stream.archives.options import ReadOptions
from pcad_stream.archives.read import is_ragged
from pcad_stream.batching import batches
from pcad_stream.method.cores import in_parallel

_PIECES = 128  # Aimed at, within these sizes in bytes.
_SMALLEST, _LARGEST = 4 * 2**20, 128 * 2**20
_SEARCH_COST = 16  # Pieces are this much smaller if periods are searched for.
_OPENING_COST = 2**16  # Of a file, in bytes.
_ROWS_TRIED = 100


@dataclass(frozen=True)
class Piece:
    sizes: dict[Path, int]  # Its files. One that cannot be read, or is a pipe, has 0.
    row_groups: range | None = None  # If it is only a part of one file.


def cut(paths: Sequence[Path], options: ReadOptions) -> list[Piece]:
    """Only Parquet is cut. Other files make one last piece, since saved alerts merge across files."""
    sizes = {path: os.path.getsize(path) if os.path.isfile(path) and os.access(path, os.R_OK) else 0 for path in paths}
    parquet = {path: size for path, size in sizes.items() if size and _is_parquet(path)}
    target = min(max(sum(parquet.values()) // _PIECES, _SMALLEST), _LARGEST)
    target //= _SEARCH_COST if options.find_period else 1
    runs = list(_runs(parquet, target))
    pieces = [piece for own in in_parallel(partial(_cut_file, options, target), runs) for piece in own]
    others = {path: size for path, size in sizes.items() if path not in parquet}
    return [*pieces, Piece(others)] if others else pieces


def _is_parquet(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(4) == b"PAR1"
    return False


def _runs(sizes: dict[Path, int], target: int) -> Iterator[Piece]:
    """Small files together, and a large one alone."""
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


def _cut_file(options: ReadOptions, target: int, piece: Piece) -> list[Piece]:
    path, size = next(iter(piece.sizes.items()))
    if size < 2 * target:
        return [piece]
    try:
        with open_parquet(path) as file:
            if file.num_row_groups < 2 or not _has_whole_stars(file, path, options):
                return [piece]
            rows = [file.metadata.row_group(n).num_rows for n in range(file.num_row_groups)]
    except (ValueError, OSError, pa.ArrowException):  # Reading it will say why.
        return [piece]
    runs = batches(range(len(rows)), rows.__getitem__, len(rows), sum(rows) * target // size)
    return [Piece(piece.sizes, range(run[0], run[-1] + 1)) for run in runs if any(rows[n] for n in run)]


def _has_whole_stars(file: pq.ParquetFile, path: Path, options: ReadOptions) -> bool:
    first = next(file.iter_batches(_ROWS_TRIED, use_threads=False), None)
    if first is None:
        return False
    return is_ragged(from_arrow(with_folder_columns(first, path), list(options.columns.values())), options)
