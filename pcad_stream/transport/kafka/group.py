"""The Kafka transport: a member of a consumer group, and its output."""

import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from kafka.errors import KafkaError, LogTruncationError, NoOffsetForPartitionError, OffsetOutOfRangeError
from kafka.structs import MemberState

from pcad_stream import settings
from pcad_stream.errors import Unavailable
from pcad_stream.transport.base import Loss, Message, Outgoing
from pcad_stream.transport.kafka.clients import FETCH_BYTES, describe, open_consumer, unavailable_on_error
from pcad_stream.transport.kafka.offsets import PartitionOffsets
from pcad_stream.transport.kafka.sender import Sender
from pcad_stream.transport.kafka.unserved_topics import UnservedTopics

_JOIN_SECONDS = _COMMIT_SECONDS = 1.0
_METADATA_MS = 5000  # This is also how long a deleted or recreated topic can go unnoticed.


class KafkaTransport:
    """Delivers at least once.

    A batch with output is committed before the next poll, so a rebalance needs no listener. A batch with no output can
    be read again harmlessly, so such batches are committed only once a second.
    """

    def __init__(
        self,
        source: settings.Kafka,
        sender: Sender,
        consuming: settings.Consuming,
        group: str,
        topics: Sequence[str] | re.Pattern[str],
        on_loss: Callable[[Loss], None],
        on_unserved: Callable[[str, str], None] = lambda topic, cause: None,
        fetch_bytes: int = FETCH_BYTES,
    ) -> None:
        self._sender, self._topics = sender, topics
        self._timeout_ms = int(source.timeout_seconds * 1000)
        session_ms = int(consuming.session_timeout_seconds * 1000)
        self._consumer = open_consumer(
            source,
            auto_offset_reset="none",
            fetch_bytes=fetch_bytes,
            metadata_max_age_ms=_METADATA_MS,
            group_id=group,
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=min(session_ms // 4, 1000),
        )
        if isinstance(topics, re.Pattern):
            self._consumer.subscribe(pattern=topics.pattern)
        else:
            self._consumer.subscribe(topics)
        self._offsets = PartitionOffsets(self._consumer, self._timeout_ms, on_loss)
        self._unserved_topics = (
            UnservedTopics(self._consumer, self._offsets, on_unserved) if isinstance(topics, re.Pattern) else None
        )
        self._polled: dict[Any, Any] = {}
        self._done: dict[Any, Any] = {}  # The offsets that are handled, but not yet committed.
        self._cut_at: dict[Any, int] = {}  # The offset to go back to, in each partition whose log was cut.
        self._commit_due = 0.0
        self._must_rewind = False

    def poll(self, limit: int, timeout: float) -> list[Message]:
        with unavailable_on_error():
            self._rewind_if_due()
            batches = self._fetch(limit, timeout)
            try:
                unplaced = self._place()
            except KafkaError:
                self.rewind()
                raise
            placed = set(self._offsets.placed()) - unplaced
            batches = {partition: records for partition, records in batches.items() if partition in placed}
            if not batches:
                self._commit()
        messages: list[Message] = []
        for partition, records in batches.items():
            self._polled[partition] = self._offsets.commit_at(partition, records[-1].offset + 1)
            messages += records
        return messages

    def _fetch(self, limit: int, timeout: float) -> dict[Any, Any]:
        if self._consumer.group_metadata().state == MemberState.REBALANCING:
            # kafka-python 3.0 never finishes a rejoin that new topics or partitions began, if its poll timed out.
            self._consumer._coordinator.request_rejoin()
            timeout = max(timeout, _JOIN_SECONDS)
        try:
            return self._consumer.poll(timeout * 1000, limit)
        except NoOffsetForPartitionError:
            pass
        except OffsetOutOfRangeError as error:
            self._cut_at |= dict.fromkeys(error.args[0], 0)
        except LogTruncationError as error:
            self._cut_at |= {partition: at.offset if at else 0 for partition, at in error.divergent_offsets.items()}
        self.rewind()
        return {}

    def _place(self) -> set[Any]:
        """Seek to the right offset in each partition that has no position yet, and return those partitions."""
        unplaced = self._offsets.unplaced()
        kept = set(self._offsets.placed())
        self._done = {partition: commit for partition, commit in self._done.items() if partition in kept}
        self._polled = {partition: commit for partition, commit in self._polled.items() if partition in kept}
        if self._unserved_topics:
            self._unserved_topics.place(unplaced)
        else:
            self._offsets.place(unplaced, {})
        return unplaced

    @contextmanager
    def _asking_of_all_topics(self) -> Iterator[None]:
        try:
            yield
        except KafkaError:
            if self._unserved_topics:
                self._unserved_topics.start_over()
            raise

    def deliver(self, outputs: Sequence[Outgoing]) -> None:
        try:
            self._send_and_commit(outputs)
        except (KafkaError, Unavailable) as error:
            self.rewind()
            raise Unavailable(describe(error)) from None
        self._offsets.advance(self._polled)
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
        placed_now = self._place()
        self._commit()
        with self._asking_of_all_topics():
            self._offsets.place(set(self._offsets.placed()) - placed_now, self._cut_at)
        self._must_rewind, self._cut_at = False, {}

    def lag(self) -> int:
        with unavailable_on_error():
            self._require_input()
            if self._consumer.group_metadata().state == MemberState.UNJOINED:
                raise Unavailable("Kafka: not in the consumer group")
            self._rewind_if_due()
            self._place()
            with self._asking_of_all_topics():
                ends = self._offsets.ends()
            for partition in ends.keys() - self._polled.keys():
                self._pass_markers(partition)
        return sum(max(end - self._offsets.offset(partition), 0) for partition, end in ends.items())

    def _require_input(self) -> None:
        if missing := self._offsets.missing_topics():
            raise Unavailable(f"Kafka has no topic {', '.join(missing)}")
        if isinstance(self._topics, re.Pattern) and not self._consumer.subscription():
            raise Unavailable(f"Kafka has no topic that matches {self._topics.pattern}")

    def _pass_markers(self, partition: Any) -> None:
        """Move past the markers of producers' transactions. Their offsets hold no message, and are not lag or loss."""
        try:
            position = self._consumer.position(partition, self._timeout_ms) or 0
        except KeyError:
            raise Unavailable("Kafka: the group is rebalancing") from None
        if position > self._offsets.offset(partition):
            passed = {partition: self._offsets.commit_at(partition, position)}
            self._offsets.advance(passed)
            self._done |= passed

    def close(self) -> None:
        with suppress(KafkaError):
            self._commit()
        self._sender.close()
        self._consumer.close(autocommit=False, timeout_ms=self._timeout_ms)
