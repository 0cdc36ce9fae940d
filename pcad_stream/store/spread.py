"""Reading and writing many keys at once, though a cluster spreads them over its shards."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import redis

from pcad_stream.store.connection import Client, prefix

# ARGV: seconds to live; and for each key the checksum of what was read, then the size of its new bytes and those.
# They come as one argument, since redis-py makes a system call for each large one.
_SWAP = """
local swapped, at, checksum, data = {}, 1
for i, key in ipairs(KEYS) do
  swapped[i] = 0
  checksum, data, at = struct.unpack('<c40I4c0', ARGV[2], at)
  if redis.sha1hex(redis.call('GET', key) or '') == checksum then
    if data == '' then redis.call('DEL', key) else redis.call('SET', key, data, 'EX', ARGV[1]) end
    swapped[i] = 1
  end
end
return swapped
"""


class Swap(NamedTuple):
    """A conditional write: the value that was read from a key, and the value to replace it with."""

    read: bytes | None
    written: bytes  # Empty bytes delete the key.


def spread_prefix(survey: str, part: object) -> str:
    """Return a prefix that lets one part of a survey, such as a star, fall on any shard.

    It cannot be a population's prefix, since no population has a colon in its name.
    """
    return prefix(f"{survey}:{part}")


def is_cluster(client: Client) -> bool:
    return isinstance(client, redis.RedisCluster)


def read(client: Client, names: Sequence[str]) -> dict[str, bytes | None]:
    values = (client.mget_nonatomic if is_cluster(client) else client.mget)(names) if names else []
    return dict(zip(names, values, strict=True))


def swap(client: Client, swaps: Mapping[str, Swap], seconds: int) -> set[str]:
    """Write each key only if it still holds what was read. Returns the keys that had changed meanwhile."""

    def arguments(names: list[str]) -> list[Any]:
        cells: list[bytes] = []
        for before, after in (swaps[name] for name in names):
            checksum = hashlib.sha1(before or b"", usedforsecurity=False).hexdigest()
            cells += checksum.encode(), len(after).to_bytes(4, "little"), after
        return [seconds, b"".join(cells)]

    return {name for name, is_done in evaluate(client, _SWAP, list(swaps), arguments).items() if not is_done}


def evaluate(
    client: Client, script: str, names: Sequence[str], arguments: Callable[[list[str]], list[Any]]
) -> dict[str, Any]:
    """Run a script once for the keys of each slot. It must answer with a value for each of its keys."""
    by_slot = defaultdict(list)
    for name in names:
        by_slot[client.keyslot(name) if is_cluster(client) else 0].append(name)
    pipeline = client.pipeline(transaction=False)
    for keys in by_slot.values():
        pipeline.execute_command("EVAL", script, len(keys), *keys, *arguments(keys))
    answers = zip(by_slot.values(), pipeline.execute(), strict=True)
    return {name: answer for keys, replies in answers for name, answer in zip(keys, replies, strict=True)}
