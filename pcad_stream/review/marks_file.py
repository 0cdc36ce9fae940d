"""Marks as a table: `id` and `mark`, and optionally `band`, `note` and `kept_period`. Other columns are kept."""

import csv
import fcntl
import io
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, Any, NamedTuple

import msgspec

from pcad_stream.errors import UserError
from pcad_stream.formats.atomic import check_writable, replacing
from pcad_stream.formats.mark import FORMAT_VERSIONS, KINDS, Key, Mark, Portrait
from pcad_stream.formats.spreadsheet import disarmed, restored
from pcad_stream.readers.tables.containers import only_table
from pcad_stream.readers.tables.sources import FAULTS
from pcad_stream.readers.tables.table import ROUNDED_ID
from pcad_stream.readers.tables.text import decode, read_plain, stated_delimiter
from pcad_stream.readers.tables.text_cells import cells_of

_COLUMNS = ("id", "mark", "band", "note", "marked_at", "portrait", "schema_version", "kept_period")
_POSITION = ("ra", "dec")  # A user may have columns of these names too, in any notation.
_Row = dict[str, str]
_COMMENT = "\0"  # The one key of a row that is a line of comment. No column has this name.


class _Sheet(NamedTuple):
    columns: list[str]
    rows: list[_Row]
    delimiter: str = ","
    preamble: str = ""  # Titles, comments and `sep=`, which are written back as they were.


def read_marks(path: Path) -> list[Mark]:
    return _marks_in(_read(path), path)


def write_marks(marks: Iterable[Mark], file: IO[str]) -> None:
    _write(_Sheet([], [_row_of(mark) | _position_of(mark) | _period_of(mark) for mark in marks]), file)


def check_csv(path: Path) -> None:
    check_writable(path)
    if path.suffix.lower() != ".csv":
        raise UserError(f"cannot write marks to {path}: its name must end in .csv")


