"""A uniform sample of recent stars: in each time window, those with the smallest salted hash of their id.

A star among the smallest overall is among the smallest of each window that saw it, so the windows merge into a
uniform sample of distinct stars, whatever the order, the repeats or the number of workers.
"""

import hashlib
import secrets
from collections.abc import Callable, Sequence
from operator import itemgetter

import numpy as np

from pcad_stream import settings
from pcad_stream.formats import reservoir_entry
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.store.clock import RedisClock
from pcad_stream.store.connection import Client, prefix

_NO_CUT_OFF = 2**48
_PAGE = 250  # The stars that are fetched at once. They are few, since every window may hold a copy of each.
_BYTES_A_STAR, _USUAL_SIZE = 4500, 10_000  # A sample has room for 500 points a star, and for at least 45 MB.

# KEYS: ranks, stars. ARGV: size, seconds to live, then hash, id and entry for each star. Returns the cut-off.
_ADD = """
local function is_older(a, b)
  for i = 2, 9 do
    local x, y = a:byte(i) or 0, b:byte(i) or 0
    if x ~= y then return x < y end
  end
  return false
end
for i = 3, #ARGV, 3 do
  local held = redis.call('HGET', KEYS[2], ARGV[i + 1])
  if not (held and is_older(ARGV[i + 2], held)) then
    redis.call('HSET', KEYS[2], ARGV[i + 1], ARGV[i + 2])
    redis.call('ZADD', KEYS[1], ARGV[i], ARGV[i + 1])
  end
end
for _, id in ipairs(redis.call('ZRANGE', KEYS[1], ARGV[1], -1)) do
  redis.call('HDEL', KEYS[2], id)
  redis.call('ZREM', KEYS[1], id)
end
redis.call('EXPIRE', KEYS[1], ARGV[2])
redis.call('EXPIRE', KEYS[2], ARGV[2])
local last = redis.call('ZRANGE', KEYS[1], ARGV[1] - 1, ARGV[1] - 1)[1]
return last and tonumber(redis.call('ZSCORE', KEYS[1], last))
"""
# KEYS: ranks, stars, epoch. Drops the ranks of stars that are gone. Returns how many, and the stars with no rank.
_HEAL = """
local gone, unranked = 0, {}
for _, id in ipairs(redis.call('ZRANGE', KEYS[1], 0, -1)) do
  if redis.call('HEXISTS', KEYS[2], id) == 0 then gone = gone + redis.call('ZREM', KEYS[1], id) end
end
for _, id in ipairs(redis.call('HKEYS', KEYS[2])) do
  if not redis.call('ZSCORE', KEYS[1], id) then table.insert(unranked, id) end
end
if gone > 0 then redis.call('DEL', KEYS[3]) end
return {gone, unranked}
"""
# KEYS: each window's ranks. ARGV: size. Counts distinct stars until it has that many. ZUNION needs Redis 6.2.
_COUNT = """
local seen, count, size = {}, 0, tonumber(ARGV[1])
for _, key in ipairs(KEYS) do
  for _, id in ipairs(redis.call('ZRANGE', key, 0, -1)) do
    if not seen[id] then seen[id], count = true, count + 1 end
  end
  if count >= size then break end
end
return count
"""


