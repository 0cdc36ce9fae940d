"""Topics are created here, within the limits that the broker sets."""

from collections.abc import Callable, Sequence
from contextlib import closing
from itertools import product
from typing import Any

from kafka import KafkaAdminClient, errors

from pcad_stream import settings
from pcad_stream.errors import UserError
from pcad_stream.transport.kafka.clients import open_client, unavailable_on_error
from pcad_stream.transport.kafka.sender import MAX_RECORD_BYTES

_DAY_MS = 86_400_000
_SIZES = (MAX_RECORD_BYTES, 8 * 2**20, None)  # MSK Serverless allows 8 MiB. None leaves it to the broker.
_NOT_THESE_SETTINGS = (errors.PolicyViolationError, errors.InvalidConfigurationError, errors.InvalidRequestError)
_NOT_THIS_LAYOUT = (errors.InvalidPartitionsError, errors.InvalidReplicationFactorError)


def create_topics(
    config: settings.Kafka,
    topics: Sequence[str],
    partitions: int,
    replicas: int | None,
    retention_days: float = 14,
    warn: Callable[[str], None] = lambda doubt: None,
) -> list[str]:
    """Create the missing topics, with room for the largest curve if Kafka allows it, and return their names."""
    with closing(open_client(KafkaAdminClient, config)) as admin, unavailable_on_error():
        existing = admin.list_topics()
        missing = [topic for topic in dict.fromkeys(topics) if topic not in existing]
        if missing:
            replicas = replicas or min(len(admin.describe_cluster()["brokers"]), 3)
            _create(admin, missing, partitions, replicas, retention_days, warn)
            admin.wait_for_topics(missing)
    return missing


def _create(
    admin: Any, topics: list[str], partitions: int, replicas: int, retention_days: float, warn: Callable[[str], None]
) -> None:
    """Create the topics, asking for less after each refusal, but always for the retention.

    Managed services word their refusals differently, so a refusal does not tell which setting to give up.
    """
    retention = {"cleanup.policy": "delete", "retention.ms": min(round(retention_days * _DAY_MS), 2**62)}
    for size, in_sync in product(_SIZES, (2 if replicas >= 3 else 1, None)):  # One broker may always be away.
        configs = retention | {"max.message.bytes": size, "min.insync.replicas": in_sync}
        layout = {
            "num_partitions": partitions,
            "replication_factor": replicas,
            "configs": {name: str(value) for name, value in configs.items() if value is not None},
        }
        answers = admin.create_topics(dict.fromkeys(topics, layout), raise_errors=False)["topics"]
        if created := ", ".join(answer["name"] for answer in answers if not answer["error_code"]):
            if size != MAX_RECORD_BYTES:
                limit = f"{size >> 20} MiB" if size else "the broker's default, often 1 MB"
                warn(f"Kafka refused a larger max.message.bytes, so the limit on a message is {limit}, in {created}")
            if in_sync is None:
                warn(f"Kafka refused min.insync.replicas, so the broker's own applies to {created}")
        refusals = [answer for answer in answers if answer["error_code"]]
        if not refusals:
            return
        topics, kind = [refusal["name"] for refusal in refusals], errors.for_code(refusals[0]["error_code"])
        if kind not in _NOT_THESE_SETTINGS:
            break
    cause = " ".join(f"{kind.__name__}: {refusals[0].get('error_message') or kind.description}".split())[:300]
    advice = f". It was asked for --partitions {partitions} --replication-factor {replicas}"
    advice += f" --retention-days {retention_days:g}: try others, or create the topics with the service's own tools"
    is_ours = kind in _NOT_THESE_SETTINGS + _NOT_THIS_LAYOUT
    raise UserError(f"Kafka refused to create {', '.join(topics)}: {cause.rstrip('.')}{advice * is_ours}")
