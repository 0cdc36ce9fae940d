"""Every setting, with its default and the edges of what it accepts, found by setting its variable."""

import json
import os
from contextlib import chdir
from pathlib import Path
from unittest import mock

from pydantic import SecretStr, ValidationError

from pcad_stream import settings

NEEDS_OTHERS = "sound, but only with other settings"
REFUSED = "refused"
_TEXTS = (
    "A.b_c-9",
    "a, b",
    "broker.example:9092,[::1]:9093",
    "https://login.example/token",
    "curves.{band}",
)
_BOOLEANS = ("true", "false", "True", "1", "0", "yes", "no")
_PATHS = {"file-path": "settings.py", "directory-path": "."}


def describe():
    described = {}
    for variable, (group, field) in _fields().items():
        schema = group.model_json_schema()["properties"][field]
        outcomes = {text: outcome(variable, text) for text in _probes(schema)}
        accepted = {text: value for text, value in outcomes.items() if value != REFUSED}
        described[variable] = {"default": outcome(variable, ""), "accepts": accepted}
    return described


def variables():
    return set(_fields())


def outcome(variable, text):
    """The setting's value when this is the only variable set. Empty is the same as unset."""
    group, field = _fields()[variable]
    with mock.patch.dict(os.environ, {variable: text}, clear=True), chdir(Path(__file__).parent):
        try:
            value = getattr(group(), field)
        except ValidationError as error:
            return REFUSED if any(fault["loc"] for fault in error.errors()) else NEEDS_OTHERS
    return value.get_secret_value() if isinstance(value, SecretStr) else json.loads(json.dumps(value, default=str))


def _fields():
    return {group.variable(field): (group, field) for group in settings.GROUPS for field in group.model_fields}


def _probes(schema):
    kind = schema.get("type")
    if "anyOf" in schema:
        return [text for option in schema["anyOf"] for text in _probes(option)]
    if "enum" in schema:
        return schema["enum"]
    if schema.get("format") in _PATHS:
        return [_PATHS[schema["format"]]]
    if kind in ("integer", "number"):
        least = schema.get("minimum", schema.get("exclusiveMinimum", 0) + 1e-6)
        edges = [least, schema.get("maximum", 10**9)]
        return [str(number) for number in (edges if kind == "integer" else [*edges, least + 0.5])]
    if kind == "string" and "pattern" not in schema:
        return [schema.get("default") or _TEXTS[0]]
    return {"boolean": _BOOLEANS, "null": ()}.get(kind, _TEXTS)