class ReservoirStore:
    def __init__(
        self, client: Client, population: str, config: settings.Reservoir, clock: Callable[[], float] | None = None
    ) -> None:
        self._client, self._config, self._clock = client, config, clock or RedisClock(client)
        self._prefix = prefix(population) + "reservoir:"
        self._salt = population.encode() + b"\0"
        self._add, self._heal = client.register_script(_ADD), client.register_script(_HEAL)
        self._count = client.register_script(_COUNT)
        self._cut_off, self._cut_off_window = _NO_CUT_OFF, -1
        self._epoch: bytes | None = None

    def offer(self, ids: Sequence[str], entry: Callable[[int], bytes | None]) -> None:
        """Offer stars to the sample.

        `entry(i)` is called only for a star whose hash is under the cut-off, and Redis only if there is such a star.
        """
        window = self._window()
        cut_off = self._cut_off if window == self._cut_off_window else _NO_CUT_OFF
        arguments: list[int | str | bytes] = []
        ranks = self._ranks(ids)
        for row in np.flatnonzero(ranks <= cut_off).tolist():
            if encoded := entry(row):
                arguments += (int(ranks[row]), ids[row], encoded)
        if arguments:
            keys = [self._key(window, "ranks"), self._key(window, "stars")]
            reply = self._add(keys, [self._config.size, self._seconds_left(window), *arguments])
            self._cut_off, self._cut_off_window = reply or _NO_CUT_OFF, window

    def was_reset(self) -> bool:
        """Return whether a new window has begun, or Redis has lost the current one, since the last call."""
        window = self._window()
        key = self._key(window, "epoch")
        epoch = self._client.get(key)
        if epoch is None:
            self._client.set(key, secrets.token_hex(8), nx=True, ex=self._seconds_left(window))
            epoch = self._client.get(key)
        before, self._epoch = self._epoch, epoch
        if epoch != before:
            self._cut_off = _NO_CUT_OFF
        return before is not None and epoch != before

    def heal(self) -> int:
        """Mend each window whose ranks or stars Redis has evicted, and return how many windows were mended."""
        windows = self._live_windows()
        pipeline = self._client.pipeline(transaction=False)
        for window in windows:
            pipeline.zcard(self._key(window, "ranks"))
            pipeline.hlen(self._key(window, "stars"))
        counts = pipeline.execute()
        pairs = zip(windows, counts[::2], counts[1::2], strict=True)
        return sum(self._heal_window(window) for window, ranked, held in pairs if ranked != held)

    def size(self) -> int:
        keys = [self._key(window, "ranks") for window in self._live_windows()]
        pipeline = self._client.pipeline(transaction=False)
        for key in keys:
            pipeline.zcard(key)
        counts = pipeline.execute()
        largest, size = max(counts), self._config.size
        return min(largest if largest in (sum(counts), size) else self._count(keys, [size]), size)

    def sample(self) -> dict[str, bytes]:
        """Return the newest entry of each sampled star, in order of hash. A bound on memory may cut it short."""
        windows, bytes_left = self._live_windows(), _BYTES_A_STAR * max(self._config.size, _USUAL_SIZE)
        ids = self._first_stars(windows)
        sample = {}
        for start in range(0, len(ids), _PAGE):
            page = ids[start : start + _PAGE]
            copies = [self._client.hmget(self._key(window, "stars"), page) for window in windows]
            for star, *entries in zip(page, *copies, strict=True):
                if any(entries):
                    sample[star.decode()] = max(filter(None, entries), key=reservoir_entry.timestamp)
                    if (bytes_left := bytes_left - len(sample[star.decode()])) < 0:
                        return sample
        return sample

    def _first_stars(self, windows: range) -> list[bytes]:
        """Return the ids with the smallest hashes over all these windows, in order of hash."""
        size = self._config.size
        first: list[tuple[bytes, float]] = []
        for window in windows:
            cut_off = first[-1][1] if len(first) == size else _NO_CUT_OFF
            more = self._client.zrangebyscore(self._key(window, "ranks"), 0, cut_off, withscores=True)
            first = sorted(dict([*first, *more]).items(), key=itemgetter(1, 0))[:size]
        return [star for star, _ in first]

    def _heal_window(self, window: int) -> bool:
        keys = [self._key(window, part) for part in ("ranks", "stars", "epoch")]
        gone, unranked = self._heal(keys)
        if unranked:
            ranks = self._ranks([star.decode() for star in unranked])
            self._client.zadd(keys[0], dict(zip(unranked, ranks.tolist(), strict=True)))
            self._client.expire(keys[0], self._seconds_left(window))
        return bool(gone or unranked)

    def _ranks(self, ids: Sequence[str]) -> Array:
        salt = self._salt
        digests = b"".join([hashlib.blake2s(salt + star.encode()).digest() for star in ids])
        return np.frombuffer(digests, ">u8")[::4] >> 16  # 48 bits, which Redis's doubles hold exactly.

    def _window(self) -> int:
        return int(self._clock() // self._config.window_seconds)

    def _live_windows(self) -> range:
        newest = self._window()
        return range(newest, newest - self._config.windows, -1)

    def _seconds_left(self, window: int) -> int:
        return max(int((window + self._config.windows) * self._config.window_seconds - self._clock()), 0) + 1

    def _key(self, window: int, part: str) -> str:
        return f"{self._prefix}{window * self._config.window_seconds}:{part}"
