"""Kafka clusters that start in half the time, at some cost in peak speed."""

from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from kafka import KafkaAdminClient, TopicPartition

from pcad_stream.transport.kafka.clients import open_client, open_consumer
from stack.kafka import KafkaCluster

_QUICK_START = (
    "-XX:TieredStopAtLevel=1",  # A broker that lives for minutes never repays the optimising compiler.
    "-XX:+UnlockDiagnosticVMOptions",
    "-XX:-BytecodeVerificationRemote",
    "-Xms256m",
)


def new_cluster(folder, **options):
    return KafkaCluster(folder, java_options=_QUICK_START, **options)


@contextmanager
def shared_broker():
    """Gives its address."""
    with TemporaryDirectory(prefix="pcad-kafka-") as folder, new_cluster(Path(folder)) as cluster:
        yield cluster.bootstrap


def is_consumed(kafka, group, topic):
    """Whether the group has committed all that the topic holds."""
    with closing(open_client(KafkaAdminClient, kafka)) as admin, closing(open_consumer(kafka)) as consumer:
        partitions = [TopicPartition(topic, number) for number in consumer.partitions_for_topic(topic)]
        committed = admin.list_group_offsets({group: partitions})[group]
        ends = consumer.end_offsets(partitions, 10_000)
    return all(
        not end or (partition in committed and committed[partition].offset >= end) for partition, end in ends.items()
    )
