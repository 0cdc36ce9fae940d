"""Each followed star's points in one band, at the telescope's times: a bounded string of 16 or 18 bytes a point.

A history has two possible keys. Its *gathered* key is on the survey's own shard, where releases up to 0.3.0 look. Its
*spread* key is on a shard of the star's. Both are always read, and the survey's layout says only which is written. So
the layout can change while ingest runs.
"""

import re
import struct
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pcad_stream import settings
from pcad_stream.batching import batches
from pcad_stream.errors import UserError
from pcad_stream.formats import epochs
from pcad_stream.formats.epochs import POINT
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.store import spread
from pcad_stream.store.connection import Client, prefix
from pcad_stream.store.spread import Swap, spread_prefix

# Format 2 has no sources, and format 1 no withdrawn points either. A history is written in the lowest that holds it.
FORMAT_VERSION = 3
GATHERED, SPREAD = 1, 2  # The versions of the layout.
_WITHOUT_SOURCE = np.dtype(POINT.descr[:-1])
_MEASURED = ["time", "mag", "err"]
_HEAD = struct.Struct("<BII")  # It holds the format's version, and a history's `added` and `emitted`.
_EMITTED_AT = 5  # The offset of `emitted` in the head, in bytes.
_MARK = """
local marked = {}
for i, key in ipairs(KEYS) do
  marked[i] = redis.call('EXISTS', key)
  if marked[i] == 1 then redis.call('SETRANGE', key, ARGV[1], ARGV[i + 1]) end
end
return marked
"""


class Key(NamedTuple):
    band: str
    star: str


class History(NamedTuple):
    points: Array  # An array of `POINT`, in time order.
    added: int = 0  # The points ever counted, plus a credit for each withdrawal that makes a new curve due.
    emitted: int = 0  # The value of `added` when a curve was last emitted.


