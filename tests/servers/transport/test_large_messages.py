import random
import socket

import pytest
from kafka.errors import KafkaConnectionError
from kafka.net.transport import KafkaTCPTransport
from kafka.protocol.frame import KafkaBytes

from pcad_stream.errors import Unavailable
from pcad_stream.transport.kafka.large_messages import expect_large_messages
from pcad_stream.transport.kafka.reader import read_topics


@pytest.fixture(autouse=True)
def expecting(monkeypatch):
    for owner, name in ((KafkaTCPTransport, "_sock_recv"), (KafkaBytes, "read"), (KafkaBytes, "write")):
        monkeypatch.setattr(owner, name, getattr(owner, name))  # So that it is put back.
    expect_large_messages()


def test_messages_of_any_size_arrive_whole(site):
    rng = random.Random(0)
    sent = [rng.randbytes(size) for size in [0, 1, 4096, 75_000, 900_000] * 12]
    site.send(sent)
    assert sorted(message.value for message in read_topics(site.kafka, [site.curves])) == sorted(sent)


def test_a_message_that_is_too_large_is_named_with_its_size(site):
    with pytest.raises(Unavailable, match=r"the 13,000,000 bytes of '1' for .* max\.message\.bytes"):
        site.send([b"small", b"x" * 13_000_000])


def test_a_hang_up_is_noticed_after_the_last_bytes():
    ours, theirs = socket.socketpair()
    with ours, theirs:
        ours.setblocking(False)
        transport = KafkaTCPTransport(None, ours)
        assert transport._sock_recv() == (b"", None)
        theirs.sendall(b"last")
        theirs.close()
        assert transport._sock_recv() == (b"last", None)
        assert isinstance(transport._sock_recv()[1], KafkaConnectionError)
