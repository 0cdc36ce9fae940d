"""Sending batches to Kafka and waiting for every acknowledgement, which is also the back-pressure."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from time import monotonic
from typing import Any

from kafka import KafkaProducer
from kafka.errors import (
    KafkaConnectionError,
    KafkaError,
    KafkaTimeoutError,
    MessageSizeTooLargeError,
    RecordListTooLargeError,
)

from pcad_stream import settings
from pcad_stream.batching import batches
from pcad_stream.errors import Unavailable
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.kafka.clients import describe, open_client

MAX_RECORD_BYTES = 12 * 2**20  # This holds the largest curve in base64, with room to spare.
# Event Hubs hangs up on a request of over 1 MB, and gives no reason. Only a single larger message exceeds this limit.
_REQUEST_BYTES = 950_000
_TOO_LARGE = (MessageSizeTooLargeError, RecordListTooLargeError)
_NO_ANSWER = (KafkaTimeoutError, KafkaConnectionError)


class MessageRefused(Unavailable):
    """Kafka did not take a message. `output` is the message as it was sent, which may be its shorter form."""

    def __init__(self, output: Outgoing, error: BaseException) -> None:
        self.output, self.size, self.too_large = output, len(output.value or b""), isinstance(error, _TOO_LARGE)
        self.may_be_too_large = self.size > _REQUEST_BYTES and isinstance(error, _NO_ANSWER)
        what, cause = "a message", describe(error)
        if self.too_large or self.may_be_too_large:
            what = f"the {self.size:,} bytes of {(output.key or b'')[:60].decode(errors='replace')!r}"
        if self.too_large:
            cause = f"it is too large for the topic's max.message.bytes ({type(error).__name__})"
        elif self.may_be_too_large:
            cause = f"it may be too large, as some brokers hang up on over 1 MB ({cause})"
        super().__init__(f"Kafka did not take {what} for {output.topic}: {cause}")


class Sender:
    def __init__(self, config: settings.Kafka, **options: Any) -> None:
        self._config, self._options = config, options
        self._producer: Any = None
        self._refusing_topic: str | None = None
        self._size_limits: dict[str, int] = {}

    @property
    def producer(self) -> Any:
        if self._producer is None:
            timeout_ms = int(self._config.timeout_seconds * 1000)
            self._producer = open_client(
                KafkaProducer,
                self._config,
                max_request_size=MAX_RECORD_BYTES,
                batch_size=256 * 2**10,
                linger_ms=100,  # `send` flushes, so this only keeps the I/O thread from taking half-filled batches.
                max_block_ms=timeout_ms,
                delivery_timeout_ms=2 * timeout_ms,
                allow_auto_create_topics=False,
                metrics_enabled=False,
                **self._options,
            )
            # The option `max_request_size` limits both a message and a request. This lowers only the request's limit.
            self._producer._sender.config["max_request_size"] = _REQUEST_BYTES
        return self._producer

    def send(self, outputs: Sequence[Outgoing]) -> None:
        """Send the outputs, and return once all are acknowledged. After a failure, some may have been written."""
        # A topic that refused goes first and alone, so that each retry does not repeat the other topics' output.
        suspects = [output for output in outputs if output.topic == self._refusing_topic]
        others = [output for output in outputs if output.topic != self._refusing_topic]
        try:
            self._send(suspects)
            self._send(others)
        except MessageRefused as refusal:
            output = refusal.output
            self._refusing_topic = output.topic
            if output.if_too_large and (refusal.too_large or refusal.may_be_too_large):
                # The topic's limit is not known, so it is found by halving. A hang-up is too slow to try again.
                limit = refusal.size // 2 if refusal.too_large else _REQUEST_BYTES
                self._size_limits[output.topic] = min(limit, self._size_limits.get(output.topic, limit))
            self.close()  # An idempotent producer's sequence numbers do not survive a refusal.
            raise
        if suspects:
            self._refusing_topic = None

    def send_all(self, outputs: Iterable[Outgoing]) -> int:
        """Send any number of outputs in bounded memory, and return how many were sent."""
        sent = 0
        for batch in batches(outputs, lambda output: len(output.value or b""), most_items=1000, most_size=4 * 2**20):
            self.send(batch)
            sent += len(batch)
        return sent

    def _send(self, outputs: Sequence[Outgoing]) -> None:
        if not outputs:
            return
        producer, futures = self.producer, []
        outputs = [self._fitted(output) if output.if_too_large else output for output in outputs]
        for output in outputs:
            try:
                futures.append(producer.send(output.topic, output.value, output.key))
            except (KafkaError, ValueError) as error:
                raise MessageRefused(output, error) from None
        deadline = monotonic() + 2 * self._config.timeout_seconds + 1
        with suppress(KafkaError):  # The futures tell more, and stay right when a batch is split.
            producer.flush(deadline - monotonic())
        refusals = []
        for output, future in zip(outputs, futures, strict=True):
            try:
                future.succeeded() or future.get(max(deadline - monotonic(), 0.001))
            except KafkaError as error:
                refusals.append(MessageRefused(output, error))
        if refusals:
            # In a transaction one refusal fails its neighbours with the same error, so the largest is to blame.
            raise max(refusals, key=lambda refusal: (refusal.too_large, refusal.size))

    def _fitted(self, output: Outgoing) -> Outgoing:
        """Return the output, or its shorter form if it is too large for what is known of the topic's limit."""
        fits = len(output.value or b"") < self._size_limits.get(output.topic, MAX_RECORD_BYTES - 999)
        return output if fits else Outgoing(output.topic, output.key, output.if_too_large)

    def close(self) -> None:
        producer, self._producer = self._producer, None
        if producer is not None:
            try:
                producer.close(timeout=0)
            except KafkaError:
                # `close` flushes first, and if that fails it leaves its thread and its buffer behind.
                producer._closed = True
                producer._sender.force_close()
