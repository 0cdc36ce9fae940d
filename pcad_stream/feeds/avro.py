"""Avro packets, read only as far as they are needed. Each schema is parsed once."""

import io
import json
from collections import deque
from collections.abc import Collection, Iterator
from functools import lru_cache
from typing import Any, NamedTuple, cast

import fastavro
from fastavro.read import HEADER_SCHEMA

from pcad_stream.feeds.alert import Decoded, Packet
from pcad_stream.feeds.avro_plan import ScanPlan
from pcad_stream.feeds.columns import WantedFields
from pcad_stream.formats.curve_message import Malformed
from pcad_stream.method.numerics.arrays import Array

_HEADER = fastavro.parse_schema(HEADER_SCHEMA)
_SYNC_BYTES = 16


class SeveralAlerts(Malformed):
    def __init__(self) -> None:
        super().__init__("invalid", "the container holds several alerts")


class _ContainerHeader(NamedTuple):
    start: bytes  # The header without its sync marker, which is random.
    schema: bytes
    is_plain: bool  # Whether the records are uncompressed.


_recent_headers: deque[_ContainerHeader] = deque(maxlen=8)


class Schema:
    """An alert's Avro schema, with a cache of its cut-down copies and its scan plans."""

    def __init__(self, definition: Any) -> None:
        self._definition = definition
        self.names = [field["name"] for field in definition["fields"]]
        self._prefixes: dict[tuple[str, ...], Any] = {}
        self._plans: dict[WantedFields, ScanPlan] = {}
        fastavro.parse_schema(definition)

    def through(self, fields: tuple[str, ...]) -> Any:
        """Return the parsed schema, cut off after the last of these fields."""
        if fields not in self._prefixes:
            self._prefixes[fields] = fastavro.parse_schema(_cut_after(self._definition, fields))
        return self._prefixes[fields]

    def plan(self, selection: WantedFields) -> ScanPlan:
        if selection not in self._plans:
            self._plans[selection] = ScanPlan(_cut_after(self._definition, selection.parts), selection)
        return self._plans[selection]


def _cut_after(type_: Any, wanted: Collection[str]) -> Any:
    """Cut a record's schema off after the last wanted field. The cutouts come later, and so are never read."""
    if not isinstance(type_, dict) or type_["type"] != "record":
        return type_
    paths = [name.partition(".") for name in wanted]
    outer = {name for name, _, _ in paths}
    count = max((n + 1 for n, field in enumerate(type_["fields"]) if field["name"] in outer), default=0)
    fields = type_["fields"][:count]
    if fields and fields[-1]["name"] not in wanted:
        last = fields.pop()
        inner = [rest for name, _, rest in paths if name == last["name"]]
        fields.append({**last, "type": _cut_after(last["type"], inner)})
    return {**type_, "fields": fields}


class Bare:
    """A packet of Avro with no header, which begins at byte `start` of the data."""

    def __init__(self, data: bytes, schema: Schema, start: int) -> None:
        self._data, self._schema, self._start = data, schema, start
        self.fields = schema.names
        self._records: dict[tuple[str, ...], Any] = {}

    def read(self, *fields: str) -> dict[str, Any]:
        if fields not in self._records:
            stream = io.BytesIO(self._data)
            stream.seek(self._start)
            self._records[fields] = fastavro.schemaless_reader(stream, self._schema.through(fields))
        return self._records[fields]

    def table(self, selection: WantedFields) -> Array:
        table = self._schema.plan(selection).table(self._data, self._start)
        return selection.table_of(self.read(*selection.parts)) if table is None else table


def is_container(data: bytes) -> bool:
    return data.startswith(b"Obj\1")


def only_record(container: bytes) -> Packet:
    """Return the packet in a container. Raises SeveralAlerts unless it holds exactly one."""
    header, stream = _header_of(container), io.BytesIO(container)
    stream.seek(len(header.start) + _SYNC_BYTES)
    records, size = (cast(int, fastavro.schemaless_reader(stream, "long")) for _ in range(2))
    if records != 1 or stream.tell() + size + _SYNC_BYTES < len(container):
        raise SeveralAlerts
    if header.is_plain:
        return Bare(container, schema_in(header.schema), stream.tell())
    record: Any = next(fastavro.reader(io.BytesIO(container)))
    return Decoded(record)


def one_container_each(container: bytes) -> Iterator[bytes]:
    """Split a container of several alerts into containers of one alert each."""
    reader = fastavro.reader(io.BytesIO(container))
    for record in reader:
        single = io.BytesIO()
        fastavro.writer(single, reader.writer_schema, [record])
        yield single.getvalue()


def _header_of(container: bytes) -> _ContainerHeader:
    for header in tuple(_recent_headers):
        if container.startswith(header.start):
            return header
    stream = io.BytesIO(container)
    fields: Any = fastavro.schemaless_reader(stream, _HEADER)
    is_plain = fields["meta"].get("avro.codec", b"null") == b"null"
    header = _ContainerHeader(container[: stream.tell() - _SYNC_BYTES], fields["meta"]["avro.schema"], is_plain)
    _recent_headers.appendleft(header)
    return header


@lru_cache(64)
def schema_in(text: bytes) -> Schema:
    return Schema(json.loads(text))
