"""Text tables as people save them. This finds the encoding, the delimiter and the header; pyarrow parses."""

import codecs
import csv
import io
import re
from collections import Counter
from contextlib import suppress
from typing import NamedTuple

import pyarrow as pa
import pyarrow.csv as arrow_csv

from pcad_stream.archives.names import is_known, plain
from pcad_stream.archives.table import Table

_SPACE = " "
_DELIMITERS = ("\t", ";", "|", ",", _SPACE)
_COMMENT = ("#", "%", "//", "\\", '"#')
_NUMERIC = re.compile(r"[<>]?[+\-\u2212]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?:?")
_FRACTION = re.compile(r"[<>]?[+-]?\d*\.\d+")
_SEXAGESIMAL = re.compile(r"([+-]?\d\d? \d\d? \d\d?(\.\d*)? ?){1,2}")
_SURE_DECIMAL_COMMA = re.compile(r"[<>]?[+-]?(\d+,(\d{1,2}|\d{4,})|(0|\d{4,}),\d+)([eE][+-]?\d+)?")
_TOTAL = re.compile(r'"?(total|sum|mean|average)s?:?"?[\t ,;|]', re.I)
_UNIT = re.compile(r"-*|\[?(d|days?|h|s|min|yr|mag|deg|[munµ]?Jy|[hd]:m:s|mjdate|double|real|int|long|char|null)\]?")
_BLANK = ' \t,;|"\x1a\xa0'
_SAMPLE = 60


def decode(data: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding was a guess."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32"), False
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16"), False
    if b"\0" in (head := data[:200]):
        for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
            if high_bytes.count(0) > 0.8 * len(high_bytes):
                return data.decode(encoding), False
        raise ValueError("not a format that pcad reads (an old spreadsheet? save it as .xlsx or CSV)")
    try:
        return data.decode("utf-8").replace("\ufeff", ""), False
    except UnicodeDecodeError:
        return data.decode("latin-1"), True


def read_text(text: str) -> Table:
    lines = _lines(text)
    sample = [line for line in lines[: 50 * _SAMPLE] if not _is_comment(line)][-_SAMPLE:]
    if not sample:
        raise ValueError("the file has no rows")
    delimiter = _delimiter_of(sample)
    rows = [_split(line, delimiter) for line in sample]
    shape = _Shape.of(rows)
    header, at, start = _find_header(lines, delimiter, shape)
    body = [line for line in lines[start:] if not (header and line == lines[at]) and not _is_comment(line)]
    width = shape.width
    if not header and delimiter != _SPACE:  # Rows may leave out their last cells.
        width = max(width, *(len(_split(line, delimiter)) for line in body if line.count(delimiter) >= width), 0)
    names = _unique(header or [str(n + 1) for n in range(width)])
    parsed = _parse(body, delimiter, names)
    table = Table({name: parsed[name].combine_chunks() for name in names}, has_header=bool(header))
    table.decimal_comma = _has_decimal_commas([cell for row in rows for cell in row], delimiter)
    table.preamble = "\n".join(lines[:start])
    if header and at + 1 < start and len(units := _header_cells(lines[at + 1], delimiter, width)) == len(header):
        table.units = {name: unit for name, unit in zip(names, units, strict=True) if unit.strip("-")}
    titles = [line for line in lines[: at if header else start] if not _is_comment(line)]
    if lost := [line for line in titles if any(map(_FRACTION.fullmatch, _split(line, delimiter)))]:
        table.doubts.append(f"rows that hold numbers were skipped as a title, such as {lost[0][:60]!r}")
    return table


def read_plain(text: str) -> Table:
    """A header and its rows, for a table that may hold no number to find them by."""
    lines = [line for line in data_lines(text) if line.strip()]
    if not lines:
        raise ValueError("the file has no rows")
    delimiter = next((each for each in "\t,;|" if each in lines[0]), _SPACE)
    header, *rows = (_split(line, delimiter) for line in lines)
    if long := next((row for row in rows if any(row[len(header) :])), None):
        raise ValueError(f"the row of {long[0]!r} has more cells than the header")
    return Table.of_rows(_unique(header), rows)


