"""Each listed star's *counterpart*: the survey's own object that is taken for it."""

from collections.abc import Mapping, Sequence
from typing import Literal

import msgspec

from pcad_stream import settings
from pcad_stream.store import spread
from pcad_stream.store.connection import Client
from pcad_stream.store.spread import Swap, spread_prefix


class Counterpart(msgspec.Struct, frozen=True, array_like=True):
    format: Literal[1]
    object_id: str
    ra: float
    dec: float
    since: float  # The MJD of the earliest point that this object has given the star.
    seen_on: int  # The day of the object's last alert, counted from 1970. Each new day renews the key's expiry.
    contested: tuple[int, ...] = ()  # The nights on which a nearer object has been seen.


class Counterparts:
    def __init__(self, client: Client, survey: str, config: settings.Following) -> None:
        self._client, self._survey, self._seconds = client, survey, config.seconds_beyond_a_history
        self._read: dict[str, bytes | None] = {}

    def of(self, stars: Sequence[str]) -> dict[str, Counterpart | None]:
        """Return each star's counterpart. One that is damaged or of a newer format counts as none."""
        self._read = spread.read(self._client, [self._key(star) for star in stars])
        return {star: _decode(self._read[self._key(star)]) for star in stars}

    def replace(self, counterparts: Mapping[str, Counterpart]) -> list[str]:
        """Store counterparts for stars that `of` has just read. Returns those that another process changed since."""
        keys = {star: self._key(star) for star in counterparts}
        swaps = {key: Swap(self._read[key], msgspec.json.encode(counterparts[star])) for star, key in keys.items()}
        failed = spread.swap(self._client, swaps, self._seconds)
        return [star for star, key in keys.items() if key in failed]

    def _key(self, star: str) -> str:
        return f"{spread_prefix(self._survey, star)}counterpart"


def _decode(stored: bytes | None) -> Counterpart | None:
    try:
        return msgspec.json.decode(stored or b"", type=Counterpart)
    except msgspec.DecodeError:
        return None
