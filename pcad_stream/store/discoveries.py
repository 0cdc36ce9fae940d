"""The objects of one survey that no catalogue lists: what their searches found, and which to forget first."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import msgspec

from pcad_stream.batching import batches
from pcad_stream.formats import discovery
from pcad_stream.formats.discovery import Discovery
from pcad_stream.store.connection import Client, prefix

# An object's promise is the date of its last point, plus a credit in days. Each of its first nights earns some.
_FOR_A_NIGHT, _NIGHTS_CREDITED = 30.0, 12
_FRUITLESS = 30  # The credit dwindles once so many nights have given no period.
_FOR_A_CANDIDATE = 1000.0
_ASKED_VERSION = 1

# Every script takes the keys in `_NAMES`, in that order, as its KEYS.
_NAMES = ("promise", "asked", "searched", "confirmed")
# ARGV: for each object its name and its promise.
_RANK = """
for n = 1, #ARGV, 2 do
  if redis.call('SISMEMBER', KEYS[4], ARGV[n]) == 0 then redis.call('ZADD', KEYS[1], ARGV[n + 1], ARGV[n]) end
end
"""
# ARGV: how many to keep. Each call forgets only a few thousand, and returns their names.
_FORGET = """
local over = math.min(redis.call('ZCARD', KEYS[1]) - tonumber(ARGV[1]), 5000)
local stars = over > 0 and redis.call('ZRANGE', KEYS[1], 0, over - 1) or {}
for _, star in ipairs(stars) do
  redis.call('ZREM', KEYS[1], star)
  redis.call('HDEL', KEYS[2], star)
  redis.call('HDEL', KEYS[3], star)
end
return stars
"""
# ARGV: for each object its name and what was asked. One that has been forgotten meanwhile leaves nothing behind.
_ASK = """
for n = 1, #ARGV, 2 do
  if redis.call('ZSCORE', KEYS[1], ARGV[n]) or redis.call('SISMEMBER', KEYS[4], ARGV[n]) == 1 then
    redis.call('HSET', KEYS[2], ARGV[n], ARGV[n + 1])
  end
end
"""
# ARGV: for each object its name, its record, that record's `until`, and its promise or '' if it is confirmed.
# A process that has lost its partition must not undo a later search, and a forgotten object must stay so.
_RECORD = """
for n = 1, #ARGV, 4 do
  local star = ARGV[n]
  local stored = string.match(redis.call('HGET', KEYS[3], star) or '', '"until":([^,}]+)')
  local is_kept = redis.call('ZSCORE', KEYS[1], star) or redis.call('SISMEMBER', KEYS[4], star) == 1
  if (is_kept or ARGV[n + 3] == '') and (tonumber(stored or '') or -math.huge) <= tonumber(ARGV[n + 2]) then
    redis.call('HSET', KEYS[3], star, ARGV[n + 1])
    if ARGV[n + 3] == '' then
      redis.call('SADD', KEYS[4], star)
      redis.call('ZREM', KEYS[1], star)
    else
      redis.call('ZADD', KEYS[1], ARGV[n + 3], star)
      redis.call('SREM', KEYS[4], star)
    end
  end
end
"""


class Asked(NamedTuple):
    """How much of an object there was when its last search was asked for."""

    points: int = 0  # The sum of `added` over the object's histories.
    span: float = 0.0  # In days.


def promise_of(last_time: float, nights: int, discovery: Discovery | None) -> float:
    """Return an object's promise, as an MJD. The objects with the lowest promise are forgotten first."""
    if discovery and discovery.proposed:
        return last_time + _FOR_A_CANDIDATE
    patience = min(_FRUITLESS / discovery.nights, 1) ** 2 if discovery else 1
    return last_time + _FOR_A_NIGHT * min(nights, _NIGHTS_CREDITED) * patience


class Discoveries:
    """One survey's unlisted objects. Each is ranked by its promise, and may be forgotten, until it is confirmed."""

    def __init__(self, client: Client, survey: str) -> None:
        self._client = client
        self._keys = [f"{prefix(survey)}unlisted:{name}" for name in _NAMES]
        self._promise, self._asked, self._searched, self._confirmed = self._keys
        self._rank, self._forget, self._ask, self._record = map(client.register_script, (_RANK, _FORGET, _ASK, _RECORD))

    def found(self, stars: Sequence[str]) -> dict[str, Discovery | None]:
        """Return what the searches of each object have found, or None if it has no record."""
        return dict(zip(stars, map(discovery.decode, self._client.hmget(self._searched, stars)), strict=True))

    def asked(self, stars: Sequence[str]) -> dict[str, Asked]:
        return dict(zip(stars, map(_asked_in, self._client.hmget(self._asked, stars)), strict=True))

    def mark_asked(self, asked: Mapping[str, Asked]) -> None:
        stored = {star: msgspec.json.encode((_ASKED_VERSION, *extent)) for star, extent in asked.items()}
        self._ask(self._keys, [cell for pair in stored.items() for cell in pair])

    def rank(self, promises: Mapping[str, float]) -> None:
        """Store the promise of each object whose period is not confirmed."""
        self._rank(self._keys, [cell for pair in promises.items() for cell in pair])

    def spare(self, stars: Collection[str]) -> None:
        """Keep these stars from being forgotten. They are now in the catalogue, so their histories must stay."""
        self._client.zrem(self._promise, *stars)

    def forget_beyond(self, most: int) -> list[str]:
        """Forget the least promising objects, and return their names."""
        return [name.decode() for name in self._forget(self._keys, [most])]

    def record(self, discoveries: Mapping[str, Discovery]) -> None:
        """Store the results of searches, unless a later one is stored or an unconfirmed object was forgotten."""
        cells: list[object] = []
        for star, result in discoveries.items():
            promise = "" if result.confirmed else promise_of(result.until, result.nights, result)
            cells += star, discovery.encode(result), result.until, promise
        self._record(self._keys, cells)

    def counts(self) -> dict[str, int]:
        return {"unconfirmed": self._client.zcard(self._promise), "confirmed": self._client.scard(self._confirmed)}

    def confirmed(self) -> Iterator[tuple[str, Discovery]]:
        names = {name.decode() for name in self._client.sscan_iter(self._confirmed, count=10_000)}
        for batch in batches(names, lambda _: 1, most_items=10_000):
            yield from ((star, result) for star, result in self.found(batch).items() if result and result.confirmed)


def _asked_in(stored: bytes | None) -> Asked:
    """Read what was asked. An entry that is damaged or of another version costs only one early search."""
    try:
        version, points, span = msgspec.json.decode(stored or b"", type=tuple[int, int, float])
    except msgspec.DecodeError:
        return Asked()
    return Asked(points, span) if version == _ASKED_VERSION else Asked()