def data_lines(text: str) -> list[str]:
    return [line for line in _lines(text) if not _is_comment(line)]


def cells_of(line: str, delimiter: str) -> list[str]:
    """Of one line alone, so that a quote that is never closed cannot swallow the next."""
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    for escape in ("\\", None) if '\\"' in line else (None,):
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, escapechar=escape, strict=True))
            return [cell.strip() for cell in cells]
    return [cell.strip().strip('"') for cell in line.split(delimiter)]


class _Shape(NamedTuple):
    """What a row of data looks like."""

    width: int
    used: int  # The width without the cells at the end that are always empty.
    numbers: int
    lead: int | None  # The first column that nearly always has a fraction.

    @classmethod
    def of(cls, rows: list[list[str]]) -> "_Shape":
        numbers = sorted(map(_numbers_in, rows))[len(rows) * 3 // 4]
        if not numbers:
            raise ValueError("the file has no table of numbers")
        data = [row for row in rows if 2 * _numbers_in(row) > numbers]
        width = Counter(map(len, data)).most_common(1)[0][0]
        used = max(n + 1 for row in data for n, cell in enumerate(row) if cell)
        shares = (sum(bool(_FRACTION.fullmatch("".join(row[n : n + 1]))) for row in data) for n in range(width))
        lead = next((n for n, count in enumerate(shares) if count > 0.9 * len(data)), None)
        return cls(width, min(used, width), numbers, lead)

    def is_data(self, row: list[str]) -> bool:
        lead = "" if self.lead is None else "".join(row[self.lead : self.lead + 1])
        if len(row) >= self.used and _FRACTION.fullmatch(lead):
            return True
        has_names = _known_in(row) >= 2 and not any(map(_FRACTION.fullmatch, row))
        return 2 * _numbers_in(row) > self.numbers and not has_names


def _lines(text: str) -> list[str]:
    return [line for line in re.split(r"\r\n?|\n", text) if line.strip(_BLANK)]


def _delimiter_of(sample: list[str]) -> str:
    """Names and positions hold spaces, so tabs win unless they leave two numbers in a cell."""
    last = sample[-12:]
    is_tabbed = all("\t" in line.strip() and not re.search(r"\.\d+ +[+-]?\d*\.\d", line) for line in last)
    if is_tabbed and _fitness(sample, "\t") >= max(_fitness(sample, ","), 1):
        return "\t"
    return max(_DELIMITERS, key=lambda candidate: _fitness(sample, candidate))


def _has_decimal_commas(cells: list[str], delimiter: str) -> bool:
    if delimiter == ";" and any("," in cell and _NUMERIC.fullmatch(cell) for cell in cells):
        return True
    commas = sum(1 for cell in cells if _SURE_DECIMAL_COMMA.fullmatch(cell))
    return 4 * commas > sum(1 for cell in cells if _FRACTION.fullmatch(cell))  # Fewer are lists of codes.


def _known_in(names: list[str]) -> int:
    """A row of units repeats itself, so each name counts once."""
    return len({plain(name) for name in names if is_known(name)})


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(_COMMENT) and not line.startswith("#N/A")


def _split(line: str, delimiter: str) -> list[str]:
    return cells_of(_single_spaced(line) if delimiter == _SPACE else line, delimiter)


def _single_spaced(line: str) -> str:
    return " ".join(line.split())


def _numbers_in(row: list[str]) -> int:
    return sum(1 for cell in row if _NUMERIC.fullmatch(cell))


def _fitness(sample: list[str], delimiter: str) -> int:
    rows = (_split(line, delimiter) for line in sample[-12:] if delimiter in line or delimiter == _SPACE)
    return sum(
        _numbers_in(row) + sum(len(cell.split()) for cell in row if _SEXAGESIMAL.fullmatch(cell)) for row in rows
    )


def _find_header(lines: list[str], delimiter: str, shape: _Shape) -> tuple[list[str] | None, int, int]:
    """The line above the data with the most known names, even in a comment; its number; and where the data starts."""
    header, at, best = None, -1, 0.0
    for n, line in enumerate(lines):
        comment = _is_comment(line)
        if not comment and shape.is_data(_split(line, delimiter)):
            break
        names = _header_cells(line, delimiter, shape.width)
        known = _known_in(names)
        fits = shape.used <= len(names) <= shape.width or (known >= 2 and not comment)
        merit = float(known if known >= 2 or not comment else 0)
        merit += 0.5 * (not comment and sum(map(bool, names)) > shape.used / 2 and not _numbers_in(names))
        is_under_header = header is not None and n <= at + 3 and not _is_comment(lines[at]) and known < 2
        if fits and merit and merit >= best and not (is_under_header and _looks_like_units(names)):
            header, at, best = names, n, merit
    # Between a header and its data there may be units or a rule; with no header, all above the data is a title.
    start = at + 1
    while start < n and not (header and _may_be_data(lines[start], delimiter)):
        start += 1
    return header, at, start


def _looks_like_units(cells: list[str]) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in cells)


