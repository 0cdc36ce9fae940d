"""Keeping a review's desk supplied with a population's alerts."""

import threading
import time
from datetime import datetime

from pcad_stream import settings
from pcad_stream.errors import Unavailable, UserError
from pcad_stream.judging.watcher import Watcher
from pcad_stream.operate.subscribe import distinct_alerts
from pcad_stream.program.populations import Population
from pcad_stream.review.desk import Desk
from pcad_stream.transport.kafka.clients import require_topics
from pcad_stream.transport.kafka.reader import read_topics

_CHECK_SECONDS = 10


class Follower:
    def __init__(
        self, desk: Desk, kafka: settings.Kafka, population: Population, since: datetime | None, watcher: Watcher
    ) -> None:
        self._desk, self._kafka, self._since, self._watcher = desk, kafka, since, watcher
        self._population, self._topics = population.name, [population.topics.alerts_topic]
        self._seen: set[str] = set()
        self._others: set[str] = set()

    def start(self) -> None:
        """Read the alerts so far, and then follow in the background."""
        self._read(follow=False)
        if self._others:
            others = ", ".join(sorted(self._others)[:5])
            self._watcher.note(f"The topic also has alerts of {others}, which are not shown. See --population.")
        for work in (self._follow, self._watch):
            threading.Thread(target=work, daemon=True).start()

    def _read(self, follow: bool) -> None:
        messages = read_topics(self._kafka, self._topics, self._since, follow=follow)
        for alert, raw in distinct_alerts(messages, self._watcher):
            if alert.population != self._population:
                self._others.add(alert.population)
            elif alert.alert_id not in self._seen:
                self._seen.add(alert.alert_id)
                try:
                    self._desk.add_alert(alert, raw)
                except ValueError as error:
                    self._watcher.note(f"pcad: skipped the alert for {alert.id}: {error}")

    def _follow(self) -> None:
        while True:
            try:
                self._read(follow=True)
            except (Unavailable, UserError):  # `_watch` tells of it.
                time.sleep(_CHECK_SECONDS)

    def _watch(self) -> None:
        """A consumer whose brokers are gone looks like a quiet night."""
        while True:
            time.sleep(_CHECK_SECONDS)
            try:
                require_topics(self._kafka, self._topics)
                self._desk.faults["alerts"] = None
            except (Unavailable, UserError) as fault:
                self._desk.faults["alerts"] = f"New alerts cannot be read: {fault}"
