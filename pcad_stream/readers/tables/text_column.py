"""A column of text that grows in place. Joining its blocks at the end would need room for it twice."""

from typing import Any

import numpy as np
import pyarrow as pa

LARGEST = 2**31 - 1  # Bytes that Arrow's offsets reach.


class TextColumn:
    def __init__(self, name: str, empty_cells: int) -> None:
        self._name = name
        self._text, self._offsets = bytearray(), bytearray(4 * (empty_cells + 1))

    def extend(self, cells: Any) -> None:
        """Append an Arrow array of strings that has no nulls."""
        _, offsets, text = cells.buffers()
        edges = np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset)
        start, end = int(edges[0]), int(edges[-1])
        if len(self._text) + end - start > LARGEST:
            raise ValueError(f"column {self._name!r} holds over 2 GiB of text; split the file, or save it as Parquet")
        self._offsets += (edges[1:] + (len(self._text) - start)).data
        self._text += memoryview(text or b"")[start:end]

    def cells(self) -> Any:
        buffers = pa.py_buffer(self._offsets), pa.py_buffer(self._text)
        return pa.StringArray.from_buffers(len(self._offsets) // 4 - 1, *buffers)