class MarksFile:
    """A CSV file that several processes may change. Each change is on the disk before it returns."""

    def __init__(self, path: Path) -> None:
        check_csv(path)
        self._path = path
        self._content: bytes | None = None
        self._marks: list[Mark] = []
        self.current()

    def current(self) -> list[Mark]:
        """Return the file's marks. It is the very same list for as long as the file does not change."""
        content = self._path.read_bytes() if self._path.exists() else b""
        if content != self._content:
            self._marks, self._content = _marks_in(self._sheet(), self._path), content
        return self._marks

    def update(self, key: Key, change: Callable[[Mark | None], Mark | None]) -> None:
        with self._locked() as folder:
            sheet = self._sheet()
            before = {mark.key: mark for mark in _marks_in(sheet, self._path)}.get(key)
            after = change(before)
            its_rows = [row for row in sheet.rows if _key_of(row) == key]
            if not its_rows:
                sheet.rows.append({})
            # An unmarked star's row stays, since its other columns may be somebody's work.
            for row in its_rows or sheet.rows[-1:]:
                row |= _row_of(after) if after else dict.fromkeys(set(_COLUMNS) - {"id", "band"}, "")
                row |= {name: cell for name, cell in _position_of(after).items() if not row.get(name)}
            _marks_in(sheet, self._path)  # Never write what could not be read again.
            with replacing(self._path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
                _write(sheet._replace(rows=list(filter(_says_something, sheet.rows))), file)
                file.flush()
                os.fsync(file.fileno())
            os.fsync(folder)

    def _sheet(self) -> _Sheet:
        return _read(self._path) if self._path.exists() else _Sheet([], [])

    @contextmanager
    def _locked(self) -> Iterator[int]:
        """Lock the file's folder, since the file itself is replaced at each change."""
        folder = os.open(self._path.resolve().parent, os.O_RDONLY)
        try:
            fcntl.flock(folder, fcntl.LOCK_EX)
            yield folder
        finally:
            os.close(folder)


def _read(path: Path) -> _Sheet:
    try:
        return _read_csv(path) if path.suffix.lower() in (".csv", ".tsv") else _read_table(path)
    except OSError:
        raise
    except FAULTS as error:
        raise UserError(f"marks {path}: {error}") from None


def _require_columns(columns: list[str]) -> None:
    if columns and (missing := [name for name in ("id", "mark") if name not in columns]):
        raise ValueError(f"its header has no column {missing[0]!r}: {' '.join(columns)[:80]}")


def _read_csv(path: Path) -> _Sheet:
    """Read a marks file as plain CSV, and not as an archive's file, since a note may hold lines that look like
    comments.
    """
    content = path.read_bytes()
    try:
        text = decode(content)[0] if b"\0" in content[:8] else content.decode("utf-8-sig")
    except UnicodeError:
        raise ValueError("its encoding is unknown; save it as UTF-8") from None
    lines = list(io.StringIO(text, newline=""))
    if not text.strip(",;\t\r\n "):
        return _Sheet([], [])
    at, delimiter, columns = _header_in(lines)
    _require_columns(columns)
    if len(set(columns)) < len(columns):
        raise ValueError("two of its columns have the same name")
    for line in lines[:at]:
        cells = [cell.lower() for cell in cells_of(line, delimiter) if cell]
        if len(cells) > 1 and set(cells) & set(KINDS) and not line.startswith("#"):
            raise ValueError(f"a row with a mark stands above the header: {line.strip()[:60]!r}")
    rows = _rows_in(iter(lines[at + 1 :]), columns, delimiter, is_spaced=f"{delimiter} " in lines[at])
    return _Sheet(columns, list(rows), delimiter, "".join(lines[:at]))


def _header_in(lines: list[str]) -> tuple[int, str, list[str]]:
    """Return the header's line number, delimiter and names.

    It is the first line that names both columns, or the likeliest.
    """
    best, stated = (-1, 0, ",", [""]), stated_delimiter(lines[0])
    for at, line in enumerate(lines):
        delimiter = stated or max(",;\t", key=line.count)
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=f"{delimiter} " in line), [])
        names = [_column(cell) for cell in cells]
        if names and (first := _column(names[0].lstrip("#"))) in _COLUMNS:
            names[0] = first
        merit = 2 * len({"id", "mark"} & set(names)) + (any(names) and not line.startswith("#"))
        if merit > best[0]:
            best = merit, at, delimiter, names
        if merit == 5:
            break
    return best[1:]


def _rows_in(lines: Iterator[str], columns: list[str], delimiter: str, is_spaced: bool) -> Iterator[_Row]:
    """Yield the rows and the comments.

    A line can be a comment only between rows, so each row takes its further lines.
    """
    number = 0
    for line in lines:
        if _is_comment(line, columns, delimiter):
            yield {_COMMENT: line.rstrip("\r\n")}
            continue
        cells = next(csv.reader(chain([line], lines), delimiter=delimiter, skipinitialspace=is_spaced, strict=True))
        if not any(cells) or [_column(cell) for cell in cells] == columns:  # Files were joined.
            continue
        number += 1
        if any(cells[len(columns) :]):
            raise ValueError(
                f"data row {number} has more cells than the header; put text with a {delimiter!r} in quotes"
            )
        yield dict(zip(columns, cells, strict=False))


def _is_comment(line: str, columns: list[str], delimiter: str) -> bool:
    """Return whether a line is a comment.

    An id may begin with # too, so a line with a mark or a row's shape is a row.
    """
    if not line.startswith("#"):
        return False
    cells = cells_of(line, delimiter)
    row = dict(zip(columns, cells, strict=False))
    has_shape = line[1:2] not in " #" and (len(cells) == len(columns) or f'{delimiter}"' in line)
    return not (has_shape or row.get("mark", "").lower() in KINDS or _number(row.get("kept_period", "")))


def _read_table(path: Path) -> _Sheet:
    table = only_table(path, partial(read_plain, wanted=("id", "mark")))
    columns = [_column(name) for name in table.columns]
    _require_columns(columns)
    wanted = [name for name in table.columns if _column(name) in (*_COLUMNS, *_POSITION)]
    texts = {_column(name): table.texts(name).to_pylist() for name in wanted}
    rows = [dict(zip(texts, cells, strict=True)) for cells in zip(*texts.values(), strict=True)]
    return _Sheet(columns, rows)


