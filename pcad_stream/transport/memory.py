"""An in-process log with Kafka's offsets and commits, and one partition for each topic."""

import time
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from pcad_stream.transport.base import Outgoing


class Record(NamedTuple):
    topic: str
    partition: int
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None


class MemoryLog:
    def __init__(self) -> None:
        self.topics: dict[str, list[Record]] = defaultdict(list)
        self.committed: dict[str, dict[str, int]] = defaultdict(dict)

    def send(self, outputs: Sequence[Outgoing]) -> None:
        now = int(time.time() * 1000)
        for output in outputs:
            records = self.topics[output.topic]
            records.append(Record(output.topic, 0, len(records), now, output.key, output.value))


class MemoryTransport:
    def __init__(self, log: MemoryLog, topics: Sequence[str], group: str) -> None:
        self._log, self._topics, self._committed = log, topics, log.committed[group]
        self.rewind()

    def poll(self, limit: int, timeout: float) -> list[Record]:
        records: list[Record] = []
        for topic, position in self._positions.items():
            taken = self._log.topics[topic][position : position + limit - len(records)]
            self._positions[topic] += len(taken)
            records += taken
        return records

    def deliver(self, outputs: Sequence[Outgoing]) -> None:
        self._log.send(outputs)
        self._committed.update(self._positions)

    def rewind(self) -> None:
        self._positions = {topic: self._committed.get(topic, 0) for topic in self._topics}

    def lag(self) -> int:
        return sum(len(self._log.topics[topic]) - self._committed.get(topic, 0) for topic in self._topics)

    def close(self) -> None:
        """Do nothing, since this transport holds no resources."""
