"""A prepared star as it is kept in the reservoir."""

import struct
from collections.abc import Sequence

import numpy as np

from pcad_stream.method.preparation.prepare import Prepared, regrid

FORMAT_VERSION = 1
# Version, message time in ms, bins, then period, rms, noise, noise terms and gaps. The shape and the band follow.
# The time is big-endian so that the store can compare two entries by their bytes.
_HEAD = struct.Struct(">BQH5d")


def encode(prepared: Prepared, row: int, timestamp_ms: int, band: str | None) -> bytes:
    measures = (prepared.period, prepared.rms, prepared.noise, prepared.noise_terms, prepared.gaps)
    head = _HEAD.pack(FORMAT_VERSION, max(timestamp_ms, 0), prepared.shapes.shape[1], *(m[row] for m in measures))
    return head + prepared.shapes[row].astype("<f4").tobytes() + (band or "").encode()


def timestamp(entry: bytes) -> bytes:
    return entry[1:9]


def decode(entries: Sequence[bytes], bins: int) -> tuple[Prepared, set[str]]:
    """The stars on a grid of `bins`, and their bands. Damaged entries and newer formats are left out."""
    shapes, measures, bands = [], [], set()
    for entry in entries:
        if len(entry) < _HEAD.size or entry[0] != FORMAT_VERSION:
            continue
        _, _, own_bins, period, rms, *noise = _HEAD.unpack_from(entry)
        end = _HEAD.size + 4 * own_bins
        if len(entry) < end or own_bins < 2 or period <= 0 or rms <= 0 or not all(0 <= x < 1e6 for x in noise):
            continue
        shape = np.frombuffer(entry[_HEAD.size : end], "<f4").astype(float)
        if own_bins != bins and np.isfinite(shape).all():
            shape = regrid(shape, bins)
        if abs(shape @ shape - 1) < 1e-3:
            shapes.append(shape)
            measures.append((period, rms, *noise))
            bands.add(entry[end:].decode(errors="replace"))
    n = len(shapes)
    period, rms, noise, noise_terms, gaps = np.array(measures).reshape(n, 5).T.copy()
    grid = np.array(shapes, np.float32).reshape(n, bins)
    prepared = Prepared(grid, period, rms, noise, noise_terms, gaps, np.zeros(n), np.zeros(n), np.zeros(n, np.uint8))
    return prepared, bands - {""}
