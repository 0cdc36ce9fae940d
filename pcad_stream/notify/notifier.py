"""What the notifier does at each turn of its loop: it hands alerts to every outbox, and has those send what is due."""

import time
from collections.abc import Sequence

import msgspec

from pcad_stream.daemon import logs, metrics
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.redis_guard import RedisGuard
from pcad_stream.formats import records
from pcad_stream.formats.records import Alert
from pcad_stream.notify.outbox import Outbox
from pcad_stream.readers.catalogs.labels import Labels
from pcad_stream.transport.base import Message

# Before choosing the best, it reads until the topic is quiet for a moment, so as to have a whole backlog in hand.
_QUIET_SECONDS, _LONGEST_GATHERING = 1.5, 30.0


class Notifier:
    def __init__(self, outboxes: Sequence[Outbox], labels: Labels, redis: RedisGuard, health: Health) -> None:
        self._outboxes, self._labels, self._redis, self._health = outboxes, labels, redis, health
        self._last_read, self._gathering_until = 0.0, float("inf")
        health.metrics.start_at_zero(metrics.NOTIFIED, ("sent", "left_out", "unreadable"))

    @property
    def owes_nothing(self) -> bool:
        return all(outbox.is_empty for outbox in self._outboxes)

    @property
    def is_held_up(self) -> bool:
        """Whether an address or Redis is failing."""
        return bool(self._health.missing.keys() - {"kafka"})

    @property
    def is_finishing(self) -> bool:
        """Whether all that it owes is in messages that are going out now."""
        return not (self.is_held_up or any(outbox.has_waiting for outbox in self._outboxes))

    def tend(self) -> bool:
        self._redis.tend()
        has_gathered = time.monotonic() >= min(self._last_read + _QUIET_SECONDS, self._gathering_until)
        if has_gathered:
            self._gathering_until = float("inf")
        for outbox in self._outboxes:
            if has_gathered:
                outbox.plan()
            outbox.send()
            self._health.beat()
        return False

    def handle(self, messages: Sequence[Message]) -> None:
        now = time.time()
        alerts = [(alert, min(message.timestamp / 1000, now)) for message in messages if (alert := self._read(message))]
        for outbox in self._outboxes:
            outbox.add(alerts)
        self._last_read = time.monotonic()
        self._gathering_until = min(self._gathering_until, self._last_read + _LONGEST_GATHERING)

    def _read(self, message: Message) -> Alert | None:
        try:
            alert = records.decode(message.value or b"", Alert)
            if alert.p_value is None:
                raise ValueError("it has no p_value")
        except (msgspec.DecodeError, ValueError, RecursionError) as error:
            logs.warning("not_an_alert", partition=message.partition, offset=message.offset, cause=str(error)[:200])
            self._health.metrics(metrics.NOTIFIED, "unreadable").inc()
            return None
        self._labels.label(alert, alert.ra, alert.dec)
        return alert
