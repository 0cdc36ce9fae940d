"""Cutting lines of text into cells, once their delimiter is known."""

import csv
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from pcad_stream.readers.tables.table import Table, is_text

SPACE = " "  # As a delimiter, any run of white space.
_ITEM = r"([-+.\de]+|nan|null|true|false|'\w+')"
_ARRAY = rf"(?i)^\s*[\[(]\s*{_ITEM}([,\s]+{_ITEM})+\s*[\])]\s*$"
_FEW_LINES = 20_000  # For so few, starting Arrow's CSV reader and its threads is much of the work.


def split(line: str, delimiter: str) -> list[str]:
    return cells_of(_single_spaced(line) if delimiter == SPACE else line, delimiter)


def cells_of(line: str, delimiter: str) -> list[str]:
    """Cut one line into cells by itself, so that a quote that is never closed cannot swallow the next line."""
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    for escape in ("\\", None) if '\\"' in line else (None,):
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, escapechar=escape, strict=True))
            return [cell.strip() for cell in cells]
    return [cell.strip().strip('"') for cell in line.split(delimiter)]


def columns_of(lines: list[str], delimiter: str, names: list[str], before: int) -> dict[str, Any]:
    """Cut the lines into an Arrow array of text for each name. `before` is how many rows came earlier, for errors."""
    is_simple = 0 < len(lines) <= _FEW_LINES and len(names) > 1 and _is_bare("".join(lines))
    return (is_simple and _cut_evenly(lines, delimiter, names)) or _parsed(lines, delimiter, names, before)


def tabbed(lines: list[str]) -> list[str] | None:
    """Put tabs between the cells of an aligned table, which may hold spaces or be empty.

    Returns None if it is not aligned.
    """
    lines = [re.sub("^#", " ", lines[0]), *lines[1:]]
    if len(lines) < 3 or any("\t" in line for line in lines):
        return None
    inked = np.zeros(max(map(len, lines)), bool)
    for line in lines:
        inked[: len(line)] |= np.frombuffer(line.encode("ascii", "replace"), np.uint8) != ord(SPACE)
    spans: list[slice] = []
    for start, end in np.flatnonzero(np.diff(inked, prepend=False, append=False)).reshape(-1, 2).tolist():
        names = lines[0][start:end].split()
        if len(names) == 1 and any(line[start:end].strip() for line in lines[1:]):
            spans.append(slice(start, end))
        elif not names and spans and start == spans[-1].stop + 1:  # The next word of the cell before.
            spans[-1] = slice(spans[-1].start, end)
        else:
            return None
    return ["\t".join(line[span].strip() for span in spans) for line in lines] if len(spans) > 1 else None


def with_arrays(table: Table) -> Table:
    """Turn cells such as "[1.5, 2.5]", as Gaia and pandas write them, into lists."""
    for name, cells in table.columns.items():
        if name != "meta" and is_text(cells) and _are_arrays(cells[:100]):
            if pc.any(pc.match_substring(cells, "...")).as_py():
                raise ValueError(f"the arrays in column {name!r} were shortened with '...' when they were saved")
            bare = pc.utf8_trim(cells, "[]() ")
            table.columns[name] = pc.split_pattern_regex(pc.if_else(pc.equal(bare, ""), None, bare), r"\s*,\s*|\s+")
            table.add(name, pc.utf8_trim(table.cells(name), "'"), name)
    return table


def _are_arrays(cells: Any) -> bool:
    is_any = pc.any(pc.match_substring_regex(cells, _ARRAY)).as_py()
    return is_any and pc.all(pc.match_substring_regex(cells, r"(?i)^\s*([\[(]|(nan|null|none)?$)")).as_py()


def _is_bare(text: str) -> bool:
    """Return whether a text has no quotes, and nothing that is white space to Python but not to Arrow."""
    return text.isascii() and not any(mark in text for mark in '"\x1c\x1d\x1e\x1f')


def _cut_evenly(lines: list[str], delimiter: str, names: list[str]) -> dict[str, Any] | None:
    """Cut the lines into columns, or return None unless every line has a cell for each name."""
    texts = pa.array(lines, pa.string())
    if delimiter == SPACE:
        rows = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(texts))
    else:
        rows = pc.split_pattern(texts, delimiter)
    height, width = len(lines), len(names)
    edges = np.arange(0, (height + 1) * width, width)
    if (rows.offsets.to_numpy() != edges).any():
        return None
    by_column = rows.values.take(np.add.outer(np.arange(width), edges[:-1]).ravel())
    return {name: by_column.slice(n * height, height) for n, name in enumerate(names)}


def _parsed(lines: list[str], delimiter: str, names: list[str], before: int) -> dict[str, Any]:
    if delimiter == SPACE:
        lines = list(map(_single_spaced, lines))
    text = "\n".join(lines) + "\n"
    with suppress(pa.ArrowInvalid):
        parsed = arrow_csv.read_csv(
            # Arrow's threads must hold nothing of Python's, so the text is copied.
            pa.BufferReader(pa.array([text], pa.large_string()).buffers()[2]),
            arrow_csv.ReadOptions(column_names=names, block_size=2**24, use_threads=False),
            arrow_csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
        # Fewer rows than full lines means that a stray quote has swallowed some.
        if '"' not in text or parsed.num_rows >= sum(line.count(delimiter) >= len(names) - 1 for line in lines):
            return {name: parsed[name].combine_chunks() for name in names}
    return Table.of_rows(names, _evened(lines, delimiter, len(names), before)).columns


def _evened(lines: list[str], delimiter: str, width: int, before: int) -> list[list[str]]:
    """Cut uneven lines into rows, since spreadsheets add and drop empty last cells.

    Between spaces, a short row is an error.
    """
    rows = [cells_of(line, delimiter) for line in lines]
    for n, row in enumerate(rows, before + 1):
        if any(row[width:]) or (delimiter == SPACE and len(row) < width):
            raise ValueError(f"data row {n} has {len(row)} cells, not {width}: {delimiter.join(row)[:60]!r}")
    return rows


def _single_spaced(line: str) -> str:
    return " ".join(line.split())
