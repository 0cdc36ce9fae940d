"""Avro packets, read only as far as they are needed. Each schema is parsed once."""

import io
import json
from functools import lru_cache
from typing import Any

import fastavro
from fastavro.read import HEADER_SCHEMA

from pcad_stream.feeds.alert import Decoded, Packet
from pcad_stream.formats.curve_message import Malformed

_HEADER = fastavro.parse_schema(HEADER_SCHEMA)


class Schema:
    def __init__(self, definition: Any) -> None:
        self._definition = definition
        self.names = [field["name"] for field in definition["fields"]]
        self._prefixes: dict[tuple[str, ...], Any] = {}
        fastavro.parse_schema(definition)

    def through(self, fields: tuple[str, ...]) -> Any:
        """The schema cut off after the last of these fields. The cutouts come later, and so are never read."""
        if fields not in self._prefixes:
            count = max((n + 1 for n, name in enumerate(self.names) if name in fields), default=0)
            self._prefixes[fields] = fastavro.parse_schema(
                {**self._definition, "fields": self._definition["fields"][:count]}
            )
        return self._prefixes[fields]


class Bare:
    """A record with no header, from `start` on."""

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


def is_container(data: bytes) -> bool:
    return data.startswith(b"Obj\1")


def only_record(container: bytes) -> Packet:
    stream = io.BytesIO(container)
    header: Any = fastavro.schemaless_reader(stream, _HEADER)
    records, _ = (fastavro.schemaless_reader(stream, "long") for _ in range(2))
    if records != 1:
        raise Malformed("invalid", f"the container holds {records!r} alerts; one a message is expected")
    if header["meta"].get("avro.codec", b"null") == b"null":
        return Bare(container, schema_in(header["meta"]["avro.schema"]), stream.tell())
    record: Any = next(fastavro.reader(io.BytesIO(container)))
    return Decoded(record)


@lru_cache(64)
def schema_in(text: bytes) -> Schema:
    return Schema(json.loads(text))
