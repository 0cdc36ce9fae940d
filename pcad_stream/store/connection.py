"""Connecting to Redis, and naming keys."""

from typing import Any
from urllib.parse import urlsplit

import redis
from redis.backoff import NoBackoff
from redis.exceptions import NoPermissionError
from redis.retry import Retry

from pcad_stream import settings
from pcad_stream.errors import Unavailable, UserError

LAYOUT_VERSION = 1
Client = Any  # redis-py types every reply as "a value or an awaitable".


def connect(config: settings.Redis) -> Client:
    """A client that has answered once. It retries once, for a stale socket; longer waits are the caller's."""
    url = config.url.get_secret_value()
    tls = {"ssl_ca_certs": config.tls_ca_file, "ssl_certfile": config.tls_cert_file, "ssl_keyfile": config.tls_key_file}
    if any(tls.values()) and not url.startswith("rediss://"):
        raise UserError("bad setting PCAD_REDIS_URL: TLS files need a rediss:// address")
    given = {"username": config.username, "password": config.read_password(), **tls}
    options: dict[str, Any] = {name: str(value) for name, value in given.items() if value}
    try:
        # An unescaped password would be taken for the host, and shown in the error.
        if not url.startswith("unix://") and url.count("@") != urlsplit(url).netloc.count("@"):
            raise ValueError
        client = redis.Redis.from_url(
            url, socket_timeout=3, socket_connect_timeout=3, retry=Retry(NoBackoff(), 1), **options
        )
        client.ping()
    except (ValueError, TypeError):
        raise UserError(
            "bad setting PCAD_REDIS_URL: expected redis://, rediss:// or unix://, with any password percent-encoded"
        ) from None
    except (redis.AuthenticationError, NoPermissionError):
        raise UserError("Redis refused the login: check PCAD_REDIS_USERNAME, the password and the ACL") from None
    except redis.RedisError as error:
        raise Unavailable(f"cannot reach Redis: {error} Check PCAD_REDIS_URL, or run `make stack`.") from None
    return client


def prefix(population: str) -> str:
    return f"pcad:v{LAYOUT_VERSION}:{{{population}}}:"
