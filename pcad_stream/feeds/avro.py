"""Avro alert packets, read only as far as they are needed. Each schema is parsed once."""

import io
import json
import urllib.error
import urllib.request
from functools import lru_cache
from http.client import HTTPException
from pathlib import Path
from typing import Any

import fastavro
from fastavro.read import HEADER_SCHEMA
from fastavro.schema import load_schema

from pcad_stream.errors import Unavailable
from pcad_stream.formats.curve_message import Malformed

_HEADER = fastavro.parse_schema(HEADER_SCHEMA)
_SCHEMAS_KEPT = 64


class Schema:
    def __init__(self, definition: Any) -> None:
        self._definition = definition
        self._names = [field["name"] for field in definition["fields"]]
        self._prefixes: dict[tuple[str, ...], Any] = {}
        fastavro.parse_schema(definition)

    def through(self, fields: tuple[str, ...]) -> Any:
        """The schema cut off after the last of these fields. The cutouts come later, and so are never read."""
        if fields not in self._prefixes:
            count = max((n + 1 for n, name in enumerate(self._names) if name in fields), default=0)
            self._prefixes[fields] = fastavro.parse_schema(
                {**self._definition, "fields": self._definition["fields"][:count]}
            )
        return self._prefixes[fields]


class Packet:
    def __init__(self, data: bytes, schema: Schema | None, start: int) -> None:
        self._data, self._schema, self._start = data, schema, start

    def read(self, *fields: str) -> Any:
        stream = io.BytesIO(self._data)
        if self._schema is None:
            return next(fastavro.reader(stream))
        stream.seek(self._start)
        return fastavro.schemaless_reader(stream, self._schema.through(fields))


class Packets:
    """Opens both framings: a container with its schema inside (ZTF), and Confluent's (Rubin)."""

    def __init__(self, registry_url: str | None, folder: Path | None) -> None:
        self._registry_url, self._folder = registry_url, folder
        self._registered = lru_cache(_SCHEMAS_KEPT)(self._look_up)

    def open(self, message: bytes) -> Packet:
        if message.startswith(b"Obj\1"):
            stream = io.BytesIO(message)
            header: Any = fastavro.schemaless_reader(stream, _HEADER)
            meta = header["meta"]
            records, _ = (fastavro.schemaless_reader(stream, "long") for _ in range(2))
            if records != 1:
                raise Malformed("invalid", f"the container holds {records!r} alerts; one a message is expected")
            is_plain = meta.get("avro.codec", b"null") == b"null"
            return Packet(message, _embedded(meta["avro.schema"]) if is_plain else None, stream.tell())
        if len(message) > 5 and message[0] == 0:
            return Packet(message, self._registered(int.from_bytes(message[1:5])), 5)
        raise Malformed("unreadable", "neither an Avro container nor Confluent framing")

    def _look_up(self, number: int) -> Schema:
        if self._folder:
            # Flat files by id; or the tree of lsst/alert_packet, where version 7.4 has id 704.
            major, minor = divmod(number, 100)
            for name in (f"{number}.avsc", f"{number}.json", f"{major}/{minor}/lsst.v{major}_{minor}.alert.avsc"):
                if (path := self._folder / name).is_file():
                    return Schema(_without_marks(load_schema(str(path))))
        if self._registry_url and (definition := _fetch(self._registry_url, number)):
            return Schema(definition)
        raise Malformed("invalid", f"schema {number} is not in PCAD_SCHEMA_DIR or at PCAD_SCHEMA_REGISTRY_URL")


def _without_marks(parsed: Any) -> dict[str, Any]:
    """fastavro would not parse a cut-down copy of a schema that it has marked as parsed."""
    return {key: value for key, value in parsed.items() if not key.startswith("__")}


@lru_cache(_SCHEMAS_KEPT)
def _embedded(text: bytes) -> Schema:
    return Schema(json.loads(text))


def _fetch(registry_url: str, number: int) -> Any:
    try:
        with urllib.request.urlopen(f"{registry_url.rstrip('/')}/schemas/ids/{number}", timeout=10) as response:
            return json.loads(json.load(response)["schema"])
    except (OSError, HTTPException, ValueError, KeyError) as error:
        if isinstance(error, urllib.error.HTTPError) and error.code == 404:
            return None
        raise Unavailable(f"the schema registry gave no schema {number}: {error}") from None
