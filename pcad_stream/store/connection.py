"""Connecting to Redis, whether it is one server, a Sentinel's primary or a cluster, and naming its keys."""

import re
from typing import Any
from urllib.parse import unquote, urlsplit

import redis
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.exceptions import NoPermissionError, ReadOnlyError, RedisClusterException
from redis.retry import Retry

from pcad_stream import settings
from pcad_stream.errors import Unavailable, UserError

LAYOUT_VERSION = 1
Client = Any  # redis-py types every reply as "a value or an awaitable".
FAULTS = (redis.RedisError, RedisClusterException)
_URL = re.compile(
    r"(?P<scheme>rediss?)(?P<sentinel>\+sentinel)?://(?P<login>[^@/?#]*@)?(?P<hosts>[^@/?#]*)(?P<rest>[^@]*)"
)
_TIMEOUTS: dict[str, Any] = {"socket_timeout": 3, "socket_connect_timeout": 3}
_SENTINEL_PORT = 26379
_OLDEST_MAJOR = 6


def connect(config: settings.Redis) -> Client:
    """Return a client that has answered once. It retries once, on a new connection, and the caller does the rest."""
    url = config.url.get_secret_value()
    tls = {"ssl_ca_certs": config.tls_ca_file, "ssl_certfile": config.tls_cert_file, "ssl_keyfile": config.tls_key_file}
    if any(tls.values()) and not url.startswith("rediss"):
        raise UserError("bad setting PCAD_REDIS_URL: TLS files need a rediss:// address")
    given = {"username": config.username, "password": config.read_password(), **tls}
    options = {name: str(value) for name, value in given.items() if value} | _TIMEOUTS
    try:
        return _open(url, options, config)
    except UserError:
        raise
    except (ValueError, TypeError):
        raise UserError(
            "bad setting PCAD_REDIS_URL: expected redis://, rediss://, unix:// or redis+sentinel://HOSTS/NAME,"
            " with any password percent-encoded"
        ) from None
    except (redis.AuthenticationError, NoPermissionError):
        raise UserError("Redis refused the login: check PCAD_REDIS_USERNAME, the password and the ACL") from None
    except FAULTS as error:
        raise Unavailable(f"cannot reach Redis: {error} Check PCAD_REDIS_URL, or run `make stack`.") from None


def prefix(population: str) -> str:
    """Return the prefix of a population's keys. Its braces keep them on one shard, where scripts can reach them."""
    return f"pcad:v{LAYOUT_VERSION}:{{{population}}}:"


def _open(url: str, options: dict[str, Any], config: settings.Redis) -> Client:
    if url.startswith("unix://"):
        return _server(url, options)
    parts = _URL.fullmatch(url)
    if not parts:  # An unescaped password would be taken for the host, and shown in the error.
        raise ValueError
    start, hosts = f"{parts['scheme']}://{parts['login'] or ''}", parts["hosts"].split(",")
    if parts["sentinel"]:
        return _through_sentinels(start, hosts, parts["rest"], options, config)
    *spares, last = (start + host + parts["rest"] for host in hosts)
    for address in spares:
        try:
            return _server_or_cluster(address, options, is_alone=False)
        except (redis.ConnectionError, redis.TimeoutError):
            continue
    return _server_or_cluster(last, options, is_alone=not spares)


def _server(url: str, options: dict[str, Any]) -> Client:
    # After a failover the address names a new primary, while an open connection still reaches the old one.
    client = redis.Redis.from_url(url, retry=Retry(NoBackoff(), 1), retry_on_error=[ReadOnlyError], **options)
    return _checked(client)


def _checked(client: Client) -> Client:
    client.ping()
    try:
        version = str(client.info("server").get("redis_version", ""))
    except redis.ResponseError:  # An ACL forbids INFO. ACLs came with 6.0, so the server is new enough.
        return client
    major = version.partition(".")[0]
    if major.isdecimal() and int(major) < _OLDEST_MAJOR:
        client.close()
        raise UserError(f"PCAD_REDIS_URL names Redis {version}, and pcad-stream needs {_OLDEST_MAJOR}.0 or later")
    return client


def _server_or_cluster(url: str, options: dict[str, Any], is_alone: bool) -> Client:
    client = _server(url, options)
    if _is_cluster(client):
        client.close()
        options = options | {
            "require_full_coverage": False,  # One shard that is down must not stop the populations on the others.
            "dynamic_startup_nodes": False,  # The given name is kept, since every address behind it may change.
        }
        return redis.RedisCluster.from_url(url, retry=Retry(NoBackoff(), 1), **options)
    if not is_alone:
        raise UserError("bad setting PCAD_REDIS_URL: several hosts must be a cluster's, or redis+sentinel://HOSTS/NAME")
    return client


def _is_cluster(client: Client) -> bool:
    try:
        return bool(client.execute_command("CLUSTER SLOTS"))
    except redis.ResponseError:
        return False


def _through_sentinels(
    start: str, hosts: list[str], rest: str, options: dict[str, Any], config: settings.Redis
) -> Client:
    named = re.fullmatch(r"/([^/?]+)(.*)", rest)
    if not named:
        raise ValueError
    options = {**options, **parse_url(start + named[2]), "ssl": start.startswith("rediss")}
    options.pop("connection_class", None)
    sentinel_options = {name: value for name, value in options.items() if name.startswith(("ssl", "socket_"))}
    sentinel_options["password"] = config.read_sentinel_password()
    addresses = [urlsplit(f"//{host}") for host in hosts]
    sentinels = redis.Sentinel(
        [(address.hostname or "", address.port or _SENTINEL_PORT) for address in addresses],
        sentinel_kwargs=sentinel_options,
    )
    try:
        sentinels.discover_master(unquote(named[1]))
    except redis.ConnectionError as error:
        if "AuthenticationError" in str(error):
            raise UserError("the Sentinels refused the login: check PCAD_REDIS_SENTINEL_PASSWORD") from None
        raise redis.ConnectionError(f"no Sentinel names a primary called {named[1]!r}.") from None
    return _checked(sentinels.master_for(unquote(named[1]), retry=Retry(NoBackoff(), 1), **options))
