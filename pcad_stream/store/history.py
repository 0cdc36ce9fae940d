"""Each followed star's points in one band, at the telescope's times: a bounded string of 16 or 18 bytes a point."""

import hashlib
import struct
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pcad_stream import settings
from pcad_stream.errors import UserError
from pcad_stream.formats import epochs
from pcad_stream.formats.epochs import POINT
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.store.connection import Client, prefix

# Format 2 has no fields, and format 1 no withdrawn points either. The lowest that will do is written.
FORMAT_VERSION = 3
_WITHOUT_FIELD = np.dtype(POINT.descr[:-1])
_MEASURED = ["time", "mag", "err"]
_HEAD = struct.Struct("<BII")  # Version; points ever counted; and that count when a curve was last emitted.
_EMITTED_AT = 5

# Alerts for one star may reach two processes at once, so a write holds only if nothing changed since the read.
# ARGV: seconds to live; and for each key the checksum of what was read, then the size of its new bytes and those.
# They come as one argument, since redis-py makes a system call for each large one.
_SWAP = """
local swapped, at, checksum, data = {}, 1
for i, key in ipairs(KEYS) do
  swapped[i] = 0
  checksum, data, at = struct.unpack('<c40I4c0', ARGV[2], at)
  if redis.sha1hex(redis.call('GET', key) or '') == checksum then
    redis.call('SET', key, data, 'EX', ARGV[1])
    swapped[i] = 1
  end
end
return swapped
"""
_MARK = """
for i, key in ipairs(KEYS) do
  if redis.call('EXISTS', key) == 1 then redis.call('SETRANGE', key, ARGV[1], ARGV[i + 1]) end
end
"""


class Key(NamedTuple):
    band: str
    star: str


class History(NamedTuple):
    points: Array
    added: int = 0
    emitted: int = 0


def history_key(survey: str, key: Key) -> str:
    return f"{prefix(survey)}history:{key.band}:{key.star}"


class Histories:
    def __init__(self, client: Client, survey: str, config: settings.Following) -> None:
        self._client, self._survey, self._config = client, survey, config
        self._swap, self._mark = client.register_script(_SWAP), client.register_script(_MARK)

    def add(self, points: Mapping[Key, Array]) -> dict[Key, History]:
        """Merge points in, and return the histories. Repeats and order make no difference."""
        merged: dict[Key, History] = {}
        pending = list(points)
        while pending:
            written: list[Key] = []
            swaps: list[bytes] = []
            for key, stored in zip(pending, self._client.mget([self._name(key) for key in pending]), strict=True):
                old = _decode(stored)
                merged[key] = new = self._merge(old, points[key])
                if new is not old:
                    data = _encode(new)
                    checksum = hashlib.sha1(stored or b"", usedforsecurity=False).hexdigest()
                    swaps += (checksum.encode(), len(data).to_bytes(4, "little"), data)
                    written.append(key)
            arguments = self._config.history_days * 86400, b"".join(swaps)
            swapped = self._swap([self._name(key) for key in written], arguments) if written else []
            pending = [key for key, done in zip(written, swapped, strict=True) if not done]
        return merged

    def read(self, keys: Sequence[Key]) -> dict[Key, History]:
        stored = self._client.mget([self._name(key) for key in keys]) if keys else []
        return dict(zip(keys, map(_decode, stored), strict=True))

    def copy(self, source: str, target: str, bands: Collection[str]) -> None:
        """Merge one star's points into another's."""
        histories = self.read([Key(band, source) for band in bands])
        self.add({Key(key.band, target): own.points for key, own in histories.items()})

    def stars(self) -> Iterator[str]:
        """The name of each that has a history, once for each band. It passes over all of Redis."""
        start = self._name(Key("", ""))[:-1]
        for name in self._client.scan_iter(start + "*", 10_000):
            yield name.decode()[len(start) :].partition(":")[2]

    def mark_emitted(self, histories: Mapping[Key, History]) -> None:
        counts = [history.added.to_bytes(4, "little") for history in histories.values()]
        if counts:
            self._mark([self._name(key) for key in histories], [_EMITTED_AT, *counts])

    def _merge(self, old: History, points: Array) -> History:
        kept = epochs.bounded(epochs.merged(old.points, points), self._config.history_points)
        if kept.tobytes() == old.points.tobytes():
            return old
        gain, has_lost = epochs.growth(old.points, kept)
        if has_lost:  # The last curve is now known to be wrong.
            gain += min(self._config.emit_new_points, self._config.history_points)
        return History(kept, old.added + gain, old.emitted)

    def _name(self, key: Key) -> str:
        return history_key(self._survey, key)


def _encode(history: History) -> bytes:
    version, points = FORMAT_VERSION, history.points
    if not points["field"].any():
        version, points = 2 if np.isnan(points["mag"]).any() else 1, points[_MEASURED].astype(_WITHOUT_FIELD)
    return _HEAD.pack(version, history.added, history.emitted) + points.tobytes()


def _decode(stored: bytes | None) -> History:
    if stored and stored[0] > FORMAT_VERSION:
        raise UserError(f"Redis holds star histories of format {stored[0]}; upgrade to read them")
    kind = POINT if stored and stored[0] == FORMAT_VERSION else _WITHOUT_FIELD
    if not stored or len(stored) % kind.itemsize != _HEAD.size:
        return History(np.empty(0, POINT))
    _, added, emitted = _HEAD.unpack_from(stored)
    points = np.frombuffer(bytearray(stored), kind, offset=_HEAD.size)
    if kind is _WITHOUT_FIELD:
        points, without = np.zeros(len(points), POINT), points
        points[_MEASURED] = without
    return History(points, added, emitted)
