"""A curve as a JSON or MessagePack message."""

import math
import re
import struct
from typing import Annotated, Any, Literal

import msgspec
import numpy as np
from msgspec import Meta, Raw

from pcad_stream.method.points.curve import ARRAY_FIELDS, IS_TIME, Curve, columns

SCHEMA_VERSION = 2  # Only a curve with `bands` states it, so that an older worker does not mix them.
MAX_MESSAGE_BYTES = 8 * 2**20
MAX_POINTS = 200_000
MAX_BANDS = 32
MAX_SEGMENTS = 64  # Counted over all the bands. Each segment adds a parameter to the fit.
MAX_ID_LENGTH = 256
MAX_META_BYTES = 64 * 2**10
MAX_META_DEPTH = 32
NO_PERIOD = "none"  # The `period_source` of a curve in which a search found no period. Such a curve is unscored.

CAUSES = ("too_large", "unreadable", "invalid", "newer_version")
Encoding = Literal["json", "msgpack", "packed"]
_Numbers = Annotated[list[float | None], Meta(max_length=MAX_POINTS)] | None
_Label = Annotated[str, Meta(max_length=64)]


class Malformed(ValueError):
    """A message that cannot be used. For a curve, `cause` is one of `CAUSES`."""

    def __init__(self, cause: str, detail: str) -> None:
        super().__init__(detail[:500])
        self.cause = cause


class CurveMessage(msgspec.Struct, omit_defaults=True, gc=False):
    """A light curve: phase, or time with period, and mag or flux; or values alone. Unknown fields are ignored."""

    id: Annotated[str, Meta(min_length=1, max_length=MAX_ID_LENGTH)] | int
    schema_version: int = 1
    time: _Numbers = None
    phase: _Numbers = None
    mag: _Numbers = None
    flux: _Numbers = None
    err: _Numbers = None
    values: _Numbers = None
    period: float | None = None
    period_source: _Label | None = None
    band: _Label | int | None = None
    ra: float | None = None
    dec: float | None = None
    meta: Raw = msgspec.field(default_factory=Raw)
    bands: (
        Annotated[list[Annotated[str, Meta(min_length=1, max_length=64)] | int], Meta(max_length=MAX_POINTS)] | None
    ) = None
    segments: Annotated[list[_Label | int], Meta(max_length=MAX_POINTS)] | None = None


class _PackableMessage(CurveMessage):
    """In MessagePack an array may also be `bin`: little-endian float64 for time, and float32 for the rest."""

    time: _Numbers | bytes = None  # type: ignore[assignment]
    phase: _Numbers | bytes = None  # type: ignore[assignment]
    mag: _Numbers | bytes = None  # type: ignore[assignment]
    flux: _Numbers | bytes = None  # type: ignore[assignment]
    err: _Numbers | bytes = None  # type: ignore[assignment]
    values: _Numbers | bytes = None  # type: ignore[assignment]


_JSON = msgspec.json.Decoder(CurveMessage)
_MSGPACK = msgspec.msgpack.Decoder(_PackableMessage)
_FRAME_BYTES = 5
_MSGPACK_MAPS = frozenset([*range(0x80, 0x90), 0xDE, 0xDF])
_STRING_OR_NAN = re.compile(rb'("(?:[^"\\]++|\\.)*+"?)|-?(?:NaN|Infinity)', re.DOTALL)


def decode(message: bytes | None, period_required: bool = True) -> Curve:
    """Parse a message into a curve. Raises `Malformed`, and nothing else, for any bytes that are not a curve."""
    if not message:
        raise Malformed("unreadable", "the message is empty")
    if len(message) > MAX_MESSAGE_BYTES:
        raise Malformed("too_large", f"the message has {len(message):,} bytes; the limit is {MAX_MESSAGE_BYTES:,}")
    if message[0] == 0:
        message = _unframed(message)
    is_msgpack = message[0] in _MSGPACK_MAPS
    try:
        fields = _MSGPACK.decode(message) if is_msgpack else _decode_json(message)
        return _to_curve(fields, is_msgpack, period_required)
    except Malformed:
        raise
    except RecursionError:
        raise Malformed("too_large", "the message is nested too deeply") from None
    except msgspec.ValidationError as error:
        raise Malformed("too_large" if "length <=" in str(error) else "invalid", str(error)) from None
    except (msgspec.DecodeError, UnicodeError) as error:
        raise Malformed("unreadable", f"not a JSON or MessagePack object: {error}") from None
    except (ValueError, TypeError, OverflowError) as error:
        raise Malformed("invalid", str(error)) from None


