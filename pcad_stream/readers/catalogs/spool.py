"""Columns that grow in a temporary file, and are then mapped into memory.

The system can drop mapped pages and read them again, so a catalogue's size does not count against a memory limit.
"""

import mmap
import tempfile
from contextlib import suppress
from typing import IO, Any

import numpy as np
import pyarrow as pa

from pcad_stream.method.numerics.arrays import Array

_HELD_BYTES = 2**22  # A shorter column never touches the disk.


class Spool:
    def __init__(self, dtype: type) -> None:
        self._dtype, self._held = dtype, bytearray()
        self._file: IO[bytes] | None = None

    def extend(self, values: Array) -> None:
        self._held += np.ascontiguousarray(values, self._dtype).data
        if len(self._held) > _HELD_BYTES and self._file is None:
            with suppress(OSError):  # With nowhere to write, it stays in memory.
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
        if self._file:
            try:
                self._file.write(self._held)
                self._file.flush()
            except OSError as error:
                raise ValueError(f"its index cannot be written in {tempfile.gettempdir()}: {error.strerror}") from None
            self._held.clear()

    def finish(self) -> Array:
        """Return all its values, as an array that may be changed."""
        if self._file is None:
            return np.frombuffer(self._held, self._dtype)
        with self._file:
            return np.frombuffer(mmap.mmap(self._file.fileno(), 0), self._dtype)


class TextSpool:
    def __init__(self) -> None:
        self._text, self._ends, self._size = Spool(np.uint8), Spool(np.int64), 0
        self._ends.extend(np.zeros(1))

    def extend(self, texts: Any) -> None:
        """Append an Arrow array of strings that has no nulls."""
        _, offsets, text = texts.buffers()
        edges = np.frombuffer(offsets, np.int32, len(texts) + 1, 4 * texts.offset).astype(np.int64)
        self._text.extend(np.frombuffer(text or b"", np.uint8)[edges[0] : edges[-1]])
        self._ends.extend(edges[1:] - edges[0] + self._size)
        self._size += edges[-1] - edges[0]

    def finish(self) -> Any:
        """Return all its texts, as an Arrow array."""
        ends, text = self._ends.finish(), self._text.finish()
        return pa.LargeStringArray.from_buffers(len(ends) - 1, pa.py_buffer(ends), pa.py_buffer(text))
