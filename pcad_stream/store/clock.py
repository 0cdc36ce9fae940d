"""Redis's clock. It dates all that is stored, so that one host with a wrong clock misleads no other."""

import time

import redis

from pcad_stream.store.connection import Client

_ASK_SECONDS = 60.0


class RedisClock:
    """Call it for Redis's time, in seconds since 1970. It asks Redis once a minute at most."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._offset, self._ask_at = 0.0, -float("inf")

    def __call__(self) -> float:
        if time.monotonic() >= self._ask_at:
            self._offset = self._ask() - time.monotonic()
            self._ask_at = time.monotonic() + _ASK_SECONDS
        return time.monotonic() + self._offset

    def _ask(self) -> float:
        try:
            seconds, microseconds = self._client.time()
        except redis.ResponseError:  # An ACL or a proxy forbids the TIME command.
            return time.time()
        return seconds + microseconds / 1e6
