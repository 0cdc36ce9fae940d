"""A model as a checksummed JSON document: the same bytes in a file and in Redis."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

import msgspec

from pcad_stream.errors import UserError
from pcad_stream.formats.atomic import replacing
from pcad_stream.formats.model_4 import Body4
from pcad_stream.formats.model_legacy import Body1, Body2, Body3
from pcad_stream.formats.model_parts import Body
from pcad_stream.formats.records import OF_REFERENCE
from pcad_stream.method.current import NewEngine
from pcad_stream.method.engine import Engine
from pcad_stream.method.model import Model

FORMAT = "pcad-model"
BODIES: dict[int, type[Body]] = {1: Body1, 2: Body2, 3: Body3, 4: Body4}
MAX_BYTES = 16 * 2**20


class BadModel(UserError):
    """A model that cannot be loaded. Its `cause` is "corrupt" or "newer_version"."""

    def __init__(self, detail: str, cause: str = "corrupt") -> None:
        super().__init__(detail)
        self.cause = cause


class _ModelHeader(msgspec.Struct):
    format: str
    format_version: int


class _Sealed(_ModelHeader):
    sha256: str
    model: msgspec.Raw


def save(model: Model, path: Path) -> None:
    with replacing(path) as draft:
        draft.write_bytes(model.document)


def load(path: Path) -> Model:
    with path.open("rb") as file:
        try:
            return decode(file.read(MAX_BYTES + 1))
        except BadModel as error:
            raise BadModel(f"{path}: {error}", error.cause) from None


def seal(engine: NewEngine, bands: Iterable[str | None]) -> Model:
    """Make a model of a newly fitted engine and its stars' bands. The document's checksum gives the version."""
    body = Body4.of(engine, sorted({band for band in bands if band}))
    [format_version] = (number for number, body_type in BODIES.items() if type(body) is body_type)
    content = msgspec.json.encode(body)
    sealed = _Sealed(FORMAT, format_version, hashlib.sha256(content).hexdigest(), msgspec.Raw(content))
    return Model(
        engine, tuple(body.bands), _version(engine, sealed), format_version, msgspec.json.encode(sealed) + b"\n"
    )


def decode(data: bytes) -> Model:
    """Parse a model. Raises `BadModel`, and nothing else, for any bytes that are not a sound model."""
    if len(data) > MAX_BYTES:
        raise BadModel(f"not a PCAD model: it is larger than {MAX_BYTES:,} bytes")
    try:
        header = msgspec.json.decode(data, type=_ModelHeader)
        if header.format != FORMAT or header.format_version < 1:
            raise BadModel("not a PCAD model")
        if header.format_version not in BODIES:
            raise BadModel(f"the model has format {header.format_version}; upgrade to read it", "newer_version")
        document = msgspec.json.decode(data, type=_Sealed)
        if hashlib.sha256(document.model).hexdigest() != document.sha256:
            raise BadModel("the model is corrupt: its checksum does not match")
        body = msgspec.json.decode(document.model, type=BODIES[header.format_version])
        engine = body.engine()
        return Model(engine, tuple(body.bands), _version(engine, document), header.format_version, data)
    except BadModel:
        raise
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        raise BadModel(f"not a sound PCAD model: {str(error)[:200]}") from None


def _version(engine: Engine, sealed: _Sealed) -> str:
    """Return the start of the checksum, with a prefix for a reference model so that every score shows its use."""
    return f"{OF_REFERENCE}{sealed.sha256[:8]}" if engine.credit else sealed.sha256[:12]
