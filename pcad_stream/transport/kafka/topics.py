"""Creating topics."""

from collections.abc import Sequence
from contextlib import closing

from kafka import KafkaAdminClient

from pcad_stream import settings
from pcad_stream.transport.kafka.clients import open_client, unavailable_on_error
from pcad_stream.transport.kafka.sender import MAX_RECORD_BYTES

_DAY_MS = 86_400_000


def create_topics(
    config: settings.Kafka, topics: Sequence[str], partitions: int, replicas: int | None, retention_days: float = 14
) -> list[str]:
    """Create those that are missing, with room for the largest curve, and return their names."""
    with closing(open_client(KafkaAdminClient, config)) as admin, unavailable_on_error():
        existing = admin.list_topics()
        missing = [topic for topic in dict.fromkeys(topics) if topic not in existing]
        if missing:
            replicas = replicas or min(len(admin.describe_cluster()["brokers"]), 3)
            configs = {
                "max.message.bytes": MAX_RECORD_BYTES,
                "cleanup.policy": "delete",
                "retention.ms": min(round(retention_days * _DAY_MS), 2**62),
                "min.insync.replicas": 2 if replicas >= 3 else 1,  # One broker may always be away.
            }
            layout = {
                "num_partitions": partitions,
                "replication_factor": replicas,
                "configs": {name: str(value) for name, value in configs.items()},
            }
            admin.create_topics(dict.fromkeys(missing, layout), wait_for_metadata=True)
    return missing
