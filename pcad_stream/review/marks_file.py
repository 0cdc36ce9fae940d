"""Marks as a table: `id` and `mark`, and optionally `band`, `note` and `kept_period`. Other columns are kept."""

import csv
import fcntl
import io
import math
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

import msgspec

from pcad_stream.errors import UserError
from pcad_stream.formats.atomic import check_writable, replacing
from pcad_stream.formats.mark import FORMAT_VERSIONS, KINDS, Key, Mark, Portrait
from pcad_stream.formats.spreadsheet import disarmed, restored
from pcad_stream.tables.containers import only_table
from pcad_stream.tables.sources import FAULTS
from pcad_stream.tables.table import ROUNDED_ID
from pcad_stream.tables.text import decode, read_plain

_COLUMNS = ("id", "mark", "band", "note", "marked_at", "portrait", "schema_version", "kept_period")
_POSITION = ("ra", "dec")  # A user may have columns of these names too, in any notation.
_Row = dict[str, str]


class _Sheet(NamedTuple):
    columns: list[str]
    rows: list[_Row]
    delimiter: str = ","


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
        """The same list for as long as nothing changes."""
        content = self._path.read_bytes() if self._path.exists() else b""
        if content != self._content:
            self._marks, self._content = _marks_in(self._sheet(), self._path), content
        return self._marks

    def update(self, key: Key, change: Callable[[Mark | None], Mark | None]) -> None:
        with self._locked() as folder:
            sheet = self._sheet()
            before = {mark.key: mark for mark in _marks_in(sheet, self._path)}.get(key)
            after = change(before)
            own = [row for row in sheet.rows if _key_of(row) == key]
            if not own:
                sheet.rows.append({})
            # An unmarked star's row stays, since its other columns may be somebody's work.
            for row in own or sheet.rows[-1:]:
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
        """The lock is on the folder, since the file itself is replaced."""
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
        raise ValueError(
            f"its first line must be the header, and has no column {missing[0]!r}: {' '.join(columns)[:80]}"
        )


def _read_csv(path: Path) -> _Sheet:
    """Not as an archive's file is read: here nothing is a title or a comment, and a note may hold anything."""
    content = path.read_bytes()
    try:
        text = decode(content)[0] if b"\0" in content[:8] else content.decode("utf-8-sig")
    except UnicodeError:
        raise ValueError("its encoding is unknown; save it as UTF-8") from None
    header = text.lstrip().partition("\n")[0]
    delimiter = max(",;\t", key=header.count)
    is_spaced = f"{delimiter} " in header
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=is_spaced, strict=True)
    lines = [cells for cells in reader if any(cells)]
    columns = [_column(name) for name in lines[0]] if lines else []
    _require_columns(columns)
    if len(set(columns)) < len(columns):
        raise ValueError("two of its columns have the same name")
    for number, cells in enumerate(lines[1:], 1):
        if any(cells[len(columns) :]):
            raise ValueError(
                f"data row {number} has more cells than the header; put text with a {delimiter!r} in quotes"
            )
    return _Sheet(columns, [dict(zip(columns, cells, strict=False)) for cells in lines[1:]], delimiter)


def _read_table(path: Path) -> _Sheet:
    table = only_table(path, read_plain)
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
    for number, row in enumerate(sheet.rows, 1):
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
    return any(cell for name, cell in row.items() if name not in ("id", "band", "schema_version"))


def _write(sheet: _Sheet, file: IO[str]) -> None:
    columns = dict.fromkeys([*sheet.columns, *_COLUMNS, *_POSITION, *(name for row in sheet.rows for name in row)])
    writer = csv.DictWriter(file, list(columns), delimiter=sheet.delimiter)
    writer.writeheader()
    writer.writerows(sheet.rows)
