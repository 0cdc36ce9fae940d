"""A stream that keeps flowing while a fault strikes, and an audit of every message in it."""

import threading
import time
from collections import Counter, defaultdict
from itertools import count as count_up

import pytest
from kafka import KafkaAdminClient, TopicPartition
from kafka.partitioner import murmur2

from pcad_stream.errors import Unavailable
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.kafka.clients import open_client, open_consumer
from pcad_stream.transport.kafka.reader import read_topics
from pcad_stream.transport.kafka.sender import Sender
from stack.site import until

ALERT_RATE = 0.05
QUICK = {"session_timeout_seconds": 3, "kafka_timeout_seconds": 3, "batch_size": 4, "alert_rate": ALERT_RATE}
_BACKLOG = 80  # For each partition. Enough to outlast a look at the offsets; all of it has to be worked off.
both_modes = pytest.mark.parametrize("exactly_once", [False, True], ids=["at-least-once", "exactly-once"])
# For a slow test: `make test` runs it in the mode that has more to go wrong, and `make test-long` in the other.
one_mode_at_a_time = pytest.mark.parametrize(
    "exactly_once", [pytest.param(False, marks=pytest.mark.long), True], ids=["at-least-once", "exactly-once"]
)


def mixed(messages, start, count):
    """Curves with new ids; one in fifty is malformed and one in fifty cannot be scored."""
    for n in range(start, start + count):
        if n % 50 == 7:
            yield b"junk %d" % n
        elif n % 50 == 9:
            yield b'{"id": %d, "values": [1]}' % n
        else:
            yield messages[n % len(messages)].replace(b'"SIM-', b'"%d-' % n, 1)


def place(record):
    return record["source"]["partition"], record["source"]["offset"]


def _key_for(partition, partitions):
    keys = (b"%d" % n for n in count_up())
    return next(key for key in keys if (murmur2(key) & 0x7FFFFFFF) % partitions == partition)


class Stream:
    """Keeps the workers a few hundred messages behind, so that they are never idle."""

    def __init__(self, site, messages, head_start=600):
        self.site, self._messages, self.sent = site, messages, 0
        self._head_start, self._sender = head_start, Sender(site.kafka)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._feed, daemon=True)
        self._lock, self._quick = threading.Lock(), site.kafka.model_copy(update={"timeout_seconds": 5})
        self._admin, self._consumer = open_client(KafkaAdminClient, self._quick), open_consumer(site.kafka)
        self._partitions = [TopicPartition(site.curves, n) for n in self._consumer.partitions_for_topic(site.curves)]
        self._keys = {p: _key_for(p.partition, len(self._partitions)) for p in self._partitions}

    def __enter__(self):
        self._add(self._partitions, self._head_start // len(self._partitions))
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        self._sender.close()
        self._admin.close()
        self._consumer.close()

    def _add(self, partitions, each):
        keys = [self._keys[partition] for partition in partitions] * each
        start, self.sent = self.sent, self.sent + len(keys)
        values = mixed(self._messages, start, len(keys))
        self._sender.send([Outgoing(self.site.curves, key, value) for key, value in zip(keys, values, strict=True)])

    def _feed(self):
        while not self._stop.wait(0.1):
            try:
                self._add([partition for partition, left in self.waiting().items() if left < _BACKLOG], _BACKLOG)
            except Unavailable:
                continue

    def _offsets(self):
        with self._lock:
            try:
                committed = self._admin.list_group_offsets({self.site.group: self._partitions})[self.site.group]
                ends = self._consumer.end_offsets(self._partitions, 5000)
            except Exception as error:
                # An admin client never forgets a dead coordinator.
                stale, self._admin = self._admin, open_client(KafkaAdminClient, self._quick)
                stale.close()
                raise Unavailable(str(error)) from None
        return {p: max(committed[p].offset, 0) if p in committed else 0 for p in ends}, ends

    def _offsets_patiently(self):
        def attempt():
            try:
                return self._offsets()
            except Unavailable:
                return None

        return until(attempt)

    def waiting(self):
        committed, ends = self._offsets()
        return {partition: end - committed[partition] for partition, end in ends.items()}

    def committed(self):
        return sum(self._offsets_patiently()[0].values())

    def unfinished(self):
        committed, ends = self._offsets_patiently()
        return sum(ends.values()) - sum(committed.values())

    def progress(self):
        """Wait until more is committed."""
        before = self.committed()
        until(lambda: self.committed() > before, 120)

    def in_flight(self, worker):
        """Wait until this worker is committing batches and has more before it."""
        before = worker.metric("pcad_curves_total")
        until(lambda: worker.metric("pcad_curves_total") > before and min(self.waiting().values()) > 20, 120)

    def audit(self, exactly_once=False, one_model=True):
        """Let the workers finish; then every input must be scored, unscored or dead-lettered."""
        self._stop.set()
        self._thread.join()
        until(lambda: len(set(map(str, self._offsets_patiently()))) == 1, 200, 0.3)
        site = self.site
        inputs = {(message.partition, message.offset) for message in read_topics(site.kafka, [site.curves])}

        def answers():
            scores, dead = site.read(site.scores), site.read(site.dead)
            return (scores, dead) if inputs <= set(map(place, scores + dead)) or time.monotonic() > deadline else None

        deadline = time.monotonic() + 15  # A dead worker's open transaction hides later records until it times out.
        scores, dead = until(answers, pause=1)
        alerts = site.read(site.alerts)
        held_back = [letter for letter in dead if letter["cause"] == "held_back"]
        dead = [letter for letter in dead if letter["cause"] != "held_back"]
        assert set(map(place, scores + dead)) == inputs
        assert not set(map(place, scores)) & set(map(place, dead))
        assert {score["status"] for score in scores} == {"scored", "unscored"}
        strange, ordinary = set(), set()
        for score in scores:
            (strange if (score["p_value"] or 1) < ALERT_RATE else ordinary).add(place(score))
        told = set(map(place, alerts + held_back))
        assert strange
        if one_model or exactly_once:
            assert told == strange
        else:  # A crash may split a batch's output, and another model then judges it again.
            assert told >= strange - ordinary
        ids = defaultdict(set)
        for alert in alerts:
            ids[place(alert)].add(alert["alert_id"])
        assert {len(same) for same in ids.values()} == {1}
        if exactly_once:
            assert max(Counter(map(place, scores + dead)).values()) == 1
            assert max(Counter(map(place, alerts + held_back)).values()) == 1
        return len(scores) + len(dead) - len(inputs)
