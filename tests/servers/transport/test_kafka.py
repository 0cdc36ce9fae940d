from contextlib import closing
from types import SimpleNamespace

import pytest

from pcad_stream import settings
from pcad_stream.transport.kafka.group import KafkaTransport
from pcad_stream.transport.kafka.reader import read_topics
from pcad_stream.transport.kafka.sender import Sender
from pcad_stream.transport.kafka.transactions import TransactionalTransport
from tests.support.transport_contract import TransportContract


class TestKafka(TransportContract):
    @pytest.fixture(params=["kafka", "kafka-transactions"])
    def broker(self, request, site):
        inputs, consuming = [site.curves, site.dead], settings.Consuming()

        def join(group):
            member = consuming, site.group + group, inputs, lambda loss: pytest.fail(str(loss))
            if request.param == "kafka-transactions":
                return closing(TransactionalTransport(site.kafka, *member))
            return closing(KafkaTransport(site.kafka, Sender(site.kafka), *member))

        return SimpleNamespace(
            topics=(*inputs, site.alerts),
            send=site.send,
            read=lambda topic: list(read_topics(site.kafka, [topic])),
            join=join,
        )
