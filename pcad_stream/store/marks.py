"""A population's marks. They never expire."""

import secrets
from collections.abc import Callable, Iterable

import msgspec

from pcad_stream.errors import UserError
from pcad_stream.formats.mark import Key, Mark
from pcad_stream.store.connection import Client, prefix

# KEYS: marks, revision. ARGV: the new revision, the star, what is expected there, and what replaces it; '' is nothing.
_SWAP = """
if (redis.call('HGET', KEYS[1], ARGV[2]) or '') ~= ARGV[3] then return 0 end
if ARGV[4] == '' then redis.call('HDEL', KEYS[1], ARGV[2]) else redis.call('HSET', KEYS[1], ARGV[2], ARGV[4]) end
redis.call('SET', KEYS[2], ARGV[1])
return 1
"""


class MarkStore:
    def __init__(self, client: Client, population: str) -> None:
        self._client, self._swap = client, client.register_script(_SWAP)
        self._marks_key, self._revision_key = (prefix(population) + name for name in ("marks", "marks:revision"))
        self._revision: bytes | None = None
        self._stored: dict[bytes, bytes] = {}
        self._marks: list[Mark] = []
        self.unreadable = 0  # Damaged, or of a newer format.

    def current(self) -> list[Mark]:
        """The same list for as long as nothing changes. If Redis has lost the marks, it is given them back."""
        revision = self._client.get(self._revision_key)
        if revision is None and self._stored:
            self._restore()
        elif revision != self._revision or (revision is None and self._client.exists(self._marks_key)):
            self._stored, self._revision = self._client.hgetall(self._marks_key), revision
            self._marks = [mark for value in self._stored.values() if (mark := _decode(value))]
            self.unreadable = len(self._stored) - len(self._marks)
        return self._marks

    def update(self, key: Key, change: Callable[[Mark | None], Mark | None]) -> None:
        """Replace a star's mark by what `change` makes of it, even if others are changing it too. None is no mark."""
        self.current()  # Or this write would hide that the others were lost.
        field = msgspec.json.encode(key)
        while True:
            stored = self._client.hget(self._marks_key, field) or b""
            before = _decode(stored)
            if stored and not before:
                raise UserError(f"the mark of {key[1]!r} is damaged, or of a newer format: upgrade pcad-stream")
            after = change(before)
            value = msgspec.json.encode(after) if after else b""
            keys = [self._marks_key, self._revision_key]
            if after == before or self._swap(keys, [secrets.token_hex(8), field, stored, value]):
                return

    def put(self, marks: Iterable[Mark]) -> None:
        if values := {msgspec.json.encode(mark.key): msgspec.json.encode(mark) for mark in marks}:
            pipeline = self._client.pipeline(transaction=True)
            pipeline.hset(self._marks_key, mapping=values)
            pipeline.set(self._revision_key, secrets.token_hex(8))
            pipeline.execute()

    def _restore(self) -> None:
        pipeline = self._client.pipeline(transaction=True)
        for field, value in self._stored.items():
            pipeline.hsetnx(self._marks_key, field, value)
        pipeline.set(self._revision_key, secrets.token_hex(8))
        pipeline.execute()


def _decode(value: bytes) -> Mark | None:
    try:
        return msgspec.json.decode(value, type=Mark)
    except (msgspec.DecodeError, UnicodeError):
        return None
