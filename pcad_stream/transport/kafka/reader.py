"""Reading topics with no consumer group, and so with no effect on anyone."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from time import monotonic

from kafka import KafkaConsumer, TopicPartition

from pcad_stream import settings
from pcad_stream.errors import Unavailable
from pcad_stream.transport.base import Message
from pcad_stream.transport.kafka.clients import offsets_of, open_consumer, require_topics, unavailable_on_error


def read_topics(
    config: settings.Kafka,
    topics: Sequence[str],
    since: datetime | None = None,
    until: datetime | None = None,
    follow: bool = False,
) -> Iterator[Message]:
    """Yield the messages stamped from `since` to before `until`. With `follow`, go on to those that arrive later."""
    require_topics(config, topics)
    first = int(since.timestamp() * 1000) if since else -1
    last = until.timestamp() * 1000 if until else float("inf")
    with _consumer_of(config) as consumer:
        partitions = [TopicPartition(topic, n) for topic in topics for n in consumer.partitions_for_topic(topic)]
        consumer.assign(partitions)
        ends = offsets_of(consumer.end_offsets, partitions)
        for partition, start in consumer.offsets_for_times(dict.fromkeys(partitions, max(first, 0))).items():
            consumer.seek(partition, start.offset if start else ends[partition])
        timeout_ms, last_heard = config.timeout_seconds * 1000, monotonic()
        while follow or any((consumer.position(p, timeout_ms) or 0) < end for p, end in ends.items()):
            for partition, records in consumer.poll(500).items():
                for record in records:
                    if first <= record.timestamp < last and (follow or record.offset < ends[partition]):
                        yield record
                last_heard = monotonic()
            if not follow and monotonic() - last_heard > 3 * config.timeout_seconds:
                raise Unavailable("Kafka stopped answering before the end of the topic")


def read_one(config: settings.Kafka, topic: str, partition: int, offset: int) -> Message | None:
    """Return the message at this offset, or None if the topic no longer has it."""
    with _consumer_of(config) as consumer:
        topic_partition = TopicPartition(topic, partition)
        consumer.assign([topic_partition])
        consumer.seek(topic_partition, offset)
        records = consumer.poll(config.timeout_seconds * 1000, 1).get(topic_partition)
        return records[0] if records and records[0].offset == offset else None


@contextmanager
def _consumer_of(config: settings.Kafka) -> Iterator[KafkaConsumer]:
    consumer = open_consumer(config)
    try:
        with unavailable_on_error():
            yield consumer
    finally:
        # After a crash in mid-read, Python gets here with its threads stopped, and closing would wait for one for ever.
        if not sys.is_finalizing():
            consumer.close()
