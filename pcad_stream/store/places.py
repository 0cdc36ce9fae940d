"""Where each followed star is, under the name that its history, cooldown and marks have.

Each place has a key of its own, and each cell of the sky has a set of the names in it. Both expire with the histories.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import msgspec
import numpy as np

from pcad_stream import settings
from pcad_stream.batching import batches
from pcad_stream.errors import UserError
from pcad_stream.formats.sky_cells import cells_near, cells_of
from pcad_stream.store import spread
from pcad_stream.store.connection import Client, prefix
from pcad_stream.store.spread import spread_prefix

FORMAT_VERSION = 2
_AT_ONCE = 2000


class Place(NamedTuple):
    """A followed star's name, and its position in degrees."""

    name: str
    ra: float
    dec: float


_DECODE = msgspec.json.Decoder(Place).decode


class Places:
    """The places of one survey's followed stars. Once stored, a place is never changed."""

    def __init__(self, client: Client, survey: str, config: settings.Following) -> None:
        self._client, self._survey, self._seconds = client, survey, config.seconds_beyond_a_history
        # The version has a key of its own, since release 0.3.0 would stop at a later one in its `places:format`.
        self._version = f"{prefix(survey)}places:version"
        self._of_format_1 = [f"{prefix(survey)}places:{part}" for part in ("by-name", "by-dec", "format")]

    def is_complete(self) -> bool:
        """Return whether the histories of earlier releases have been given their places."""
        version = int(self._client.get(self._version) or 0)
        if version > FORMAT_VERSION:
            raise UserError(f"Redis holds stars' places of format {version}; upgrade to read them")
        return bool(version)

    def mark_complete(self) -> None:
        """Record that all older histories have places.

        The places of format 1 stay until they expire, for any process of release 0.3.0 that still runs.
        """
        for name in self._of_format_1:
            self._client.expire(name, self._seconds)
        self._client.set(self._version, FORMAT_VERSION)

    def named(self, names: Sequence[str]) -> list[Place | None]:
        keys = [self._key(name) for name in names]
        stored = spread.read(self._client, keys)
        return [_DECODE(value) if (value := stored[key]) else None for key in keys]

    def around(self, positions: Sequence[tuple[float, float]], reach: float) -> list[list[Place]]:
        """Return, for each position, the stars within `reach` degrees of it, and some that are a little farther."""
        cells = [[self._cell(cell) for run in cells_near(*position, reach) for cell in run] for position in positions]
        pipeline = self._client.pipeline(transaction=False)
        for cell in (cell for near in cells for cell in near):
            pipeline.smembers(cell)
        members = iter(pipeline.execute())
        listed = [[(cell, name.decode()) for cell in near for name in sorted(next(members))] for near in cells]
        places = iter(self.named([name for entries in listed for _, name in entries]))
        around = [list(islice(places, len(entries))) for entries in listed]
        for entries, nearby in zip(listed, around, strict=True):
            for cell, name in (entry for entry, place in zip(entries, nearby, strict=True) if place is None):
                self._client.srem(cell, name)  # The place has expired, while a neighbour kept the cell alive.
        return [list(filter(None, nearby)) for nearby in around]

    def keep(self, places: Iterable[Place]) -> None:
        """Store each place whose name has none yet, and put off the expiry of them all."""
        given = list(places)
        kept = [old or new for old, new in zip(self.named([place.name for place in given]), given, strict=True)]
        cells = cells_of(*np.reshape([place[1:] for place in kept], (-1, 2)).T).tolist()
        pipeline = self._client.pipeline(transaction=False)
        for place, cell in zip(kept, map(self._cell, cells), strict=True):
            pipeline.set(self._key(place.name), msgspec.json.encode(place), ex=self._seconds)
            pipeline.sadd(cell, place.name)
            pipeline.expire(cell, self._seconds)
        pipeline.execute()

    def has_format_1(self) -> bool:
        return bool(self._client.exists(self._of_format_1[-1]))

    def of_format_1(self) -> Iterator[list[Place]]:
        """Yield, in batches, the places that release 0.3.0 has stored."""
        values = (value for _, value in self._client.hscan_iter(self._of_format_1[0], count=_AT_ONCE))
        return batches(map(_DECODE, values), lambda _: 1, _AT_ONCE)

    def write_format_1(self) -> Iterator[int]:
        """Copy all places to where release 0.3.0 reads them. Yields how many each step has copied."""
        by_name, by_dec, version = self._of_format_1
        for keys in batches(self._client.scan_iter(self._key("*"), 10_000), lambda _: 1, _AT_ONCE):
            if values := {_DECODE(value): value for value in spread.read(self._client, keys).values() if value}:
                self._client.hset(by_name, mapping={place.name: value for place, value in values.items()})
                self._client.zadd(by_dec, {value: place.dec for place, value in values.items()})
            yield len(values)
        if self.is_complete():
            self._client.set(version, 1)
        for name in by_name, by_dec:
            self._client.persist(name)
        self._client.delete(self._version)  # The next upgrade will then take up the places that 0.3.0 adds.

    def _key(self, name: str) -> str:
        return f"{spread_prefix(self._survey, name)}place"

    def _cell(self, number: int) -> str:
        return f"{spread_prefix(self._survey, number)}cell"
