"""The Kafka transport: a member of a consumer group, and its output."""

import re
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from kafka.errors import KafkaError
from kafka.structs import MemberState, OffsetAndMetadata

from pcad_stream import settings
from pcad_stream.errors import Unavailable
from pcad_stream.transport.base import Message, Outgoing
from pcad_stream.transport.kafka.clients import describe, open_consumer, unavailable_on_error
from pcad_stream.transport.kafka.sender import Sender

_JOIN_SECONDS = _COMMIT_SECONDS = 1.0


class KafkaTransport:
    """At-least-once. A batch with output is committed before the next poll, so a rebalance needs no listener.

    A batch with none can be read again harmlessly, so those are committed only once a second.
    """

    def __init__(
        self,
        source: settings.Kafka,
        sender: Sender,
        consuming: settings.Consuming,
        group: str,
        topics: Sequence[str] | re.Pattern[str],
    ) -> None:
        self._sender = sender
        self._timeout_ms = int(source.timeout_seconds * 1000)
        session_ms = int(consuming.session_timeout_seconds * 1000)
        self._consumer = open_consumer(
            source,
            metadata_max_age_ms=10_000,
            group_id=group,
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=min(session_ms // 4, 1000),
        )
        if isinstance(topics, re.Pattern):
            self._consumer.subscribe(pattern=topics.pattern)
        else:
            self._consumer.subscribe(topics)
        self._polled: dict[Any, Any] = {}
        self._done: dict[Any, Any] = {}  # Handled, in the group generation below, but not yet committed.
        self._generation, self._commit_due = -1, 0.0
        self._must_rewind = False

    def poll(self, limit: int, timeout: float) -> list[Message]:
        with unavailable_on_error():
            self._rewind_if_due()
            if self._consumer.group_metadata().state == MemberState.REBALANCING:
                # kafka-python 3.0 never finishes a rejoin that new topics or partitions began, if its poll timed out.
                self._consumer._coordinator.request_rejoin()
                timeout = max(timeout, _JOIN_SECONDS)
            batches = self._consumer.poll(timeout * 1000, limit)
            if (generation := self._consumer.group_metadata().generation_id) != self._generation:
                self._done, self._generation = {}, generation  # The partitions may be another member's by now.
            if not batches:
                self._commit()
        messages: list[Message] = []
        for partition, records in batches.items():
            self._polled[partition] = OffsetAndMetadata(records[-1].offset + 1, "", -1)
            messages += records
        return messages

    def deliver(self, outputs: Sequence[Outgoing]) -> None:
        try:
            self._send_and_commit(outputs)
        except (KafkaError, Unavailable) as error:
            self.rewind()
            raise Unavailable(describe(error)) from None
        self._polled = {}

    def _send_and_commit(self, outputs: Sequence[Outgoing]) -> None:
        self._sender.send(outputs)
        self._done |= self._polled
        if outputs or time.monotonic() >= self._commit_due:
            self._commit()

    def _commit(self) -> None:
        done, self._done = self._done, {}
        if done:
            self._consumer.commit(done, self._timeout_ms)
            self._commit_due = time.monotonic() + _COMMIT_SECONDS

    def rewind(self) -> None:
        self._polled, self._must_rewind = {}, True

    def _rewind_if_due(self) -> None:
        if not self._must_rewind:
            return
        self._commit()
        for partition in self._consumer.assignment():
            committed = self._consumer.committed(partition, timeout_ms=self._timeout_ms)
            try:
                if committed is None:
                    self._consumer.seek_to_beginning(partition)
                else:
                    self._consumer.seek(partition, committed)
            except (ValueError, KeyError):  # Lost to a rebalance meanwhile; its new owner starts from the commit.
                continue
        self._must_rewind = False

    def lag(self) -> int:
        with unavailable_on_error():
            if self._consumer.group_metadata().state == MemberState.UNJOINED:
                raise Unavailable("Kafka: not in the consumer group")
            self._rewind_if_due()
            partitions = list(self._consumer.assignment())
            ends = self._consumer.end_offsets(partitions, self._timeout_ms) if partitions else {}
            try:
                positions = {partition: self._consumer.position(partition, self._timeout_ms) for partition in ends}
            except KeyError:
                raise Unavailable("Kafka: the group is rebalancing") from None
        return sum(max(end - (positions[partition] or 0), 0) for partition, end in ends.items())

    def close(self) -> None:
        with suppress(KafkaError):
            self._commit()
        self._sender.close()
        self._consumer.close(autocommit=False, timeout_ms=self._timeout_ms)
