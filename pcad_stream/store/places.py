"""Where each followed star is, under the name that its history, cooldown and marks have."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import msgspec

from pcad_stream.errors import UserError
from pcad_stream.store.connection import Client, prefix

FORMAT_VERSION = 1


class Place(NamedTuple):
    name: str
    ra: float
    dec: float


_DECODE = msgspec.json.Decoder(Place).decode


class Places:
    """A place is never changed, and never expires."""

    def __init__(self, client: Client, survey: str) -> None:
        self._client = client
        self._by_name, self._by_dec, self._format = (
            f"{prefix(survey)}places:{part}" for part in ("by-name", "by-dec", "format")
        )

    def is_complete(self) -> bool:
        """Whether the histories of earlier releases have their places."""
        version = int(self._client.get(self._format) or 0)
        if version > FORMAT_VERSION:
            raise UserError(f"Redis holds stars' places of format {version}; upgrade to read them")
        return bool(version)

    def mark_complete(self) -> None:
        self._client.set(self._format, FORMAT_VERSION)

    def named(self, names: Sequence[str]) -> list[Place | None]:
        return [_DECODE(value) if value else None for value in self._client.hmget(self._by_name, names)]

    def in_strips(self, decs: Sequence[float], reach: float) -> list[list[Place]]:
        """For each declination, the stars within `reach` degrees of it."""
        pipeline = self._client.pipeline(transaction=False)
        for dec in decs:
            pipeline.zrangebyscore(self._by_dec, dec - reach, dec + reach)
        return [list(map(_DECODE, values)) for values in pipeline.execute()]

    def add_new(self, places: Iterable[Place]) -> None:
        """Those whose names have none yet."""
        if places := list(places):
            stored = self.named([place.name for place in places])
            self.add(place for place, old in zip(places, stored, strict=True) if not old)

    def add(self, places: Iterable[Place]) -> None:
        if values := {place: msgspec.json.encode(place) for place in places}:
            pipeline = self._client.pipeline(transaction=True)
            pipeline.hset(self._by_name, mapping={place.name: value for place, value in values.items()})
            pipeline.zadd(self._by_dec, {value: place.dec for place, value in values.items()})
            pipeline.execute()
