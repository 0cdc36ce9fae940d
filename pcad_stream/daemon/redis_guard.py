"""Keeping a sick Redis from stopping, or slowing, the loop."""

import time
from collections.abc import Callable
from typing import TypeVar

import redis

from pcad_stream.daemon.health import Health

_REST_SECONDS = 2.0
_T = TypeVar("_T")


class RedisGuard:
    def __init__(self, health: Health) -> None:
        self._health = health
        self._resting_until = 0.0
        self._refused_until = 0.0

    def attempt(self, call: Callable[[], _T], otherwise: _T) -> _T:
        started = time.monotonic()
        if started < self._resting_until:
            return otherwise
        try:
            result = call()
        except redis.RedisError as error:
            now = time.monotonic()
            if isinstance(error, redis.ResponseError):  # Full, say: reads still work, but do not mean all is well.
                self._refused_until = now + 5 * _REST_SECONDS
            else:  # A server that hangs costs a timeout a call, so it gets a fifth of the time at most.
                self._resting_until = now + max(_REST_SECONDS, 4 * (now - started))
            self._health.dependency("redis", str(error).partition(" script: ")[0][:200])
            return otherwise
        if started >= self._refused_until:
            self._health.dependency("redis", None)
        return result
