"""The exactly-once transport: a batch's output and its offsets in one Kafka transaction."""

import threading
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any

from kafka.errors import KafkaError

from pcad_stream import settings
from pcad_stream.errors import Unavailable
from pcad_stream.transport.base import Loss, Message, Outgoing
from pcad_stream.transport.kafka.group import KafkaTransport
from pcad_stream.transport.kafka.sender import Sender


class TransactionalTransport(KafkaTransport):
    """Delivers exactly once. A zombie is fenced by its stale group generation, so workers need no lasting identity."""

    def __init__(
        self,
        config: settings.Kafka,
        consuming: settings.Consuming,
        group: str,
        topics: Sequence[str],
        on_loss: Callable[[Loss], None],
    ) -> None:
        # A dead worker's open transaction delays the workers that take over its partitions for this long.
        timeout_ms = int(consuming.session_timeout_seconds * 1000)
        sender = Sender(config, transactional_id=f"{group}.{uuid.uuid4().hex}", transaction_timeout_ms=timeout_ms)
        super().__init__(config, sender, consuming, group, topics, on_loss)
        self._initialised: Any = None
        self._membership: Any = None

    def poll(self, limit: int, timeout: float) -> list[Message]:
        self._ready_producer()
        messages = super().poll(limit, timeout)
        membership = self._consumer.group_metadata()
        if (messages and membership.generation_id < 0) or membership[:3] != (self._membership or ())[:3]:
            # Another member may have moved these partitions on since their positions were set.
            self._membership, self._done = membership, {}
            self.rewind()
            return []
        return messages

    def _ready_producer(self) -> Any:
        """Return a producer whose transactions are initialised.

        Initialising also settles whatever the last producer left open, which must happen before the offsets are read.
        """
        producer = self._sender.producer
        if producer is not self._initialised:
            try:
                producer.init_transactions()
            except KafkaError as error:
                self._sender.close()
                raise Unavailable(f"Kafka cannot start transactions: {error}") from None
            self._initialised = producer
        return producer

    def _send_and_commit(self, outputs: Sequence[Outgoing]) -> None:
        producer, offsets, membership = self._ready_producer(), self._polled, self._membership

        def commit() -> None:
            if offsets:
                producer.send_offsets_to_transaction(offsets, membership)
            producer.commit_transaction()

        self._commit()  # If this came after the transaction, it would move the committed offsets back.
        try:
            producer.begin_transaction()
            self._sender.send(outputs)
            _within(2 * self._timeout_ms / 1000, commit)
        except (KafkaError, Unavailable):
            self._sender.close()
            raise


def _within(seconds: float, call: Callable[[], None]) -> None:
    """Run `call`, and raise Unavailable if it has not finished in time.

    kafka-python's transaction calls have no timeout, and would hang the loop for as long as Kafka is away.
    """
    done: Future[None] = Future()

    def run() -> None:
        try:
            call()
            done.set_result(None)
        except Exception as error:
            done.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    try:
        done.result(seconds)
    except TimeoutError:
        raise Unavailable("Kafka did not finish the transaction in time") from None
