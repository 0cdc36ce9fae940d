"""The values in an alert. Null, NaN and the sentinels all mean "missing"; what is not understood is refused."""

import math
from collections.abc import Iterator
from typing import Any

from pcad_stream.feeds.alert import Sky
from pcad_stream.formats.curve_message import Malformed

Record = dict[str, Any]
_SENTINELS = frozenset({-99, -999, -9999, -99999, -999999})
_FIRST_MJD, _LAST_MJD = 15_020, 88_069  # 1900 and 2100.
_FAINTEST = 40
_LARGEST_ERROR = 98  # In magnitudes. 99 and 100 stand for none.


def unknown(name: str, value: object) -> Malformed:
    return Malformed("invalid", f"{name} is {value!r:.60}, whose meaning is not known")


def is_missing(value: object) -> bool:
    if isinstance(value, float | int):
        return value in _SENTINELS or (isinstance(value, float) and not math.isfinite(value))
    return value is None or value in ("", "null", "nan", "NaN", "-999")


def number(record: Record, name: str) -> float | None:
    value = record.get(name)
    if is_missing(value):
        return None
    if isinstance(value, bool) or not isinstance(value, float | int):
        raise unknown(name, value)
    return value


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


def magnitude(record: Record, name: str) -> float | None:
    value = number(record, name)
    return value if value is not None and 0 < value < _FAINTEST else None


def magnitude_error(record: Record, name: str) -> float | None:
    value = flux_error(record, name)
    return value if value < _LARGEST_ERROR else None


def flux_error(record: Record, name: str) -> float:
    """NaN if it is missing."""
    value = number(record, name)
    return value if value is not None and value > 0 else math.nan


def mjd(record: Record, name: str, zero: float = 0.0) -> float | None:
    value = number(record, name)
    return value - zero if value is not None and _FIRST_MJD < value - zero < _LAST_MJD else None


def history(record: Record, name: str) -> Iterator[Record]:
    entries = record.get(name)
    if not isinstance(entries, list) and not is_missing(entries):
        raise unknown(name, entries)
    for entry in entries if isinstance(entries, list) else ():
        if isinstance(entry, dict):
            yield entry
        elif not is_missing(entry):
            raise unknown(f"an entry of {name}", entry)


def sky(record: Record, id_field: str, place: Record) -> Sky | None:
    """None for a moving object, whose id is missing or zero."""
    name = record.get(id_field)
    if is_missing(name) or name in (0, "0"):
        return None
    if isinstance(name, bool) or not isinstance(name, int | str):  # As a float it has lost digits.
        raise unknown(id_field, name)
    ra, dec = number(place, "ra"), number(place, "dec" if "dec" in place else "decl")
    if ra is None or dec is None or abs(ra) > 360 or abs(dec) > 90:
        return Sky(str(name), None, None)
    return Sky(str(name), float(ra), float(dec))
