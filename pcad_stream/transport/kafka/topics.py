"""Creating topics."""

from collections.abc import Sequence
from contextlib import closing

from kafka import KafkaAdminClient

from pcad_stream import settings
from pcad_stream.transport.kafka.clients import open_client, unavailable_on_error
from pcad_stream.transport.kafka.sender import MAX_RECORD_BYTES


def create_topics(config: settings.Kafka, topics: Sequence[str], partitions: int, replicas: int | None) -> list[str]:
    """Create those that are missing, with room for the largest curve, and return their names."""
    with closing(open_client(KafkaAdminClient, config)) as admin, unavailable_on_error():
        existing = admin.list_topics()
        missing = [topic for topic in dict.fromkeys(topics) if topic not in existing]
        if missing:
            layout = {
                "num_partitions": partitions,
                "replication_factor": replicas or min(len(admin.describe_cluster()["brokers"]), 3),
                "configs": {"max.message.bytes": str(MAX_RECORD_BYTES)},
            }
            admin.create_topics(dict.fromkeys(missing, layout), wait_for_metadata=True)
    return missing
