"""Connecting to Redis, and naming keys."""

from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from pcad_stream import settings
from pcad_stream.errors import Unavailable, UserError

LAYOUT_VERSION = 1
Client = Any  # redis-py types every reply as "a value or an awaitable".


def connect(config: settings.Redis) -> Client:
    """A client that has answered once. It retries once, for a stale socket; longer waits are the caller's."""
    try:
        client = redis.Redis.from_url(
            config.url.get_secret_value(), socket_timeout=3, socket_connect_timeout=3, retry=Retry(NoBackoff(), 1)
        )
        client.ping()
    except (ValueError, TypeError):
        raise UserError("bad setting PCAD_REDIS_URL: expected redis://host:port/db, rediss:// or unix://") from None
    except redis.RedisError as error:
        raise Unavailable(f"cannot reach Redis: {error} Check PCAD_REDIS_URL, or run `make stack`.") from None
    return client


def prefix(population: str) -> str:
    return f"pcad:v{LAYOUT_VERSION}:{{{population}}}:"