def _unframed(message: bytes) -> bytes:
    """Strip the zero byte and the schema id that a Confluent serializer puts before the JSON."""
    body = message[_FRAME_BYTES:]
    if not body.lstrip().startswith(b"{"):
        detail = "it begins with a zero byte, like Confluent-framed Avro or Protobuf; only JSON is read in that framing"
        raise Malformed(
            "unreadable", f"not a JSON or MessagePack object: {detail}. Survey alerts go through `pcad ingest`"
        )
    return body


def _decode_json(message: bytes) -> CurveMessage:
    # The numbers are counted first, since a parsed one takes sixteen times the memory of the text "0,".
    if len(message) > 8 * MAX_POINTS and message.count(b",") > 5 * MAX_POINTS:
        raise Malformed("too_large", f"the message has too many numbers; the limit is {MAX_POINTS:,} points")
    try:
        return _JSON.decode(message)
    except msgspec.ValidationError:
        raise
    except msgspec.DecodeError:
        # Python's json writes NaN and Infinity, and some editors a byte-order mark; strict JSON has neither.
        return _JSON.decode(_without_nan(message.removeprefix(b"\xef\xbb\xbf")))


def _without_nan(message: bytes) -> bytearray:
    """Replace each NaN and Infinity with null, except inside strings."""
    cleaned, copied_to = bytearray(), 0
    for match in _STRING_OR_NAN.finditer(message):
        if not match[1]:
            cleaned += message[copied_to : match.start()] + b"null"
            copied_to = match.end()
    return cleaned + message[copied_to:]


def _to_curve(fields: CurveMessage, is_msgpack: bool, period_required: bool) -> Curve:
    if fields.schema_version > SCHEMA_VERSION:
        raise Malformed("newer_version", f"schema_version {fields.schema_version} is newer than this release reads")
    # This runs for every message, so a field that is absent costs one comparison and no call.
    curve = Curve(str(fields.id))
    if fields.time is not None:
        curve.time = _array(fields.time, "d")
    if fields.phase is not None:
        curve.phase = _array(fields.phase, "f")
    if fields.mag is not None:
        curve.mag = _array(fields.mag, "f")
    if fields.flux is not None:
        curve.flux = _array(fields.flux, "f")
    if fields.err is not None:
        curve.err = _array(fields.err, "f")
    if fields.values is not None:
        curve.values = _array(fields.values, "f")
    if fields.period is not None and math.isfinite(fields.period):
        curve.period = fields.period
    if fields.ra is not None and math.isfinite(fields.ra):
        curve.ra = fields.ra
    if fields.dec is not None and math.isfinite(fields.dec):
        curve.dec = fields.dec
    if fields.band is not None:
        curve.band = str(fields.band)[:64]
    if fields.bands is not None:
        curve.bands = _bands(fields)
    if fields.segments is not None:
        curve.segments = _segments(fields.segments, fields.bands)
    if fields.meta:
        curve.meta = _meta(fields.meta, is_msgpack)
    curve.period_source = fields.period_source
    if len(curve.id) > MAX_ID_LENGTH:
        raise Malformed("too_large", f"the id is longer than {MAX_ID_LENGTH} characters")
    if columns(curve)[0] & IS_TIME and curve.period is None and period_required and curve.period_source != NO_PERIOD:
        raise Malformed("invalid", "time needs a period")
    return curve


def _bands(fields: CurveMessage) -> Any:
    if fields.schema_version < 2:
        raise Malformed("invalid", "a curve with bands must state schema_version 2, or an older worker would mix them")
    if fields.band is not None or fields.values is not None:
        raise Malformed("invalid", "a curve with bands can have neither band nor values")
    names = {name: str(name)[:64] for name in set(fields.bands or ())}
    if len(names) > MAX_BANDS:
        raise Malformed("too_large", f"the curve has {len(names):,} bands; the limit is {MAX_BANDS}")
    return np.array([names[name] for name in fields.bands or ()], str)