class Histories:
    def __init__(self, client: Client, survey: str, config: settings.Following) -> None:
        self._client, self._survey, self._config = client, survey, config
        self._layout_key = prefix(survey) + "layout"

    def add(self, points: Mapping[Key, Array]) -> dict[Key, History]:
        """Merge points in, and return the histories. Repeats and order make no difference."""
        return self._update(list(points), lambda key, old: self._merge(old, points[key]))

    def read(self, keys: Sequence[Key]) -> dict[Key, History]:
        return self._update(keys, lambda key, old: old)

    def copy(self, source: str, target: str, bands: Collection[str]) -> None:
        """Merge one star's points into another's."""
        histories = self.read([Key(band, source) for band in bands])
        self.add({Key(key.band, target): history.points for key, history in histories.items()})

    def hand_over(self, source: str, target: str, since: float, bands: Collection[str]) -> None:
        """Move to the star `target` the points that alerts have given the star `source` from the MJD `since` on."""

        def is_handed(points: Array) -> Array:
            return (points["time"] >= since) & (points["source"] & epochs.ARCHIVED == 0)

        def without(key: Key, old: History) -> History:
            # The last curve is now known to be wrong, so the next is due as a first one would be.
            return History(old.points[~is_handed(old.points)], old.added, 0)

        keys = [Key(band, source) for band in bands]
        self.add(
            {Key(key.band, target): stored.points[is_handed(stored.points)] for key, stored in self.read(keys).items()}
        )
        self._update(keys, without, leaves_one_copy=True)

    def forget(self, stars: Collection[str], bands: Collection[str]) -> None:
        if names := [name for star in stars for band in bands for name in self._names(Key(band, star))]:
            self._client.delete(*names)

    def mark_emitted(self, histories: Mapping[Key, History]) -> None:
        """Record that curves were emitted from these histories, as they were when they were read."""
        counts = {
            name: history.added.to_bytes(4, "little") for key, history in histories.items() for name in self._names(key)
        }
        spread.evaluate(self._client, _MARK, list(counts), lambda names: [_EMITTED_AT, *map(counts.get, names)])

    def keys(self, layout: int) -> Iterator[Key]:
        """Yield the key of each history that is stored in this layout. This scans all of Redis."""
        pattern = self._names(Key("*", "*"))[layout - 1]
        parts = re.escape(self._names(Key("BAND", "STAR"))[layout - 1])
        parse = re.compile(parts.replace("BAND", "(?P<band>[^:]+)").replace("STAR", "(?P<star>.+)"), re.DOTALL)
        for name in self._client.scan_iter(pattern, 10_000):
            if match := parse.fullmatch(name.decode()):
                yield Key(match["band"], match["star"])

    def layout(self) -> int:
        return _layout_in(self._client.get(self._layout_key))

    def move_to(self, layout: int) -> Iterator[int]:
        """Write in this layout from now on, and move every history there. Yields how many each step has moved."""
        self._client.set(self._layout_key, layout)
        for keys in batches(self.keys(GATHERED + SPREAD - layout), lambda _: 1, most_items=500):
            yield len(self._update(list(set(keys)), lambda key, old: old, leaves_one_copy=True))

    def _update(
        self, keys: Sequence[Key], change: Callable[[Key, History], History], leaves_one_copy: bool = False
    ) -> dict[Key, History]:
        """Apply `change` to each history, and return the results. `leaves_one_copy` deletes the other layout's copy.

        Alerts for one star may reach two processes at once, so a write holds only if nothing changed meanwhile.
        Otherwise it is tried again.
        """
        updated: dict[Key, History] = {}
        seconds = self._config.history_days * 86400
        while keys:
            names = {key: self._names(key) for key in keys}
            stored = spread.read(self._client, [self._layout_key, *(name for both in names.values() for name in both)])
            if _layout_in(stored[self._layout_key]) == SPREAD:
                names = {key: (other, one) for key, (one, other) in names.items()}
            writes = {}
            for key, (written, spare) in names.items():
                old = self._of_copies(stored[written], stored[spare])
                updated[key] = change(key, old)
                if updated[key] is not old or (leaves_one_copy and stored[spare]):
                    writes[written] = Swap(stored[written], _encode(updated[key]))
            failed = spread.swap(self._client, writes, seconds)
            if leaves_one_copy:
                spares = (spare for written, spare in names.values() if stored[spare] and written not in failed)
                failed |= spread.swap(self._client, {spare: Swap(stored[spare], b"") for spare in spares}, seconds)
            keys = [key for key in keys if not failed.isdisjoint(names[key])]
        return updated

    def _of_copies(self, one: bytes | None, other: bytes | None) -> History:
        """Return the history that its gathered and spread copies make together."""
        if not (one and other):
            return _decode(one or other)
        behind, ahead = sorted(map(_decode, (other, one)), key=lambda history: (history.added, history.emitted))
        return self._merge(ahead, behind.points)

    def _merge(self, old: History, points: Array) -> History:
        kept = epochs.bounded(epochs.merged(old.points, points), self._config.history_points)
        if kept.tobytes() == old.points.tobytes():
            return old
        gain, has_lost = epochs.growth(old.points, kept)
        if has_lost:  # The last curve is now known to be wrong.
            gain += min(self._config.emit_new_points, self._config.history_points)
        return History(kept, old.added + gain, old.emitted)

    def _names(self, key: Key) -> tuple[str, str]:
        """Return a history's gathered key and its spread key."""
        gathered = f"{prefix(self._survey)}history:{key.band}:{key.star}"
        return gathered, f"{spread_prefix(self._survey, key.star)}history:{key.band}"


def _layout_in(stored: bytes | None) -> int:
    if (layout := int(stored or GATHERED)) > SPREAD:
        raise UserError(f"Redis holds star histories in layout {layout}; upgrade to read them")
    return layout


def _encode(history: History) -> bytes:
    version, points = FORMAT_VERSION, history.points
    if not len(points):
        return b""
    if not points["source"].any():
        version, points = 2 if np.isnan(points["mag"]).any() else 1, points[_MEASURED].astype(_WITHOUT_SOURCE)
    return _HEAD.pack(version, history.added, history.emitted) + points.tobytes()


def _decode(stored: bytes | None) -> History:
    if stored and stored[0] > FORMAT_VERSION:
        raise UserError(f"Redis holds star histories of format {stored[0]}; upgrade to read them")
    kind = POINT if stored and stored[0] == FORMAT_VERSION else _WITHOUT_SOURCE
    if not stored or len(stored) % kind.itemsize != _HEAD.size:
        return History(np.empty(0, POINT))
    _, added, emitted = _HEAD.unpack_from(stored)
    points = np.frombuffer(bytearray(stored), kind, offset=_HEAD.size)
    if kind is _WITHOUT_SOURCE:
        points, without = np.zeros(len(points), POINT), points
        points[_MEASURED] = without
    return History(points, added, emitted)
