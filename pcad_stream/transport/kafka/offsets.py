"""The offset that the work has reached in each partition, and noticing when Kafka no longer has that offset.

Left to itself, a consumer jumps in silence over deleted messages, and over the start of a recreated topic.
"""

import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from kafka import TopicPartition
from kafka.structs import OffsetAndMetadata

from pcad_stream.transport.base import Loss
from pcad_stream.transport.kafka.clients import offsets_of

_STAMP = "pcad-topic-id-1:"  # A commit names its topic's id, so that it never applies to another of the same name.
_GONE_SECONDS = 15.0  # A broker that is starting may deny a topic for a moment.


@dataclass
class _Progress:
    stamp: str  # The topic's id, as it is written in a commit.
    offset: int  # The offset of the first message that is not handled.
    end: int  # The partition's end offset, when it was last asked for.


class PartitionOffsets:
    """Tracks a consumer's progress, and reports lost input. A partition is *placed* once its offset is known."""

    def __init__(self, consumer: Any, timeout_ms: int, on_loss: Callable[[Loss], None]) -> None:
        self._consumer, self._timeout_ms, self._on_loss = consumer, timeout_ms, on_loss
        self._progress: dict[TopicPartition, _Progress] = {}
        self._vanished: dict[TopicPartition, tuple[_Progress, float]] = {}

    def offset(self, partition: TopicPartition) -> int:
        return self._progress[partition].offset

    def commit_at(self, partition: TopicPartition, offset: int) -> OffsetAndMetadata:
        """Return what to commit for this offset, stamped with the topic's id. Nothing is sent to Kafka."""
        return OffsetAndMetadata(offset, self._progress[partition].stamp, -1)

    def advance(self, handled: Mapping[TopicPartition, OffsetAndMetadata]) -> None:
        for partition in handled.keys() & self._progress.keys():
            self._progress[partition].offset = handled[partition].offset

    def unplaced(self) -> set[TopicPartition]:
        """Return the assigned partitions that are new to this member, or whose topic was recreated.

        It also forgets the partitions that are no longer assigned, and reports the loss of deleted topics.
        """
        assigned = self._consumer.assignment()
        for partition, progress in list(self._progress.items()):
            if not self._exists(partition.topic) or self._is_recreated(partition.topic, progress.stamp):
                self._vanished[partition] = self._progress.pop(partition), time.monotonic()
            elif partition not in assigned:
                del self._progress[partition]
        self._report_deleted()
        return {partition for partition in assigned - self._progress.keys() if self._exists(partition.topic)}

    def placed(self) -> list[TopicPartition]:
        return list(self._progress)

    def forget(self) -> None:
        self._progress.clear()

    def place(
        self, partitions: Collection[TopicPartition], cut_at: Mapping[TopicPartition, int], patience_ms: int = 0
    ) -> None:
        """Seek to each partition's last commit, or as near as Kafka allows. `cut_at` says where logs were cut."""
        if not partitions:
            return
        consumer, partitions, timeout_ms = self._consumer, list(partitions), patience_ms or self._timeout_ms
        stamps = {partition: self._stamp(partition.topic) for partition in partitions}
        commits = consumer._coordinator.fetch_committed_offsets(partitions, timeout_ms=timeout_ms)
        starts = offsets_of(consumer.beginning_offsets, partitions, timeout_ms)
        ends = offsets_of(consumer.end_offsets, partitions, timeout_ms)
        moved = {}
        for partition in consumer.assignment().intersection(partitions):
            stamp, start, commit = stamps[partition], starts[partition], commits.get(partition)
            wanted = self._wanted(partition, commit, stamp, start)
            self._report(partition, wanted, start, "Kafka deleted them first: see the topic's retention")
            offset = max(min(wanted, cut_at.get(partition, wanted)), start)
            self._progress[partition] = _Progress(stamp, offset, ends[partition])
            consumer.seek(partition, offset)
            consumer.resume(partition)
            if commit is None or offset != commit.offset:
                moved[partition] = self.commit_at(partition, offset)
        if moved:  # After this commit no other member counts the same loss, and any member counts what expires later.
            consumer.commit(moved, self._timeout_ms)

    def ends(self) -> dict[TopicPartition, int]:
        ends = offsets_of(self._consumer.end_offsets, self.placed(), self._timeout_ms) if self._progress else {}
        for partition, end in ends.items():
            self._progress[partition].end = end
        return ends

    def missing_topics(self) -> list[str]:
        return sorted(topic for topic in self._consumer.subscription() or () if not self._exists(topic))

    def _wanted(self, partition: TopicPartition, commit: OffsetAndMetadata | None, stamp: str, start: int) -> int:
        """Return the offset at which reading should resume, whether or not Kafka still has it."""
        progress = self._progress.get(partition)
        if commit is None:
            return progress.offset if progress else start
        if stamp and (commit.metadata or "").startswith(_STAMP) and commit.metadata != stamp:
            return progress.offset if progress else 0
        return max(commit.offset, min(progress.offset, start)) if progress else commit.offset

    def _report_deleted(self) -> None:
        for partition, (progress, since) in list(self._vanished.items()):
            exists = self._exists(partition.topic)
            if exists or time.monotonic() > since + _GONE_SECONDS:
                del self._vanished[partition]
                if not exists or self._is_recreated(partition.topic, progress.stamp):
                    self._report(partition, progress.offset, progress.end, "the topic was deleted")

    def _report(self, partition: TopicPartition, start: int, end: int, cause: str) -> None:
        if end > start:
            self._on_loss(Loss(partition.topic, partition.partition, start, end, cause))

    def _exists(self, topic: str) -> bool:
        return self._consumer._cluster.partitions_for_topic(topic) is not None

    def _is_recreated(self, topic: str, stamp: str) -> bool:
        now = self._stamp(topic)
        return bool(stamp and now and now != stamp)

    def _stamp(self, topic: str) -> str:
        """Return the stamp for the topic's commits. It is empty before Kafka 2.8, whose topics have no id."""
        topic_id = self._consumer._cluster.topic_id(topic)
        return f"{_STAMP}{topic_id}" if topic_id else ""
