"""A model as a checksummed JSON document: the same bytes in a file and in Redis."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import msgspec

from pcad_stream.errors import UserError
from pcad_stream.formats.atomic import replacing
from pcad_stream.formats.model_body import BODIES, Body1, from_body, to_body
from pcad_stream.method.model import Model

FORMAT = "pcad-model"
MAX_BYTES = 16 * 2**20


class BadModel(UserError):
    def __init__(self, detail: str, cause: str = "corrupt") -> None:
        super().__init__(detail)
        self.cause = cause


class _Header(msgspec.Struct):
    format: str
    format_version: int


class _Sealed(_Header):
    sha256: str
    model: msgspec.Raw


def save(model: Model, path: Path) -> None:
    with replacing(path) as draft:
        draft.write_bytes(encode(model))


def load(path: Path) -> Model:
    with path.open("rb") as file:
        try:
            return decode(file.read(MAX_BYTES + 1))
        except BadModel as error:
            raise BadModel(f"{path}: {error}", error.cause) from None


def seal(model: Model, bands: Iterable[str | None]) -> Model:
    """Give a newly fitted model the bands of its stars, and its version."""
    model = replace(model, bands=tuple(sorted({band for band in bands if band})))
    return replace(model, version=_checksum(to_body(model))[:12])


def encode(model: Model) -> bytes:
    body = to_body(model)
    [version] = (version for version, kind in BODIES.items() if type(body) is kind)
    document = {"format": FORMAT, "format_version": version, "sha256": _checksum(body), "model": body}
    return msgspec.json.encode(document) + b"\n"


def decode(data: bytes) -> Model:
    """Raises `BadModel`, and nothing else, for any bytes that are not a sound model."""
    if len(data) > MAX_BYTES:
        raise BadModel(f"not a PCAD model: it is larger than {MAX_BYTES:,} bytes")
    try:
        header = msgspec.json.decode(data, type=_Header)
        if header.format != FORMAT or header.format_version < 1:
            raise BadModel("not a PCAD model")
        if header.format_version not in BODIES:
            raise BadModel(f"the model has format {header.format_version}; upgrade to read it", "newer_version")
        document = msgspec.json.decode(data, type=_Sealed)
        if hashlib.sha256(document.model).hexdigest() != document.sha256:
            raise BadModel("the model is corrupt: its checksum does not match")
        body = msgspec.json.decode(document.model, type=BODIES[header.format_version])
        return from_body(body, document.sha256[:12])
    except BadModel:
        raise
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        raise BadModel(f"not a sound PCAD model: {str(error)[:200]}") from None


def _checksum(body: Body1) -> str:
    return hashlib.sha256(msgspec.json.encode(body)).hexdigest()