def _column(name: str) -> str:
    return name.strip().lower() if name.strip().lower() in _COLUMNS else name


def _marks_in(sheet: _Sheet, path: Path) -> list[Mark]:
    marks = []
    for number, row in enumerate((row for row in sheet.rows if _COMMENT not in row), 1):
        try:
            marks += [_mark_of(row)] if (row.get("mark", "") + row.get("kept_period", "")).strip() else []
        except ValueError as error:
            raise UserError(f"marks {path}, data row {number}: {error}") from None
    return marks


def _key_of(row: _Row) -> Key:
    return restored(row.get("band", "").strip()) or None, restored(row.get("id", ""))


def _mark_of(row: _Row) -> Mark:
    band, name = _key_of(row)
    kind: Any = row.get("mark", "").strip().lower()
    if row.get("schema_version", "").strip() not in ("", *map(str, FORMAT_VERSIONS)):
        raise ValueError("it is of a newer format; upgrade pcad-stream")
    if kind not in ("", *KINDS):
        raise ValueError(f"the mark is {row['mark']!r}, and must be interesting, known or bogus")
    if not name:
        raise ValueError("it has no id")
    if re.fullmatch(ROUNDED_ID, name):
        raise ValueError(f"a spreadsheet has rounded the id to {name}; keep that column as text")
    try:
        portrait = Portrait.from_text(row["portrait"]) if row.get("portrait") else None
    except ValueError:
        raise ValueError("its portrait is damaged, or of a newer format; empty that cell") from None
    note, marked_at = (restored(row.get(column, "")) for column in ("note", "marked_at"))
    period, ra, dec = (_number(row.get(column, "")) for column in ("kept_period", *_POSITION))
    if row.get("kept_period", "").strip() and not 0 < (period or 0) <= 1e100:
        raise ValueError(f"its kept_period is {row['kept_period']!r}, and must be a number of days above zero")
    mark = Mark(id=name, band=band, mark=kind, note=note, marked_at=marked_at, portrait=portrait, kept_period=period)
    return mark if ra is None or dec is None else msgspec.structs.replace(mark, ra=ra, dec=dec)


def _number(cell: str) -> float | None:
    try:
        number = float(restored(cell).replace(",", "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _row_of(mark: Mark) -> _Row:
    portrait = mark.portrait.as_text() if mark.portrait else ""
    cells = (mark.id, mark.mark, mark.band or "", mark.note, mark.marked_at, portrait, str(mark.format_version))
    return dict(zip(_COLUMNS, map(disarmed, (*cells, str(mark.kept_period or ""))), strict=True))


def _position_of(mark: Mark | None) -> _Row:
    return {"ra": str(mark.ra), "dec": str(mark.dec)} if mark and None not in (mark.ra, mark.dec) else {}


def _period_of(mark: Mark) -> _Row:
    period = mark.kept_period or (mark.portrait and mark.portrait.period)
    return {"period": str(period or "")}


def _says_something(row: _Row) -> bool:
    is_remark = row.get("id", "").startswith("# ")  # A spreadsheet makes a row of a comment.
    return is_remark or any(cell for name, cell in row.items() if name not in ("id", "band", "schema_version"))


def _write(sheet: _Sheet, file: IO[str]) -> None:
    columns = dict.fromkeys([*sheet.columns, *_COLUMNS, *_POSITION, *(name for row in sheet.rows for name in row)])
    columns.pop(_COMMENT, None)
    plain, quoting = (
        csv.writer(file, delimiter=sheet.delimiter, quoting=how) for how in (csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    )
    file.write(sheet.preamble)
    plain.writerow(columns)
    for row in sheet.rows:
        cells = [row.get(name, "") for name in columns]
        if _COMMENT in row:
            file.write(row[_COMMENT] + "\r\n")
        else:
            (quoting if cells[0].startswith("#") else plain).writerow(cells)
