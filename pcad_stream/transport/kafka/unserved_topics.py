"""Keeping old topics that Kafka lists, but no longer serves, from starving tonight's.

One such topic fails any question about offsets that includes it. So the topics of a pattern are placed one at a time,
the last by name first, and the others wait paused.
"""

import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from kafka import TopicPartition
from kafka.errors import KafkaError

from pcad_stream.transport.kafka.clients import describe
from pcad_stream.transport.kafka.offsets import PartitionOffsets

_PATIENCE_MS = 2000
_TURN_SECONDS = 0.5
_REST_SECONDS = 20.0  # The pause after a failure, so that old topics take a tenth of the time at most.


class UnservedTopics:
    def __init__(self, consumer: Any, offsets: PartitionOffsets, on_unserved: Callable[[str, str], None]) -> None:
        self._consumer, self._offsets, self._on_unserved = consumer, offsets, on_unserved
        self._failed_at: dict[str, float] = {}
        self._resting_until = 0.0

    def place(self, partitions: set[TopicPartition]) -> None:
        """Place as many of the partitions as there is time for. Only the newest topic's failure is raised."""
        for partition in partitions - self._consumer.paused():
            self._consumer.seek(partition, 0)  # Without a position, every poll would fail.
            self._consumer.pause(partition)
        by_topic = defaultdict(list)
        for partition in partitions:
            by_topic[partition.topic].append(partition)
        newest = max(self._consumer.subscription() or [""])
        if newest in by_topic:
            self._offsets.place(by_topic.pop(newest), {})
        deadline = time.monotonic() + _TURN_SECONDS
        for topic in sorted(sorted(by_topic, reverse=True), key=lambda topic: self._failed_at.get(topic, 0)):
            if not self._resting_until <= time.monotonic() < deadline:
                return
            self._try(topic, by_topic[topic])

    def start_over(self) -> None:
        """Forget all offsets, so that each topic is placed again. Call it when some unknown topic has failed."""
        self._offsets.forget()
        self._resting_until = 0.0

    def _try(self, topic: str, partitions: list[TopicPartition]) -> None:
        try:
            self._offsets.place(partitions, {}, _PATIENCE_MS)
            self._failed_at.pop(topic, None)
        except KafkaError as error:
            if topic not in self._failed_at:
                self._on_unserved(topic, describe(error))
            self._failed_at[topic] = time.monotonic()
            self._resting_until = time.monotonic() + _REST_SECONDS
