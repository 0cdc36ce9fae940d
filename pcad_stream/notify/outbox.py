"""All that is owed to one address. Each has its own, so that one that is down holds up no other."""

import time
from collections import deque
from collections.abc import Sequence
from functools import partial
from itertools import compress

from msgspec.structs import astuple

from pcad_stream import settings
from pcad_stream.daemon import logs, metrics
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.loop import TryAgain
from pcad_stream.daemon.redis_guard import RedisGuard
from pcad_stream.formats.records import Alert
from pcad_stream.notify import text
from pcad_stream.notify.destination import Destination, NotDelivered
from pcad_stream.notify.digest import Post, Waiting
from pcad_stream.store.ledger import Ledger

_BETWEEN_MESSAGES = 1.1  # Seconds. Chat services take about one a second.
_NEWS_SECONDS = 21 * 86_400  # An event is news for less long than the ledger remembers it.
_MOST_POPULATIONS = 100
_FIRST_PAUSE, _LONGEST_PAUSE, _LONGEST_ASKED = 2.0, 300.0, 3600.0


class Outbox:
    def __init__(
        self, destination: Destination, ledger: Ledger, config: settings.Notify, redis: RedisGuard, health: Health
    ) -> None:
        self._destination, self._ledger, self._redis, self._health = destination, ledger, redis, health
        self._waiting = Waiting(config)
        self._posts: deque[Post] = deque()  # Made, and not yet in the ledger.
        self._is_first_sent = False
        self._not_before, self._pause = 0.0, _FIRST_PAUSE
        health.dependency(destination.name, None)

    @property
    def is_empty(self) -> bool:
        return not (self._waiting or self._posts)

    @property
    def has_waiting(self) -> bool:
        return bool(self._waiting)

    def add(self, alerts: Sequence[tuple[Alert, float]]) -> None:
        """Take alerts, each with the time of its message. Those that have come before are ignored."""
        ids = [alert.alert_id for alert, _ in alerts]
        settled = self._redis.attempt(partial(self._ledger.are_settled, ids), None)
        if settled is None:
            raise TryAgain
        posted = {name for post in self._posts for name in (*_ids(post), *post.left_out)}
        for (alert, sent_at), is_settled in zip(alerts, settled, strict=True):
            if not (is_settled or alert.alert_id in posted or alert.alert_id in self._waiting):
                self._waiting.add(alert, sent_at)

    def plan(self) -> None:
        """Make the messages that are due."""
        now = time.time()
        if self._posts or not self._waiting.is_due(now):
            return
        sent_tonight = self._redis.attempt(partial(self._ledger.sent_in, self._waiting.night_of(now)), None)
        events = self._redis.attempt(partial(self._untold_events, now), None)
        if sent_tonight is not None and events is not None:
            self._posts += self._waiting.take(now, sent_tonight, self._destination.longest_text, events)

    def send(self) -> None:
        """Send one message at most, and without waiting, so that the loop goes on turning."""
        if self._posts and not self._is_first_sent and time.monotonic() >= self._not_before:
            self._is_first_sent = self._deliver(self._posts[0])
        if self._is_first_sent and self._redis.attempt(partial(self._record, self._posts[0]), False):
            self._posts.popleft()
            self._is_first_sent = False

    def _untold_events(self, now: float) -> dict[str, str]:
        """Return, by id, the words for each event of the instrument and new kind of star that has not been sent yet."""
        recent = {}
        for population in sorted(self._waiting.populations())[:_MOST_POPULATIONS]:
            for reported in self._ledger.reported_events(population):
                if now - reported.at < _NEWS_SECONDS:
                    name = f"event:{population}:{reported.event.start}{reported.band or ''}"
                    recent[name] = text.instrument_event(population, reported.event)
            for kind, at in map(astuple, self._ledger.discovered_kinds(population)):
                if now - at < _NEWS_SECONDS:
                    recent[f"kind:{population}:{at}:{kind.ids[:1]}"] = text.new_kind(population, kind)
        return dict(compress(recent.items(), [not is_told for is_told in self._ledger.are_settled(list(recent))]))

    def _deliver(self, post: Post) -> bool:
        name = self._destination.name
        try:
            self._destination.send(post.title, post.text, post.alerts)
        except NotDelivered as fault:
            asked = min(fault.wait_seconds, _LONGEST_ASKED) if fault.wait_seconds > 0 else 0
            self._not_before = time.monotonic() + max(self._pause, asked)
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)
            self._health.dependency(name, str(fault))
            return False
        self._not_before, self._pause = time.monotonic() + _BETWEEN_MESSAGES, _FIRST_PAUSE
        self._health.dependency(name, None)
        self._health.metrics(metrics.NOTIFIED, "sent").inc(len(post.alerts))
        self._health.metrics(metrics.NOTIFIED, "left_out").inc(len(post.left_out))
        logs.info("notified", address=name, alerts=len(post.alerts), left_out=len(post.left_out))
        return True

    def _record(self, post: Post) -> bool:
        self._ledger.record(self._waiting.night_of(time.time()), _ids(post), [*post.left_out, *post.events])
        return True


def _ids(post: Post) -> list[str]:
    return [alert.alert_id for alert in post.alerts]