def _may_be_data(line: str, delimiter: str) -> bool:
    has_digits = any(re.match(r"[<>+-]?\.?\d(?!/d)", cell) for cell in _split(line, delimiter))
    return not _is_comment(line) and (has_digits or line.count('"') % 2 == 1)  # A quoted cell may span lines.


def _header_cells(line: str, delimiter: str, width: int) -> list[str]:
    bare = re.sub(r"^\s*(#+|%+|//|\\)\s*(columns?:)? *", "", line, flags=re.I)
    if delimiter == _SPACE:  # Keep a unit with its name, and read IPAC's bars or a comment's commas as spaces.
        bare = re.sub(r"\s+([(\[])", r"\1", re.sub("[|,]", " ", bare))
    names = _split(bare, delimiter)
    return names if len(names) > 1 or width == 1 else bare.split()


def _unique(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    unique = []
    for n, name in enumerate(names):
        seen[name] += 1
        unique.append(str(n + 1) if not name else name if seen[name] == 1 else f"{name} ({seen[name]})")
    return unique


def _parse(body: list[str], delimiter: str, names: list[str]) -> pa.Table:
    def parse(text: str) -> pa.Table:
        return arrow_csv.read_csv(
            io.BytesIO(text.encode()),
            arrow_csv.ReadOptions(column_names=names, block_size=2**24, use_threads=len(text) > 2**24),
            arrow_csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )

    while body and (not re.search(r"\d", body[-1]) or _TOTAL.match(body[-1])):  # A closing remark, or a sum.
        body.pop()
    if delimiter == _SPACE:
        body = list(map(_single_spaced, body))
    text = "\n".join(body) + "\n"
    with suppress(pa.ArrowInvalid):
        parsed = parse(text)
        # Fewer rows than full lines means that a stray quote has swallowed some.
        if '"' not in text or parsed.num_rows >= sum(line.count(delimiter) >= len(names) - 1 for line in body):
            return parsed
    return pa.table(Table.of_rows(names, _evened(body, delimiter, len(names))).columns)


def _evened(body: list[str], delimiter: str, width: int) -> list[list[str]]:
    """Spreadsheets add and drop empty cells at a row's end. Between spaces, a short row could lack any cell."""
    rows = [cells_of(line, delimiter) for line in body]
    for n, row in enumerate(rows, 1):
        if any(row[width:]) or (delimiter == _SPACE and len(row) < width):
            raise ValueError(f"data row {n} has {len(row)} cells, not {width}: {delimiter.join(row)[:60]!r}")
    return rows
