"""One contract for every transport."""

from pcad_stream.transport.base import Outgoing
from stack.site import until

VALUES = [b"%03d" % n for n in range(40)]


def take(transport, count):
    taken = []
    until(lambda: taken.extend(transport.poll(count - len(taken), 0.1)) or len(taken) >= count, 30, 0)
    assert len(taken) == count
    return taken


def values(messages):
    return sorted(message.value for message in messages)


class TransportContract:
    """A subclass gives the `broker` fixture."""

    def test_a_new_group_reads_every_topic_from_the_start_in_order(self, broker):
        broker.send(VALUES[:30], broker.topics[0])
        broker.send(VALUES[30:], broker.topics[1])
        with broker.join("g") as transport:
            messages = take(transport, 40)
            assert transport.poll(10, 0.1) == []
        assert values(messages) == VALUES
        assert min(message.timestamp for message in messages) > 1.7e12
        for place in {(m.topic, m.partition) for m in messages}:
            offsets = [m.offset for m in messages if (m.topic, m.partition) == place]
            assert offsets == list(range(len(offsets)))

    def test_only_what_was_delivered_is_committed_and_only_for_that_group(self, broker):
        broker.send(VALUES, broker.topics[0])
        with broker.join("g") as transport:
            done = take(transport, 15)
            transport.deliver([Outgoing(broker.topics[2], b"k", b"answer")])
            assert [(m.key, m.value) for m in broker.read(broker.topics[2])] == [(b"k", b"answer")]
            assert transport.lag() == 25
            take(transport, 10)
            assert transport.lag() == 25
        with broker.join("g") as transport:
            assert values(done + take(transport, 25)) == VALUES
        with broker.join("other") as transport:
            assert values(take(transport, 40)) == VALUES

    def test_rewind_returns_to_the_last_commit_or_the_start(self, broker):
        broker.send(VALUES, broker.topics[0])
        with broker.join("g") as transport:
            take(transport, 40)
            transport.rewind()
            done = take(transport, 12)
            transport.deliver([])
            take(transport, 28)
            transport.rewind()
            transport.deliver([])
            assert values(done + take(transport, 28)) == VALUES

    def test_a_tombstone_is_a_message(self, broker):
        broker.send([None], broker.topics[0])
        with broker.join("g") as transport:
            assert take(transport, 1)[0].value is None

    def test_batches_with_no_output_are_committed_too(self, broker):
        broker.send(VALUES, broker.topics[0])
        done = []
        with broker.join("g") as transport:
            for _ in range(3):
                done += take(transport, 10)
                transport.deliver([])
            take(transport, 5)
        with broker.join("g") as transport:
            assert values(done + take(transport, 10)) == VALUES
