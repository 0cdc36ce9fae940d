"""How a text table is written, judged from a sample of its rows: the delimiter, the decimal mark, a row's shape."""

import re
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from pcad_stream.readers.tables.text_cells import SPACE, split

FRACTION = re.compile(r"[<>]?[+-]?\d*\.\d+")
_DELIMITERS = ("\t", ";", "|", ",", SPACE)
_NUMERIC = re.compile(r"[<>]?[+\-\u2212]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?:?")
_SEXAGESIMAL = re.compile(r"([+-]?\d\d? \d\d? \d\d?(\.\d*)? ?){1,2}")
_SURE_DECIMAL_COMMA = re.compile(r"[<>]?[+-]?(\d+,(\d{1,2}|\d{4,})|(0|\d{4,}),\d+)([eE][+-]?\d+)?")
_QUOTED_WORDS = re.compile(r'(?<![^,;\t])"(?=[^"]*[^\W\deE])[^"]*"(?![^,;\t])')  # Their numbers are no cells.
_ONES = str.maketrans("0123456789", "1" * 10)
_TRIED = 12  # Rows that each delimiter is tried on.


class Style(NamedTuple):
    delimiter: str
    decimal_comma: bool
    width: int
    used: int  # The width without the cells at the end that are always empty.
    numbers: int  # In a row of data.
    lead: int | None  # The first column that nearly always has a fraction.


class _Form(NamedTuple):
    """What a line holds, when it is cut at a delimiter."""

    width: int
    used: int
    numbers: int
    fitness: int  # Numbers, with the parts of sexagesimal ones.
    fractions: tuple[int, ...]  # Their columns.
    has_comma: bool


def style_of(sample: list[str]) -> Style:
    # With all their digits alike, the lines of a file, and of the next, are mostly the same few.
    lines = "\n".join(sample).translate(_ONES).split("\n")
    delimiter = _delimiter_of(lines[-_TRIED:])
    forms = [(_form(line, delimiter), count) for line, count in Counter(lines).items()]
    numbers = sorted([form.numbers for form, count in forms for _ in range(count)])[len(lines) * 3 // 4]
    if not numbers:
        raise ValueError("the file has no table of numbers")
    data = [(form, count) for form, count in forms if 2 * form.numbers > numbers]
    widths: Counter[int] = Counter()
    for form, count in data:
        widths[form.width] += count
    width, used = max(widths, key=widths.__getitem__), max(form.used for form, _ in data)
    fractions = (sum(count for form, count in data if n in form.fractions) for n in range(width))
    lead = next((n for n, count in enumerate(fractions) if count > 0.9 * widths.total()), None)
    decimal_comma = any(form.has_comma for form, _ in forms) and _has_decimal_commas(sample, delimiter)
    return Style(delimiter, decimal_comma, width, min(used, width), numbers, lead)


def numbers_in(cells: list[str]) -> int:
    return sum(1 for cell in cells if _NUMERIC.fullmatch(cell))


@lru_cache(1024)
def _form(line: str, delimiter: str) -> _Form:
    cells = split(line, delimiter)
    numbers = numbers_in(cells)
    return _Form(
        width=len(cells),
        used=max((n + 1 for n, cell in enumerate(cells) if cell), default=0),
        numbers=numbers,
        fitness=numbers + sum(len(cell.split()) for cell in cells if _SEXAGESIMAL.fullmatch(cell)),
        fractions=tuple(n for n, cell in enumerate(cells) if FRACTION.fullmatch(cell)),
        has_comma=any("," in cell for cell in cells),
    )


def _delimiter_of(lines: list[str]) -> str:
    """Return the delimiter that gives the most numbers.

    Names hold spaces, so tabs win unless they leave two in a cell.
    """
    lines = [_QUOTED_WORDS.sub("x", line) if '"' in line else line for line in lines]
    counts = Counter(lines).items()
    fitness = {
        each: sum([n * _form(line, each).fitness for line, n in counts if each in line or each == SPACE])
        for each in _DELIMITERS
    }
    is_tabbed = all("\t" in line.strip() and not re.search(r"\.\d+ +[+-]?\d*\.\d", line) for line in lines)
    return "\t" if is_tabbed and fitness["\t"] >= max(fitness[","], 1) else max(fitness, key=fitness.__getitem__)


def _has_decimal_commas(sample: list[str], delimiter: str) -> bool:
    cells = [cell for line in sample for cell in split(line, delimiter)]
    if delimiter == ";" and any("," in cell and _NUMERIC.fullmatch(cell) for cell in cells):
        return True
    commas = sum(1 for cell in cells if _SURE_DECIMAL_COMMA.fullmatch(cell))
    return 4 * commas > sum(1 for cell in cells if FRACTION.fullmatch(cell))  # Fewer are lists of codes.
