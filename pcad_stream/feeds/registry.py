"""Finding Avro schemas by their id, in a folder or a Confluent registry."""

import base64
import json
import time
import urllib.error
import urllib.request
from collections.abc import Sequence
from http.client import HTTPException
from pathlib import Path
from typing import Any

from fastavro.schema import load_schema

from pcad_stream import settings
from pcad_stream.errors import Unavailable, UserError
from pcad_stream.feeds.alert import Misfit
from pcad_stream.feeds.avro import Schema

_SETTING = "PCAD_SCHEMA_REGISTRY_URL"
_DOUBT_SECONDS = 60.0  # How long a schema that was not found is not asked for again.


class SchemaRegistry:
    def __init__(self, config: settings.Schemas, more_folders: Sequence[Path] = ()) -> None:
        self._config = config
        self._folders = [*filter(None, [config.schema_dir]), *more_folders]
        self._known: dict[int, Schema] = {}
        self._absent: set[int] = set()
        self._forget_at = 0.0

    def __call__(self, number: int) -> Schema:
        if time.monotonic() > self._forget_at:
            self._absent, self._forget_at = set(), time.monotonic() + _DOUBT_SECONDS
        if number not in self._known and number not in self._absent:
            if schema := self._from_folders(number) or self._from_registry(number):
                self._known[number] = schema
            else:
                self._absent.add(number)
        if number not in self._known:
            raise Misfit(self._absence(number))
        return self._known[number]

    def _absence(self, number: int) -> str:
        if url := self._config.schema_registry_url:
            return f"the registry at {url} has no schema {number}: check {_SETTING}, and the path in it"
        return f"schema {number} is needed: put {number}.avsc in PCAD_SCHEMA_DIR, or set {_SETTING}"

    def _from_folders(self, number: int) -> Schema | None:
        # A folder holds files named by id, or the tree of lsst/alert_packet, where version 7.4 has id 704.
        major, minor = divmod(number, 100)
        names = (f"{number}.avsc", f"{number}.json", f"{major}/{minor}/lsst.v{major}_{minor}.alert.avsc")
        for path in (folder / name for folder in self._folders for name in names):
            if path.is_file():
                try:
                    return Schema(_without_marks(load_schema(str(path))))
                except Exception as error:  # fastavro raises many kinds.
                    raise UserError(f"{path} is not an Avro schema: {error}") from None
        return None

    def _from_registry(self, number: int) -> Schema | None:
        url = self._config.schema_registry_url
        if not url:
            return None
        try:
            with urllib.request.urlopen(self._request(f"{url.rstrip('/')}/schemas/ids/{number}"), timeout=10) as reply:
                body = reply.read(2**24)
        except (OSError, HTTPException) as error:
            status = error.code if isinstance(error, urllib.error.HTTPError) else None
            if status == 404:
                return None
            if status in (401, 403):
                advice = "check PCAD_SCHEMA_REGISTRY_USERNAME and the password"
                raise UserError(f"the schema registry at {url} refused the login: {advice}") from None
            raise Unavailable(f"no schema {number} from {url} ({_SETTING}): {error}") from None
        try:
            return Schema(json.loads(json.loads(body)["schema"]))
        except Exception:  # The reply may be a login page, for example.
            raise UserError(f"{url} does not answer like a schema registry: check {_SETTING}") from None

    def _request(self, address: str) -> urllib.request.Request:
        request = urllib.request.Request(address)
        if login := self._config.registry_login():
            request.add_unredirected_header("Authorization", f"Basic {base64.b64encode(login.encode()).decode()}")
        return request


def _without_marks(parsed: Any) -> dict[str, Any]:
    """Drop fastavro's marks from a schema, since it would not parse a cut-down copy of one marked as parsed."""
    return {key: value for key, value in parsed.items() if not key.startswith("__")}
