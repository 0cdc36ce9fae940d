"""Text tables as people save them. This finds the encoding, the delimiter and the header; pyarrow parses."""

import codecs
import csv
import io
import re
from collections import Counter

import pyarrow as pa
import pyarrow.csv as arrow_csv

from pcad_stream.archives.names import is_known
from pcad_stream.archives.table import Table

_SPACE = " "
_DELIMITERS = ("\t", ";", "|", ",", _SPACE)
_COMMENT = ("#", "%", "//", "\\", '"#')
_NUMERIC = re.compile(r"[<>]?[+\-\u2212]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?")
_SURE_DECIMAL_COMMA = re.compile(r"[<>]?[+-]?(\d+,(\d{1,2}|\d{4,})|(0|\d{4,}),\d+)([eE][+-]?\d+)?")
_TOTAL = re.compile(r'"?(total|sum|mean|average)s?:?"?[\t ,;|]', re.I)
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
        raise ValueError("not a format that pcad reads (an archive or a spreadsheet? unpack it, or save it as CSV)")
    try:
        return data.decode("utf-8").replace("\ufeff", ""), False
    except UnicodeDecodeError:
        return data.decode("latin-1"), True


def read_text(data: bytes) -> Table:
    text, guessed = decode(data)
    lines = [line for line in re.split(r"\r\n?|\n", text) if line.strip(_BLANK)]
    sample = [line for line in lines[: 50 * _SAMPLE] if not _is_comment(line)][-_SAMPLE:]
    if not sample:
        raise ValueError("the file has no rows")
    delimiter = max(_DELIMITERS, key=lambda candidate: _fitness(sample, candidate))
    rows = [_split(line, delimiter) for line in sample]
    typical = sorted(map(_numbers_in, rows))[len(rows) * 3 // 4]
    if not typical:
        raise ValueError("the file has no table of numbers")
    width = Counter(len(row) for row in rows if 2 * _numbers_in(row) > typical).most_common(1)[0][0]
    header, start = _find_header(lines, delimiter, width, typical)
    names = _unique(header or [str(n + 1) for n in range(width)])
    repeated = lines[start - 1] if header else None
    body = [line for line in lines[start:] if line != repeated and not _is_comment(line)]
    cells = [cell for row in rows for cell in row]
    decimal_comma = any(map(_SURE_DECIMAL_COMMA.fullmatch, cells)) or (
        delimiter == ";" and any("," in cell and _NUMERIC.fullmatch(cell) for cell in cells)
    )
    parsed = _parse(body, delimiter, names)
    columns = {name: parsed[name].combine_chunks() for name in names}
    return Table(columns, has_header=bool(header), decimal_comma=decimal_comma, encoding_guessed=guessed)


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(_COMMENT) and not line.startswith("#N/A")


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACE:
        line = " ".join(line.split())
    cells = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else line.split(delimiter)
    )
    return [cell.strip() for cell in cells]


def _numbers_in(row: list[str]) -> int:
    return sum(1 for cell in row if _NUMERIC.fullmatch(cell))


def _fitness(sample: list[str], delimiter: str) -> int:
    rows = (_split(line, delimiter) for line in sample[-12:] if delimiter in line or delimiter == _SPACE)
    return sum(map(_numbers_in, rows))


def _find_header(lines: list[str], delimiter: str, width: int, typical: int) -> tuple[list[str] | None, int]:
    """The line above the data with the most known names, even in a comment; and where the data starts."""
    header, start, best = None, 0, 0.0
    for n, line in enumerate(lines):
        comment, row = _is_comment(line), _split(line, delimiter)
        if not comment and 2 * _numbers_in(row) > typical and sum(map(is_known, row)) < 2:
            break
        names = _header_cells(line, delimiter, width)
        known = sum(map(is_known, names))
        fits = len(names) == width or (known >= 2 and not comment)
        merit = float(known if known >= 2 or not comment else 0)
        merit += 0.5 * (not comment and sum(map(bool, names)) > width / 2 and not _numbers_in(names))
        if fits and merit and merit >= best:
            header, start, best = names, n + 1, merit
    # Between a header and its data there may be units or a rule; with no header, all above the data is a title.
    while start < n and not (
        header and any(re.match(r"[<>+-]?\.?\d", cell) for cell in _split(lines[start], delimiter))
    ):
        start += 1
    return header, start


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
        body = [" ".join(line.split()) for line in body]
    try:
        return parse("\n".join(body) + "\n")
    except pa.ArrowInvalid:
        mended = io.StringIO()
        csv.writer(mended, delimiter=delimiter).writerows(_evened(body, delimiter, len(names)))
        return parse(mended.getvalue())


def _evened(body: list[str], delimiter: str, width: int) -> list[list[str]]:
    """Spreadsheets add and drop empty cells at a row's end. Between spaces, a short row could lack any cell."""
    rows = list(csv.reader(body, delimiter=delimiter, skipinitialspace=True))
    for n, row in enumerate(rows, 1):
        if any(cell.strip() for cell in row[width:]) or (delimiter == _SPACE and len(row) < width):
            raise ValueError(f"data row {n} has {len(row)} cells, not {width}: {delimiter.join(row)[:60]!r}")
    return [(row + [""] * width)[:width] for row in rows]
