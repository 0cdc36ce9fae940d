"""How far a run on a cluster has come, as MessagePack. Unlike a pickle, reading it runs no code."""

import io
from pathlib import Path
from typing import Any, Literal, TypeVar

import msgspec
import numpy as np

from pcad_stream.errors import UserError

STATE_NAME = "_pcad_state"  # A file in the output folder. Parquet readers skip names with a leading underscore.
_FORMAT, _FORMAT_VERSION = "pcad-run", 1
_ARRAY, _TABLE = 1, 2
_T = TypeVar("_T")


class _RunHeader(msgspec.Struct):
    format: str = _FORMAT
    format_version: int = _FORMAT_VERSION


class RunState(_RunHeader, kw_only=True):
    made_of: dict[str, str]  # A checksum of each thing that decides the result.
    pieces: int
    stage: Literal["new", "sampling", "scoring", "searching", "finished"] = "new"
    models: dict[str, bytes] = {}  # The models that the run has trained, by band.
    part_sizes: list[int] = []
    progress: bytes = b""  # The progress within the stage. Only the release named in `made_of` can unpack it.


def load(path: Path) -> RunState:
    data = path.read_bytes()
    try:
        header = msgspec.msgpack.decode(data, type=_RunHeader)
        if header.format == _FORMAT and header.format_version == _FORMAT_VERSION:
            return msgspec.msgpack.decode(data, type=RunState)
    except msgspec.DecodeError:
        header = _RunHeader("")
    if header.format == _FORMAT:
        raise UserError(f"{path} has format {header.format_version}; upgrade to read it, or write elsewhere")
    raise UserError(f"{path} is damaged, or is not the state of a run; write elsewhere")


def pack(value: object) -> bytes:
    """Encode structs and dataclasses as MessagePack, with any NumPy arrays and Arrow tables that they hold."""
    return msgspec.msgpack.encode(value, enc_hook=_packed)


def unpack(data: bytes, kind: type[_T]) -> _T:
    return msgspec.msgpack.decode(data, type=kind, ext_hook=_unpacked, dec_hook=lambda _, value: value)


def _packed(value: Any) -> Any:
    import pyarrow as pa

    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        value = value.astype(float) if value.dtype == object else value  # None marks a missing point.
        return msgspec.msgpack.Ext(_ARRAY, pack((value.dtype.str, value.shape, value.tobytes())))
    file = io.BytesIO()
    with pa.ipc.new_stream(file, value.schema) as writer:
        writer.write(value)
    return msgspec.msgpack.Ext(_TABLE, file.getvalue())


def _unpacked(code: int, data: memoryview) -> Any:
    import pyarrow as pa

    if code == _TABLE:
        return pa.ipc.open_stream(bytes(data)).read_all()
    dtype, shape, cells = msgspec.msgpack.decode(data)
    return np.frombuffer(cells, dtype).reshape(shape).copy()
