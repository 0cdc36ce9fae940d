"""Opening kafka-python clients, with errors that say what went wrong."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from kafka import KafkaConsumer
from kafka.errors import KafkaError, LeaderNotAvailableError

from pcad_stream import settings
from pcad_stream.errors import Unavailable, UserError
from pcad_stream.transport.kafka.security import security_options

FETCH_BYTES = 4 * 2**20
_IDLE_MS = 180_000  # Event Hubs silently drops a connection that has been idle for four minutes.


class _LastFailure(logging.Handler):
    """Catches the cause of a failed bootstrap from kafka-python's log, since the error raised is only a timeout."""

    cause = "no answer"

    def emit(self, record: logging.LogRecord) -> None:
        # A refused login is kept: on other tries the broker's hang-up arrives before its reason.
        if str(record.msg).startswith("Bootstrap connection") and "Sasl" not in self.cause and record.args:
            self.cause = next((describe(arg) for arg in record.args if isinstance(arg, Exception)), self.cause)


_last_failure = _LastFailure()
logging.getLogger("kafka.net.manager").addHandler(_last_failure)
logging.getLogger("kafka").addHandler(logging.NullHandler())


def describe(error: BaseException) -> str:
    """Return an error's message as one short line, or its type if it has no message."""
    return " ".join(str(error).split()).removesuffix(": None")[:300] or type(error).__name__


def open_client(kind: Callable[..., Any], config: settings.Kafka, **options: Any) -> Any:
    timeout_ms = int(config.timeout_seconds * 1000)
    _last_failure.cause = _LastFailure.cause
    try:
        return kind(
            bootstrap_servers=config.bootstrap_servers,
            client_id="pcad",
            bootstrap_timeout_ms=timeout_ms,
            request_timeout_ms=timeout_ms,
            reconnect_backoff_max_ms=2000,
            connections_max_idle_ms=_IDLE_MS,
            **security_options(config),
            **({"metadata_max_age_ms": _IDLE_MS} | options),
        )
    except KafkaError:
        where, cause = ",".join(config.bootstrap_servers), _last_failure.cause
        if "Sasl" in cause:
            raise Unavailable(f"Kafka at {where} refused the login: {cause}") from None
        advice = config.variable("bootstrap_servers") + (
            ", or run `make stack`"
            if config.security_protocol == "PLAINTEXT"
            else ", the protocol, the certificates and the login"
        )
        raise Unavailable(f"cannot reach Kafka at {where}: {cause}. Check {advice}.") from None


def open_consumer(
    config: settings.Kafka, auto_offset_reset: str = "earliest", fetch_bytes: int = FETCH_BYTES, **options: Any
) -> Any:
    return open_client(
        KafkaConsumer,
        config,
        enable_auto_commit=False,
        auto_offset_reset=auto_offset_reset,
        isolation_level="read_committed",
        allow_auto_create_topics=False,
        metrics_enabled=False,
        # These bound the memory that a backlog takes. A single larger message still comes through.
        fetch_max_bytes=fetch_bytes,
        max_partition_fetch_bytes=fetch_bytes // 2,
        **options,
    )


def offsets_of(ask: Callable[..., Any], partitions: Any, timeout_ms: int | None = None) -> Any:
    """Call `ask`, which is a consumer's `end_offsets` or the like.

    Those methods raise KeyError if only some partitions have a leader, which this turns into a Kafka error.
    """
    try:
        return ask(partitions, timeout_ms)
    except KeyError as error:
        raise LeaderNotAvailableError(str(error)) from None


def require_topics(config: settings.Kafka, topics: Iterable[str]) -> None:
    with open_consumer(config) as consumer, unavailable_on_error():
        missing = sorted(set(topics) - consumer.topics())
    if missing:
        raise UserError(
            f"Kafka has no topic {', '.join(missing)} (or hides it from this user); see `pcad topics create`"
        )


@contextmanager
def unavailable_on_error() -> Iterator[None]:
    try:
        yield
    except KafkaError as error:
        raise Unavailable(f"Kafka: {describe(error)}") from None
