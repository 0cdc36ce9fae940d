"""A population's marks. They never expire.

Every write is logged, so that a reader fetches only what has changed. It is also stamped with its time, so that a
reader who remembers a later write than Redis has, after a restart from an old snapshot, can give that back.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Literal

import msgspec

from pcad_stream.batching import batches
from pcad_stream.errors import UserError
from pcad_stream.formats import mark as stored_mark
from pcad_stream.formats.mark import Key, Mark
from pcad_stream.store.clock import RedisClock
from pcad_stream.store.connection import Client, prefix

# KEYS: marks, revision, stamps, log. ARGV: the condition; then for each star its field, what is expected there, what
# replaces it and the stamp. '' is no mark. The stamp of a removed mark stays, so that nobody gives that mark back.
_WRITE = """
local written = 0
for n = 2, #ARGV, 4 do
  local star, value, stamp = ARGV[n], ARGV[n + 2], tonumber(ARGV[n + 3])
  local last = tonumber(redis.call('HGET', KEYS[3], star) or 0)
  local is_unchanged = (redis.call('HGET', KEYS[1], star) or '') == ARGV[n + 1]
  if ARGV[1] == 'always' or (ARGV[1] == 'unchanged' and is_unchanged) or (ARGV[1] == 'older' and last < stamp) then
    local before = redis.call('GET', KEYS[2]) or ''
    redis.call('SET', KEYS[2], redis.call('XADD', KEYS[4], 'MAXLEN', '~', 10000, '*', 'star', star, 'after', before))
    if value == '' then redis.call('HDEL', KEYS[1], star) else redis.call('HSET', KEYS[1], star, value) end
    redis.call('HSET', KEYS[3], star, math.max(stamp, last + 1))
    written = written + 1
  end
end
return written
"""
_NAMES = ("marks", "marks:revision", "marks:stamps", "marks:log")
_LOGGED = re.compile(rb"\d+-\d+")  # Release 0.2.0 logs nothing, and its revision is a random token.
_AT_ONCE = 500
_Write = tuple[bytes, bytes, bytes, int]
Edit = Callable[[Mark | None], Mark | None]


class MarkStore:
    def __init__(self, client: Client, population: str) -> None:
        self._client, self._script, self._clock = client, client.register_script(_WRITE), RedisClock(client)
        self._keys = [prefix(population) + name for name in _NAMES]
        self._marks_key, self._revision_key, self._stamps_key, self._log_key = self._keys
        self._revision: bytes | None = None
        # These three are keyed by a star's field in the Redis hash, which is its key as JSON.
        self._stored: dict[bytes, bytes] = {}
        self._stamps: dict[bytes, int] = {}
        self._marks: dict[bytes, Mark] = {}
        self._listed: list[Mark] | None = None
        self._untaken: dict[Key, Mark | None] = {}

    @property
    def unreadable(self) -> int:
        """The number of marks that are damaged, or of a newer format."""
        return len(self._stored) - len(self._marks)

    def current(self) -> list[Mark]:
        """Return all the marks. The same list object is returned for as long as nothing changes."""
        self._refresh()
        if self._listed is None:
            self._listed = list(self._marks.values())
        return self._listed

    def take_changes(self) -> dict[Key, Mark | None]:
        """Return the marks that have changed since the last call, with None for a removed one.

        Unlike `current`, this costs no more when there are many marks.
        """
        self._refresh()
        changes, self._untaken = self._untaken, {}
        return changes

    def has(self, key: Key) -> bool:
        return msgspec.json.encode(key) in self._stored

    def update(self, key: Key, change: Edit) -> None:
        """Replace a star's mark by what `change` makes of it, even if others are changing it too. None is no mark."""
        self._refresh()  # This gives back any mark that Redis has lost, so that `change` sees it.
        field = msgspec.json.encode(key)
        while True:
            stored = self._client.hget(self._marks_key, field) or b""
            before = stored_mark.decode(stored)
            if stored and not before:
                raise UserError(f"the mark of {key[1]!r} is damaged, or of a newer format: upgrade pcad-stream")
            after = change(before)
            value = stored_mark.encode(after) if after else b""
            if after == before or self._write("unchanged", [(field, stored, value, self._now())]):
                return

    def put(self, marks: Iterable[Mark]) -> None:
        now = self._now()
        self._write("always", [(msgspec.json.encode(mark.key), b"", stored_mark.encode(mark), now) for mark in marks])

    def _now(self) -> int:
        return int(self._clock() * 1000)

    def _write(self, condition: Literal["always", "unchanged", "older"], writes: list[_Write]) -> int:
        chunks = batches(writes, lambda _: 1, most_items=_AT_ONCE)
        return sum(self._script(self._keys, [condition, *(cell for row in chunk for cell in row)]) for chunk in chunks)

    def _refresh(self) -> None:
        revision = self._client.get(self._revision_key)
        if revision == self._revision and (revision or not self._client.exists(self._marks_key)):
            return
        if fields := self._logged_until(revision):
            pipeline = self._client.pipeline(transaction=True)
            values, stamps = pipeline.hmget(self._marks_key, fields).hmget(self._stamps_key, fields).execute()
            self._note(dict(zip(fields, values, strict=True)), dict(zip(fields, stamps, strict=True)))
            self._revision = revision
        else:
            self._give_back(is_all_lost=revision is None)
            self._read_all()

    def _logged_until(self, revision: bytes | None) -> list[bytes]:
        """Return the fields written since the last refresh, or none if the log has a gap before `revision`."""
        if not (self._revision and revision and _LOGGED.fullmatch(self._revision) and _LOGGED.fullmatch(revision)):
            return []
        reached, fields = self._revision, set()
        for name, entry in self._client.xrange(self._log_key, self._revision, revision):
            if entry[b"after"] == reached:
                reached = name
                fields.add(entry[b"star"])
        return list(fields) if reached == revision else []

    def _give_back(self, is_all_lost: bool) -> None:
        """Write back the changes that this reader remembers and Redis has lost."""
        # A mark with no stamp is an older release's, which may also have removed it. Only a total loss is certain.
        remembered = (dict.fromkeys(self._stored, 1) if is_all_lost else {}) | self._stamps
        stored_stamps = self._client.hgetall(self._stamps_key) if remembered else {}
        lost = [(field, stamp) for field, stamp in remembered.items() if stamp > int(stored_stamps.get(field, 0))]
        self._write("older", [(field, b"", self._stored.get(field, b""), stamp) for field, stamp in lost])

    def _read_all(self) -> None:
        pipeline = self._client.pipeline(transaction=True)
        pipeline.get(self._revision_key).hgetall(self._marks_key).hgetall(self._stamps_key)
        self._revision, values, stamps = pipeline.execute()
        self._note(dict.fromkeys(self._stored) | values, stamps)

    def _note(self, values: Mapping[bytes, bytes | None], stamps: Mapping[bytes, bytes | None]) -> None:
        self._stamps |= {field: int(stamp) for field, stamp in stamps.items() if stamp}
        for field, value in values.items():
            if value == self._stored.get(field):
                continue
            self._listed = None
            self._stored.pop(field, None)
            if old := self._marks.pop(field, None):
                self._untaken[old.key] = None
            if value:
                self._stored[field] = value
            if new := stored_mark.decode(value or b""):
                self._marks[field] = self._untaken[new.key] = new
