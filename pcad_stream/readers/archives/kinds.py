"""Telling saved alerts, and our own messages, from tables."""

import re
from contextlib import suppress
from pathlib import Path
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from pcad_stream.readers.tables.documents import is_json, opening_of
from pcad_stream.readers.tables.hats import is_pixel
from pcad_stream.readers.tables.names import is_time
from pcad_stream.readers.tables.sources import InputFile

_PACKET_KEY = re.compile(rb'"(diaSourcesList|lasair_error|prv_candidates)"\s*:|"(candidate|diaSource)"\s*:\s*\{')
_LASAIR_KEY = re.compile(rb'"(diaObject|diaObjectId|UTC)"\s*:')
_CURVE_KEY = re.compile(rb'"(id|mag|flux|values)"\s*:')
_OUR_ARRAY = re.compile(rb'"(time|phase|values)"\s*:\s*\[\s*[^\s{]')
_KEY = re.compile(rb'"([\w:]+)"\s*:')


def holds_alerts(source: InputFile) -> bool:
    head = source.head
    is_confluent = head.startswith(b"\0\0\0") and head[4:7] != b"\0\0\0"  # The latter is UTF-32.
    if is_confluent or head.startswith(b"Obj\1"):
        return True
    if head.startswith(b"PAR1"):
        with suppress(ValueError, OSError), source.open() as file:  # Reading it will say why.
            return is_table_of_alerts(source.path, file)
    if not is_json(head) or _OUR_ARRAY.search(text := opening_of(head)):
        return False
    is_lasairs_row = _LASAIR_KEY.search(text) and not (_CURVE_KEY.search(text) or _has_points(text))
    return bool(_PACKET_KEY.search(text) or is_lasairs_row)


def is_table_of_alerts(path: Path, file: IO[bytes]) -> bool:
    """Return whether it is Parquet with an alert a row, as Fink's transfers are.

    With no positions it is only a table.
    """
    with suppress(pa.ArrowException, OSError):
        fields = [] if is_pixel(path) else pq.read_schema(file)
        newest = [field.type for field in fields if field.name in ("candidate", "diaSource")]
        kinds = [inner.type for kind in newest if pa.types.is_struct(kind) for inner in kind if inner.name == "ra"]
        return any(map(pa.types.is_floating, kinds))
    return False


def holds_messages(head: bytes) -> bool:
    """Return whether a file begins as our curve messages do.

    JSON is taken for ours unless it has times in another form.
    """
    return is_json(head) and bool(_OUR_ARRAY.search(text := opening_of(head)) or not _has_points(text))


def _has_points(text: bytes) -> bool:
    keys = {key.decode() for key in _KEY.findall(text)}
    is_finks = any(key[1:2] == ":" for key in keys)  # Its images may come before its times.
    return (
        not keys or is_finks or any(map(is_time, keys)) or not keys.isdisjoint(("ant_mjd", "lightcurve", "candidates"))
    )
