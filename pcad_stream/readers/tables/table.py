"""Any file's columns, and their cells as numbers or as text."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.readers.tables.names import UNIT_SUFFIX, plain

CELL_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?")  # A spreadsheet's.
MISSING = ["", "nan", "-nan", "null", "none", "na", "n/a", "-", "--", "---", "...", "\\n", "–", "—"]
MISSING += [*CELL_ERRORS, "indef", "untrusted"]  # The last two are IRAF's and Gaia's.
ROUNDED_ID = r"\d[.,]\d+[Ee]\+\d\d"  # What a spreadsheet makes of a long number.
_IN_DAYS = {
    unit: days
    for units, days in {
        "ms": 1e-3 / 86400,
        "s sec secs second seconds": 1 / 86400,
        "ks": 1e3 / 86400,
        "min mins minute minutes": 1 / 1440,
        "h hr hrs hour hours": 1 / 24,
        "a yr yrs year years": 365.25,
    }.items()
    for unit in units.split()
}
_TEXT_TYPES = {pa.string().id, pa.large_string().id, pa.binary().id}
_LIMIT_FLAG = re.compile("limitflagon|^l(?=p)")  # As in VSX's LimitFlagOnPeriod, and VizieR's l_Period.
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$|^[+-]?inf(inity)?$"


@dataclass
class Table:
    columns: dict[str, Any]  # Arrow arrays. A cell may be a list, with one item a point.
    facts: dict[str, Any] = field(default_factory=dict)  # id, band, ra, dec or period, from the file's header.
    units: dict[str, str] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)  # A usual name for a column that says what it is.
    path: Path = Path()
    preamble: str = ""  # The text above the data.
    archive: str | None = None  # Set by an archive that parsed the text itself.
    doubts: list[str] = field(default_factory=list)
    has_header: bool = True
    decimal_comma: bool = False
    encoding_guessed: bool = False
    is_lenient: bool = False  # A few unreadable cells count as missing, as they should where each row is a star.
    outer_rows: Array | None = None  # If it was nested twice: the row of the original that each came from.
    rows_before: int = 0  # In the earlier parts of its file.
    # Of rows of text: the columns of each part in turn, from its own rows on to those of these further blocks.
    read_on: Callable[[Iterable[str]], Iterator[dict[str, Any]]] | None = field(default=None, repr=False, compare=False)
    _cast: dict[str, tuple[Any, Array | None]] = field(default_factory=dict, repr=False, compare=False)

    @classmethod
    def of_rows(cls, names: Sequence[str], rows: Sequence[Sequence[str]]) -> "Table":
        """Make a table from rows of text. A short row's last cells are empty."""
        columns = zip(*([*row[: len(names)], *[""] * (len(names) - len(row))] for row in rows), strict=True)
        if not rows:
            raise ValueError("the file has no rows")
        return cls({name: pa.array(cells, pa.string()) for name, cells in zip(names, columns, strict=True)})

    def add(self, name: str, values: Any, like: str) -> str:
        """Add a column that is worked out from others, with one value for each cell of `like`. Returns its name."""
        cells = pa.array(values)
        if self.is_list(like):
            lengths = list_lengths(self.columns[like])
            cells = pa.LargeListArray.from_arrays(np.cumsum([0, *lengths]), cells)
        self.columns[name] = cells
        return name

    def doubt(self, text: str) -> None:
        """Add a warning about the table, unless it has been given already."""
        if text not in self.doubts:
            self.doubts.append(text)

    def is_list(self, name: str) -> bool:
        return is_list(self.columns[name])

    def cells(self, name: str) -> Any:
        return pc.list_flatten(self.columns[name]) if self.is_list(name) else self.columns[name]

    def numbers(self, name: str) -> Array:
        """Return a column as floats, with NaN for a missing value, a limit or a stray word.

        Anything else raises ValueError.
        """
        if (values := self._plain_numbers(name)) is not None:
            return values
        cells = self.cells(name)
        if is_text(cells):
            cells = self._parse(name, cells)
        elif pa.types.is_timestamp(cells.type):
            return _mjd(cells)
        try:
            return pc.cast(cells, pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        except (ValueError, TypeError, NotImplementedError):
            raise ValueError(f"column {name!r} holds {cells.type}, not numbers") from None

    def is_all_numbers(self, name: str) -> bool:
        """Return whether a column is text with a plain, finite number in every cell, and so needs no closer look."""
        values = self._plain_numbers(name)
        return values is not None and bool(np.isfinite(values).all())

    def days(self, name: str) -> Array:
        cells = self.cells(name)
        if self._begins_with(name, r"^\s*\d{4}-\d\d-\d\d[T ]\d"):
            stamps = pc.replace_substring_regex(pc.utf8_trim_whitespace(cells), "Z$", "")
            return _mjd(pc.cast(pc.if_else(pc.equal(stamps, ""), None, stamps), pa.timestamp("ns")))
        scale = None if pa.types.is_timestamp(cells.type) else _IN_DAYS.get(self.unit(name))
        return self.numbers(name) * scale if scale else self.numbers(name)

    def periods(self, name: str) -> Array:
        """Return a column of periods in days, from any unit of time or its logarithm.

        One that is flagged as a limit is NaN.
        """
        unit = self.unit(name)
        if re.match("freq", name, re.I) or re.search(r"^1 ?/|-1$|hz$|^c/", unit):
            raise ValueError(f"column {name!r} holds frequencies, not periods; add a column of periods")
        if inner := re.fullmatch(r"(?:dex|log\w*)?[(\[](\w+)[)\]]", unit):
            periods = 10 ** self.numbers(name) * _IN_DAYS.get(inner[1], 1)
        elif re.match(r"(log|lg)(10)?[\W_]*p", name, re.I):
            periods = 10 ** self.numbers(name) * _IN_DAYS.get(unit, 1)
        else:
            periods = self.days(name)
        for flag in (other for other in self.columns if _LIMIT_FLAG.subn("", plain(other)) == (plain(name), 1)):
            is_limit = booleans(pc.match_substring_regex(self.texts(flag), r"^([<>(]|1$|(?i:true))"))
            periods = np.where(is_limit, np.nan, periods)
        return periods

    def degrees(self, name: str, is_ra: bool) -> Array:
        cells, in_hours = self.cells(name), is_ra and self.unit(name) in ("h", "hour", "hours", "hourangle")
        if self._begins_with(name, r"\d[: hd]\s*\d"):
            texts = [text or "" for text in cells.to_pylist()]
            is_parted = np.array([bool(re.search(r"\d[: hd]\s*\d", text)) for text in texts])
            # A plain number among them is in degrees, unless most are in hours.
            in_hours |= is_ra and is_parted.mean() > 0.5
            return np.array(list(map(_sexagesimal, texts))) * np.where(in_hours | (is_ra & is_parted), 15, 1)
        return self.numbers(name) * (15 if in_hours else 1)

    def limits(self, name: str) -> Array | None:
        """Return which cells are written as a limit, like <17.2, or None if the column has no words."""
        if not self._has_words(name):
            return None
        return booleans(pc.match_substring_regex(self.cells(name), r"^\s*[<>]"))

    def texts(self, name: str) -> Any:
        """Return a column exactly as written, so that ids keep their zeros and all their digits.

        A missing cell is empty.
        """
        cells = self.cells(name)
        if pa.types.is_floating(cells.type):
            exact = 2 ** (53 if cells.type == pa.float64() else 24)
            if pc.any(pc.greater(pc.abs(cells), float(exact))).as_py():
                raise ValueError(f"column {name!r} holds its ids as floats, which have lost their last digits")
            cells = pc.if_else(pc.is_nan(cells), None, cells)
            cells = cells.cast(pa.int64()) if pc.all(pc.equal(pc.floor(cells), cells)).as_py() else cells
        texts = pc.fill_null(pc.utf8_trim_whitespace(pc.cast(cells, pa.string())), "")
        written = memoryview(texts.buffers()[2] or b"")  # All the cells at once, to spare a search of each.
        if re.search("\xa0".encode(), written):
            texts = pc.replace_substring(texts, "\xa0", " ")
        if re.search(rb"\+", written) and (
            rounded := self._first(texts, pc.match_substring_regex(texts, f"^{ROUNDED_ID}$"))
        ):
            raise ValueError(f"column {name!r} has {rounded}: a spreadsheet has rounded the ids; export them as text")
        if self.encoding_guessed and (foreign := self._first(texts, pc.invert(pc.string_is_ascii(texts)))):
            raise ValueError(f"column {name!r} has {foreign}, in an unknown encoding; save the file as UTF-8")
        return texts

    def unit(self, name: str) -> str:
        written = re.search(r"[(\[]\s*([\w/]+)\s*[)\]]\s*$", name) or UNIT_SUFFIX.search(name)
        return (self.units.get(name) or (written[1] if written else "")).lower()

    def _plain_numbers(self, name: str) -> Array | None:
        """Return the numbers of a text column that Arrow reads as it stands, or None.

        Several checks ask, so this is kept.
        """
        column = self.columns[name]
        if self._cast.get(name, (None,))[0] is not column:
            cells = self.cells(name)
            self._cast[name] = column, _as_floats(cells) if is_text(cells) and not self.decimal_comma else None
        return self._cast[name][1]

    def _first(self, cells: Any, mask: Any) -> str | None:
        row = pc.index(mask, True).as_py()
        return None if row < 0 else f"{cells[row].as_py()[:40]!r} in data row {self.rows_before + row + 1}"

    def _has_words(self, name: str) -> bool:
        return self._plain_numbers(name) is None and is_text(self.cells(name))

    def _begins_with(self, name: str, pattern: str) -> bool:
        """Return whether one of a column's first cells matches a pattern that no plain number does."""
        return self._has_words(name) and bool(pc.any(pc.match_substring_regex(self.cells(name)[:20], pattern)).as_py())

    def _parse(self, name: str, cells: Any) -> Any:
        text = pc.replace_substring(pc.utf8_lower(pc.utf8_trim_whitespace(cells)), "\u2212", "-")
        absent = pc.or_(pc.is_in(text, pa.array(MISSING)), pc.match_substring_regex(text, "^[<>]"))
        text = pc.replace_substring_regex(pc.if_else(absent, None, text), r"(\d)d([+-]?\d)", r"\1e\2")
        text = pc.utf8_rtrim(text, ":")  # It marks an uncertain value.
        if self.decimal_comma:
            if mixed := self._first(cells, pc.match_substring_regex(text, r"^[+-]?[1-9]\d{0,2}(\.\d{3})+(,|$)")):
                raise ValueError(f"column {name!r} has {mixed} in a file with decimal commas; remove thousands marks")
            text = pc.replace_substring(text, ",", ".")
        is_odd = pc.invert(pc.match_substring_regex(text, _NUMBER))
        if (odd := self._first(cells, is_odd)) and _are_strays(text, is_odd, self.is_lenient):
            self.doubt(f"column {name!r} has words, which count as missing, such as {odd}")
            text = pc.if_else(is_odd, None, text)
        elif bad := odd and (self._first(cells, pc.and_(is_odd, pc.match_substring_regex(text, r"\d"))) or odd):
            advice = "; write numbers with a decimal point and no thousands marks" if "," in bad else ""
            raise ValueError(f"column {name!r} has {bad}, which is not a number{advice}")
        return pc.cast(pc.utf8_ltrim(text, "+"), pa.float64())


def list_lengths(cells: Any) -> Array:
    return pc.fill_null(pc.list_value_length(cells), 0).to_numpy()


def is_list(cells: Any) -> bool:
    return isinstance(cells.type, pa.ListType | pa.LargeListType | pa.FixedSizeListType)


def is_text(cells: Any) -> bool:
    return cells.type.id in _TEXT_TYPES


def booleans(mask: Any) -> Array:
    return pc.fill_null(mask, False).to_numpy(zero_copy_only=False)


def _as_floats(cells: Any) -> Array | None:
    try:
        if len(cells) and (first := cells[0].as_py()) is not None:
            float(first)  # Arrow would fail on every cell of a column of words before it gave up.
            cells = pc.ascii_trim(cells, " ") if first != first.strip() else cells
        return pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False)
    except (ValueError, TypeError, NotImplementedError):
        return None


def _are_strays(text: Any, is_odd: Any, is_lenient: bool) -> bool:
    """Return whether the odd cells are few and are words.

    One with a digit may be a number, and passes only if lenient.
    """
    odd = text.filter(is_odd)
    has_digits = not is_lenient and pc.any(pc.match_substring_regex(odd, r"\pN")).as_py()
    return 2 * len(odd) < len(text) - text.null_count and not has_digits


def _mjd(stamps: Any) -> Array:
    moments = stamps.to_numpy(zero_copy_only=False)
    return (moments - np.datetime64("1858-11-17", "us")) / np.timedelta64(1, "D")


def _sexagesimal(text: str) -> float:
    parts = re.findall(r"\d+\.?\d*", text.replace(",", "."))
    sign = -1 if text.strip().startswith(("-", "\u2212")) else 1
    return sign * sum(float(part) / 60**n for n, part in enumerate(parts)) if parts else np.nan
