"""JSON as a table: the records that are points, wherever in a document they lie."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from typing import Any

import pyarrow as pa

from pcad_stream.readers.tables.names import OF_A_STAR, is_brightness, is_time, plain
from pcad_stream.readers.tables.table import Table

_Record = dict[str, Any]
_NOT_SPACE = re.compile(r"\S")


def is_json(head: bytes) -> bool:
    return bool(re.match(rb'\{|\[\s*[{"]', opening_of(head[:200])))


def opening_of(head: bytes) -> bytes:
    """Return a file's first bytes without a byte-order mark, and as ASCII if they are UTF-16."""
    return head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")


def table_of(text: str, parse_text: Callable[[str], Table], named: Collection[str]) -> Table:
    """Return the table of points in a JSON text. `named` are the columns that the user has asked for."""
    lists: dict[str, list[_Record]] = defaultdict(list)
    try:
        documents = list(_documents(text))
        if documents and all(isinstance(line, str) for line in documents):  # DASCH's lines of CSV.
            return parse_text("\n".join(documents))
        _gather(documents, "", {}, lists)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"damaged JSON: {error}") from None
    if isinstance(inner := next(iter(lists[""]), {}).get("lightcurve"), str) and len(documents) == 1:  # ANTARES's.
        return parse_text(inner)
    keys = {place: list(dict.fromkeys(key for row in rows for key in row)) for place, rows in lists.items()}
    curves = [place for place in lists if any(map(is_time, keys[place])) and any(map(is_brightness, keys[place]))]
    asked = [place for place in curves if place and any(name.startswith(f"{place}.") for name in named)]
    # Not the longest: forced photometry comes in more forms, and often with too little to add the reference back.
    place = max(asked or curves or lists, key=lambda place: (bool(place), "forced" not in place, len(lists[place])))
    prefix = f"{place}." if asked else ""
    table = Table({prefix + key: _column([row.get(key) for row in lists[place]]) for key in keys[place]})
    table.aliases = {prefix + key: key for key in keys[place] if asked}
    if not asked and (other := next((each for each in curves if each not in (place, "")), None)):
        time = f"{other}.{next(filter(is_time, keys[other]))}"
        table.doubts.append(f"of several lists of points, {place!r} is read; for another: --time-column {time}")
    return table


def _documents(text: str) -> Iterator[Any]:
    """Yield the documents of a text, by Python's parser, which allows the bare NaN that brokers write."""
    decoder, at = json.JSONDecoder(), 0
    while start := _NOT_SPACE.search(text, at):
        document, at = decoder.raw_decode(text, start.start())
        yield from document if isinstance(document, list) else [document]


def _gather(items: list[Any], place: str, star: _Record, lists: dict[str, list[_Record]]) -> None:
    """Add each list of records to `lists` by its name.

    A record takes its star's id, period and position from around it.
    """
    for item in items:
        if not isinstance(item, dict):
            continue
        fields = _flat(item)
        cells = {key: value for key, value in fields.items() if not isinstance(value, list)}
        lists[place].append(cells | star)
        inner = {key: value for key, value in fields.items() if key not in cells}
        facts = {key: value for key, value in cells.items() if plain(key) in OF_A_STAR} | star if inner else {}
        for key, value in inner.items():
            _gather(value, key, facts, lists)
        if times := next((value for key, value in inner.items() if is_time(key)), None):  # An array a column.
            arrays = {key: value for key, value in inner.items() if len(value) == len(times)}
            rows = (dict(zip(arrays, row, strict=True)) for row in zip(*arrays.values(), strict=True))
            _gather([cells | row for row in rows], "arrays", facts, lists)


def _flat(record: _Record) -> _Record:
    """Return a record with the fields of the records inside it, unless it has fields of those names itself."""
    fields = {key: value for key, value in record.items() if not isinstance(value, dict)}
    for key, value in record.items():
        if isinstance(value, dict):
            is_column = value and all(map(str.isdecimal, value))  # As pandas writes one.
            fields = ({key: list(value.values())} if is_column else _flat(value)) | fields
    return fields


def _column(values: list[Any]) -> Any:
    try:
        cells = pa.array(values)
    except (pa.ArrowException, OverflowError):  # Of mixed types.
        return pa.array(["" if value is None else str(value) for value in values])
    return cells.cast(pa.string()) if pa.types.is_null(cells.type) else cells
