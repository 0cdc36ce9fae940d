from contextlib import closing

import pytest
from kafka import KafkaAdminClient

from pcad_stream import settings
from pcad_stream.transport.kafka.clients import open_client
from pcad_stream.transport.kafka.group import KafkaTransport
from pcad_stream.transport.kafka.sender import Sender
from stack.site import until


def test_a_rejoin_that_outlasts_its_poll_is_finished(site):
    """New partitions start a rejoin that kafka-python 3.0, left alone, abandons for good if the poll times out."""
    consuming = settings.Consuming()
    member = KafkaTransport(site.kafka, Sender(site.kafka), consuming, site.group, [site.curves], pytest.fail)
    with closing(member) as transport:
        site.send([b"before"])
        until(lambda: transport.poll(1, 0.1))
        transport.deliver([])
        with closing(open_client(KafkaAdminClient, site.kafka)) as admin:
            admin.create_partitions({site.curves: 5})
        until(lambda: transport._consumer.topics() and len(transport._consumer.partitions_for_topic(site.curves)) == 5)
        until(lambda: transport.poll(1, 0.0005) or len(transport._consumer.assignment()) == 5, 10, 0.05)
        site.send([b"after"])
        assert until(lambda: transport.poll(1, 0.1), 10)[0].value == b"after"
