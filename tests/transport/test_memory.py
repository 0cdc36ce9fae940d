from contextlib import closing
from types import SimpleNamespace

import pytest

from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.memory import MemoryLog, MemoryTransport
from tests.support.transport_contract import TransportContract


class TestMemory(TransportContract):
    @pytest.fixture
    def broker(self):
        log = MemoryLog()
        return SimpleNamespace(
            topics=("a", "b", "out"),
            send=lambda values, topic: log.send([Outgoing(topic, b"key", value) for value in values]),
            read=lambda topic: log.topics[topic],
            join=lambda group: closing(MemoryTransport(log, ["a", "b"], group)),
        )
