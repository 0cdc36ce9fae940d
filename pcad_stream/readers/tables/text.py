"""Text tables as people save them. This finds the encoding, the header and the rows of data."""

import codecs
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import IO, Any, AnyStr

from pcad_stream.readers.tables.names import is_known, is_time, plain
from pcad_stream.readers.tables.table import CELL_ERRORS, Table
from pcad_stream.readers.tables.text_cells import SPACE, columns_of, split, tabbed
from pcad_stream.readers.tables.text_column import TextColumn
from pcad_stream.readers.tables.text_style import FRACTION, Style, numbers_in, style_of

_COMMENT = ("#", "%", "//", "\\", '"#')
_MARK = re.compile(r"^\s*(#+|%+|//|\\)\s*(columns?:)? *", re.I)
# In finding the rows, a cell that is an array counts as one number.
_ARRAY = re.compile(r'"[\[(][^"\d]*\d[^"]*[\])]"|(?<![^,\t;])\[[-+.\d][^\]]*\](?![^,\t;])')
_TOTAL = re.compile(r'"?(total|sum|mean|average)s?:?"?[\t ,;|]', re.I)
_UNIT = re.compile(r"-*|\[?(d|days?|h|s|min|yr|mag|deg|[munµ]?Jy|[hd]:m:s|mjdate|double|real|int|long|char|null)\]?")
_BLANK = ' \t,;|"\x1a\xa0'
_SAMPLE = 60
_LINES_OF_A_CELL = 100
BLOCK, LONGEST_LINE = 2**22, 2**26


def decode(data: bytes) -> tuple[str, bool]:
    """Return the text of some bytes, and whether its encoding was a guess."""
    wide = _wide_encoding(data[:200])
    return (data.decode(wide), False) if wide else _decode_narrow(data)


def decode_blocks(file: IO[bytes], head: bytes) -> Iterator[tuple[str, bool]]:
    """Yield what `decode` returns, in blocks of whole lines, for a file that begins with `head`."""
    wide = _wide_encoding(head[:200])
    with io.TextIOWrapper(file, wide or "latin-1", newline="") as reader:
        while text := reader.read(BLOCK):
            text += whole_line(reader)
            yield (text, False) if wide else _decode_narrow(text.encode("latin-1"))


def whole_line(file: IO[AnyStr]) -> AnyStr:
    line = file.readline(LONGEST_LINE)
    if len(line) == LONGEST_LINE:
        raise ValueError(f"it has a line of over {LONGEST_LINE >> 20} MiB")
    return line


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in head:
        for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
            if high_bytes.count(0) > 0.8 * len(high_bytes):
                return encoding
        raise ValueError("not a format that pcad reads (an old spreadsheet? save it as .xlsx or CSV)")
    return None


def _decode_narrow(data: bytes) -> tuple[str, bool]:
    try:
        return data.decode("utf-8").replace("\ufeff", ""), False
    except UnicodeDecodeError:
        return data.decode("latin-1"), True


def read_text(text: str) -> Table:
    lines = _lines(text)
    has_arrays = ("[" in text or "(" in text) and any(start in text for start in ('"[', '"(', "\t["))
    shapes = [_ARRAY.sub("1.5", line) for line in lines] if has_arrays else lines
    sample = _without_comments(shapes[: 50 * _SAMPLE])[-_SAMPLE:]
    if not sample:
        raise ValueError("the file has no rows")
    style = style_of(sample)
    delimiter, width = style.delimiter, style.width
    header, at, start = _find_header(shapes, style)
    read_on = partial(_parts, style, header, lines[at] if header else None, lines[start:])
    try:
        columns = joined(read_on(()))
    except ValueError:
        if not (header and delimiter == SPACE and (rows := tabbed([lines[at], *_without_comments(lines[start:])]))):
            raise
        return replace(read_text("\n".join([*lines[:at], *rows])), read_on=None)
    table = Table(columns, has_header=bool(header), decimal_comma=style.decimal_comma, read_on=read_on)
    table.preamble = "\n".join(lines[:start])
    if header and at + 1 < start and len(units := _header_cells(lines[at + 1], delimiter, width)) == len(header):
        table.units = {name: unit for name, unit in zip(table.columns, units, strict=True) if unit.strip("-")}
    titles = [line for line in lines[: at if header else start] if not _is_comment(line)]
    if lost := [line for line in titles if any(map(FRACTION.fullmatch, split(line, delimiter)))]:
        table.doubts.append(f"rows that hold numbers were skipped as a title, such as {lost[0][:60]!r}")
    return table