def _segments(segments: list[str | int], bands: list[str | int] | None) -> Any:
    if (count := len(set(zip(bands, segments, strict=False) if bands else segments))) > MAX_SEGMENTS:
        raise Malformed("too_large", f"the curve has {count:,} segments in its bands; the limit is {MAX_SEGMENTS}")
    names = {name: str(name)[:64] for name in set(segments)}
    return np.array([names[name] for name in segments], str)


def _array(numbers: list[float | None] | bytes, packed_as: Literal["d", "f"]) -> Any:
    if isinstance(numbers, bytes):
        count, spare = divmod(len(numbers), 8 if packed_as == "d" else 4)
        if spare:
            raise Malformed("invalid", f"a packed array of {len(numbers)} bytes is not a whole number of floats")
        if count > MAX_POINTS:
            raise Malformed("too_large", f"a packed array has {count:,} points; the limit is {MAX_POINTS:,}")
        return memoryview(numbers).cast(packed_as)  # Far cheaper to make, and to join, than an array.
    try:
        return np.frombuffer(struct.pack(f"{len(numbers)}d", *numbers))  # Several times faster than np.array.
    except struct.error:  # The list holds a null, which becomes NaN.
        return np.array(numbers, np.float64)


def _meta(raw: Raw, is_msgpack: bool) -> Any:
    if len(raw) > MAX_META_BYTES:
        raise Malformed("too_large", f"meta has {len(raw):,} bytes; the limit is {MAX_META_BYTES:,}")
    # MessagePack is converted through JSON, so that whatever is accepted here can be written in an alert.
    meta = msgspec.json.decode(msgspec.json.encode(msgspec.msgpack.decode(raw)) if is_msgpack else raw)
    level = [meta]
    for _ in range(MAX_META_DEPTH + 1):
        containers = [
            item.values() if isinstance(item, dict) else item for item in level if isinstance(item, dict | list)
        ]
        if not containers:
            return meta
        level = [child for container in containers for child in container]
    raise Malformed("too_large", f"meta is nested more than {MAX_META_DEPTH} deep")


def encode(curve: Curve, encoding: Encoding = "json") -> bytes:
    fields: dict[str, Any] = {"schema_version": 1, "id": curve.id}
    for name in ("period", "period_source", "band", "ra", "dec", "meta"):
        if (value := getattr(curve, name)) is not None:
            fields[name] = value
    if curve.bands is not None:
        fields |= {"schema_version": SCHEMA_VERSION, "bands": np.asarray(curve.bands, str).tolist()}
        fields.pop("band", None)
    if curve.segments is not None:
        labels = np.asarray(curve.segments)
        fields["segments"] = (labels if labels.dtype.kind in "iu" else labels.astype(str)).tolist()
    for name in ARRAY_FIELDS:
        if (array := getattr(curve, name)) is not None:
            numbers = np.asarray(array, np.float64)
            fields[name] = _pack(name, numbers) if encoding == "packed" else numbers.tolist()
    return msgspec.json.encode(fields) if encoding == "json" else msgspec.msgpack.encode(fields)


def _pack(name: str, numbers: Any) -> Any:
    """Return an array as bytes: float64 for times and float32 for the rest, or a list if that would lose too much."""
    if name == "time":
        return numbers.astype("<f8").tobytes()
    with np.errstate(all="ignore"):
        single, finite = numbers.astype("<f4"), np.isfinite(numbers)
        loss = np.abs(single - numbers)[finite].max(initial=0)
    # A tiny signal on a large offset would not survive float32, so it goes as a list.
    allowed = 1e-6 if name == "phase" else 1e-4 * np.ptp(numbers[finite]) if loss else 0
    return single.tobytes() if loss <= allowed or (name == "err" and np.isfinite(loss)) else numbers.tolist()


def json_schema() -> dict[str, Any]:
    """Return the JSON Schema of a curve message, with the combinations of fields that make a curve."""
    choices = [["values"], ["phase", "mag"], ["phase", "flux"], ["time", "mag", "period"], ["time", "flux", "period"]]
    choices += [["time", "mag", "period_source"], ["time", "flux", "period_source"]]
    return {**msgspec.json.schema(CurveMessage), "anyOf": [{"required": names} for names in choices]}
