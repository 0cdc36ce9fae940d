"""Kafka clusters that start in half the time, at some cost in peak speed."""

from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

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
