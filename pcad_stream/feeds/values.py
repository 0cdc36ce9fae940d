"""The values in an alert. Null, NaN and the sentinels all mean "missing"; what is not understood is refused."""

import math
from collections.abc import Iterator
from typing import Any

from pcad_stream.formats.curve_message import Malformed

Record = dict[str, Any]
SENTINELS = frozenset({-99, -999, -9999, -99999, -999999})


def unknown(name: str, value: object) -> Malformed:
    """Return the error to raise for a value whose meaning is not known."""
    return Malformed("invalid", f"{name} is {value!r:.60}, whose meaning is not known")


def is_missing(value: object) -> bool:
    if isinstance(value, float | int):
        return value in SENTINELS or (isinstance(value, float) and not math.isfinite(value))
    return value is None or value in ("", "null", "nan", "NaN", "-999")


def number(record: Record, name: str) -> float | None:
    value = record.get(name)
    if is_missing(value):
        return None
    if isinstance(value, bool) or not isinstance(value, float | int):
        raise unknown(name, value)
    return value


def is_under(record: Record, name: str, limit: float) -> bool:
    """Return whether the field is below the limit. A missing value is not."""
    value = number(record, name)
    return value is not None and value < limit


def text(record: Record, name: str) -> str | None:
    value = record.get(name)
    if is_missing(value):
        return None
    if not isinstance(value, str):
        raise unknown(name, value)
    return value


def is_set(record: Record, name: str) -> bool:
    value = record.get(name)
    if value not in (False, True) and not is_missing(value):
        raise unknown(name, value)
    return value == 1


def history(record: Record, name: str) -> Iterator[Record]:
    """Yield the records in a field that holds a list, and skip the missing ones."""
    entries = record.get(name)
    if not isinstance(entries, list) and not is_missing(entries):
        raise unknown(name, entries)
    for entry in entries if isinstance(entries, list) else ():
        if isinstance(entry, dict):
            yield entry
        elif not is_missing(entry):
            raise unknown(f"an entry of {name}", entry)