def joined(parts: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """Return the columns of text of all the parts, end to end."""
    columns: dict[str, TextColumn] = {}
    rows = 0
    for part in parts:
        for name, cells in part.items():
            if name not in columns:
                columns[name] = TextColumn(name, empty_cells=rows)
            columns[name].extend(cells)
        rows += len(cells)
    if not rows:
        raise ValueError("the file has no rows")
    return {name: column.cells() for name, column in columns.items()}


def _parts(
    style: Style, header: list[str] | None, header_line: str | None, first: list[str], more: Iterable[str]
) -> Iterator[dict[str, Any]]:
    """Yield the columns of each block.

    Only one is held as Python's strings, which take many times the memory of Arrow's.
    """
    delimiter, width, rows = style.delimiter, style.width, 0
    for body in _bodies(chain([first], map(_lines, more)), header_line):
        if not header and delimiter != SPACE:  # Rows may leave out their last cells.
            width = max([width, *(len(split(line, delimiter)) for line in body if line.count(delimiter) >= width)])
        names = _unique(header or [str(n + 1) for n in range(width)])
        part = columns_of(body, delimiter, names, rows)
        rows += len(next(iter(part.values())))
        yield part


def _bodies(blocks: Iterable[list[str]], header_line: str | None) -> Iterator[list[str]]:
    """Yield the lines of data. Those that end a block wait for the next, if they may close the file or open a quote."""
    body: list[str] = []
    remarks: list[str] = []
    for lines in map(_without_comments, blocks):
        if header_line in lines:  # Files were joined.
            lines = [line for line in lines if line != header_line]
        end = len(lines)
        while end and (not re.search(r"\d", lines[end - 1]) or _TOTAL.match(lines[end - 1])):  # A remark, or a sum.
            end -= 1
        if end:
            if whole := _before_open_quote(body):
                yield body[:whole]
            body, remarks = body[whole:] + remarks + lines[:end], []
        remarks += lines[end:]
    if body:
        yield body


def _before_open_quote(lines: list[str]) -> int:
    """Return how many of the lines come before a quoted cell that they leave open."""
    last = range(len(lines))[-_LINES_OF_A_CELL:]
    odd = [n for n in last if lines[n].count('"') % 2]
    return odd[-1] if len(odd) % 2 else len(lines)


def plain_lines(text: str, wanted: Collection[str]) -> tuple[str, list[str]]:
    """Return the delimiter, and the lines from the header on. That is the first with the most of the `wanted` names."""
    lines = _lines(text)
    if not lines:
        raise ValueError("the file has no rows")
    stated = stated_delimiter(lines[0])

    def header(n: int) -> tuple[tuple[int, bool, bool], str, str]:
        bare = _MARK.sub("", lines[n])
        delimiter = stated or next((each for each in "\t,;|" if each in bare), SPACE)
        names = [plain(cell) for cell in split(bare, delimiter)]
        is_words = delimiter == SPACE and len(names) > 1  # As a title is.
        return (len(set(names) & set(wanted)), not _is_comment(lines[n]), not is_words), delimiter, bare

    at = max(range(min(len(lines), 50 * _SAMPLE)), key=lambda n: header(n)[0])
    _, delimiter, names = header(at)
    return delimiter, [names, *(line for line in _without_comments(lines[at + 1 :]) if line != lines[at])]


def stated_delimiter(line: str) -> str | None:
    """Return the delimiter that a line such as `sep=;` states, which Excel obeys, or None."""
    stated = re.match(r'"?sep=([,;|\t])', line, re.I)
    return stated[1] if stated else None


def read_plain(text: str, wanted: Collection[str]) -> Table:
    """Read a header and its rows, for a table that may hold no number to find them by."""
    delimiter, lines = plain_lines(text, wanted)
    if cut := next((line for line in lines if line.count('"') % 2 and f'{delimiter}"' in delimiter + line), None):
        raise ValueError(f"a quoted cell does not end on its line: {cut[:60]!r}")
    header, *rows = (split(line, delimiter) for line in lines)
    if long := next((row for row in rows if any(row[len(header) :])), None):
        raise ValueError(f"the row of {long[0]!r} has more cells than the header")
    return Table.of_rows(_unique(header), rows)


def data_lines(text: str) -> list[str]:
    return _without_comments(_lines(text))


def _lines(text: str) -> list[str]:
    if "\r" in text:
        text = text.replace("\r", "\n")
    return [line for line in text.split("\n") if line.strip(_BLANK)]


def _without_comments(lines: list[str]) -> list[str]:
    """Leave out the comments. They are mostly at the top, so the lines after the last mark of one are not looked at."""
    text = "\n".join(lines)
    last = max(text.rfind(mark[-1]) for mark in _COMMENT)
    marked = text.count("\n", 0, last) + 1 if last >= 0 else 0
    return [line for line in lines[:marked] if not _is_comment(line)] + lines[marked:]


def _is_data(row: list[str], style: Style) -> bool:
    lead = "" if style.lead is None else "".join(row[style.lead : style.lead + 1])
    if len(row) >= style.used and FRACTION.fullmatch(lead):
        return True
    has_names = _known_in(row) >= 2 and not any(map(FRACTION.fullmatch, row))
    return 2 * numbers_in(row) > style.numbers and not has_names


def _known_in(names: list[str]) -> int:
    """Count the usual names of columns among these. A row of units repeats itself, so each name counts once."""
    return len({plain(name) for name in names if is_known(name)})


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(_COMMENT) and not line.lower().startswith(CELL_ERRORS)


def _find_header(lines: list[str], style: Style) -> tuple[list[str] | None, int, int]:
    """Return the header's names, its line and the data's first line. It has the most known names, even in a comment."""
    delimiter, header, at, best = style.delimiter, None, -1, 0.0
    for n, line in enumerate(lines):
        comment = _is_comment(line)
        if not comment and _is_data(split(line, delimiter), style):
            break
        names = _header_cells(line, delimiter, style.width)
        if len(names) == style.width - 1 and split(line, delimiter)[0] == "#" and _are_numbered(lines, n, delimiter):
            names, comment = ["#", *names], False
        known = _known_in(names)
        fits = style.used <= len(names) <= style.width or (known >= 2 and not comment)
        merit = float(known if known >= 2 or not comment else 0)
        merit += 0.5 * (not comment and sum(map(bool, names)) > style.used / 2 and not numbers_in(names))
        is_under_header = header is not None and n <= at + 3 and not _is_comment(lines[at]) and known < 2
        if fits and merit and merit >= best and not (is_under_header and _looks_like_units(names)):
            header, at, best = names, n, merit
    # Between a header and its data there may be units or a rule; with no header, all above the data is a title.
    start = at + 1
    while start < n and not (header and _may_be_data(lines[start], delimiter)):
        start += 1
    return header, at, start


def _are_numbered(lines: list[str], header: int, delimiter: str) -> bool:
    """Return whether the rows below begin with rising whole numbers, as under a column that is called #."""
    names, *rows = (split(line, delimiter) for line in lines[header : header + 4])
    numbers = [int(row[0]) for row in rows if len(row) > 1 and row[0].isdecimal() and len(row[0]) < 5]
    if not (len(numbers) == len(rows) > 0 and numbers == sorted(set(numbers))):
        return False
    # Between spaces, it may as well be a comment that leaves out the last name.
    is_date = is_time("".join(names[1:2])) and bool(re.match(r"\d{4}", rows[0][1]))
    return delimiter != SPACE or is_date or not numbers_in(rows[0][1:2])


def _looks_like_units(cells: list[str]) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in cells)


def _may_be_data(line: str, delimiter: str) -> bool:
    has_digits = any(re.match(r"[<>+-]?\.?\d(?!/d)|[a-z.]+ \d+\.\d+$", cell) for cell in split(line, delimiter))
    return not _is_comment(line) and (has_digits or line.count('"') % 2 == 1)  # A quoted cell may span lines.


def _header_cells(line: str, delimiter: str, width: int) -> list[str]:
    bare = _MARK.sub("", line)
    if delimiter == SPACE:  # Keep a unit with its name, and read IPAC's bars or a comment's commas as spaces.
        bare = re.sub(r"\s+([(\[])", r"\1", re.sub("[|,]", " ", bare))
    names = split(bare, delimiter)
    return names if len(names) > 1 or width == 1 else bare.split()


def _unique(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    unique = []
    for n, name in enumerate(names):
        seen[name] += 1
        unique.append(str(n + 1) if not name else name if seen[name] == 1 else f"{name} ({seen[name]})")
    return unique
