"""Keeping a review's backend supplied with a site's alerts, and with its ordinary stars."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime

from pcad_stream import settings
from pcad_stream.errors import Unavailable, UserError
from pcad_stream.formats.records import Alert
from pcad_stream.live_site.reservoir_stars import judge_sample
from pcad_stream.live_site.subscribe import distinct_alerts
from pcad_stream.review.backend import ReviewBackend
from pcad_stream.review.star import stars_of
from pcad_stream.scoring.progress import Watcher
from pcad_stream.startup.populations import ServedPopulation
from pcad_stream.store.connection import FAULTS, Client
from pcad_stream.store.registry import NoModel
from pcad_stream.transport.kafka.clients import require_topics
from pcad_stream.transport.kafka.reader import read_topics

_CHECK_SECONDS, _REDIS_SECONDS = 10, 2
_BEFORE_A_MODEL = "The site is still gathering stars for its first model. Alerts will appear here by themselves."


class Follower:
    def __init__(
        self,
        backend: ReviewBackend,
        kafka: settings.Kafka,
        served: Sequence[ServedPopulation],
        since: datetime | None,
        watcher: Watcher,
    ) -> None:
        self._backend, self._kafka, self._since, self._watcher = backend, kafka, since, watcher
        self._populations, self._topics = {population.name for population in served}, [served[0].topics.alerts_topic]
        self._seen: set[str] = set()
        self._others: set[str] = set()

    def start(self) -> None:
        """Read the alerts so far, and then follow in the background."""
        self._backend.read_marks()
        self._read(follow=False)
        if self._others:
            others = ", ".join(sorted(self._others)[:5])
            self._watcher.note(f"The topic also has alerts of {others}, which are not shown. See --population.")
        for work in (self._follow, self._watch, self._keep_marks, self._read_earlier):
            threading.Thread(target=work, daemon=True).start()

    def _alerts(self, since: datetime | None, until: datetime | None, follow: bool) -> Iterator[tuple[Alert, bytes]]:
        for alert, raw in distinct_alerts(read_topics(self._kafka, self._topics, since, until, follow), self._watcher):
            if alert.population in self._populations:
                yield alert, raw
            else:
                self._others.add(alert.population)

    def _read(self, follow: bool) -> None:
        for alert, raw in self._alerts(self._since, None, follow):
            if alert.alert_id not in self._seen:
                self._seen.add(alert.alert_id)
                try:
                    with self._backend.changing() as stars:
                        stars.add_alert(alert, raw)
                except ValueError as error:
                    self._watcher.note(f"pcad: skipped the alert for {alert.id}: {error}")

    def _follow(self) -> None:
        while True:
            with suppress(Unavailable, UserError):  # `_watch` tells of it.
                self._read(follow=True)
            time.sleep(_CHECK_SECONDS)

    def _read_earlier(self) -> None:
        while self._since:
            with suppress(Unavailable, UserError):
                for alert, _ in self._alerts(None, self._since, follow=False):
                    with self._backend.changing() as stars:
                        stars.add_earlier(alert)
                return
            time.sleep(_CHECK_SECONDS)

    def _keep_marks(self) -> None:
        """Read the marks again and again, since with no tab open nothing else would see that Redis has lost them."""
        while True:
            time.sleep(_REDIS_SECONDS)
            self._backend.read_marks()

    def _watch(self) -> None:
        """Check the brokers again and again, since a consumer whose brokers are gone looks like a quiet night."""
        while True:
            time.sleep(_CHECK_SECONDS)
            try:
                require_topics(self._kafka, self._topics)
                self._backend.faults["alerts"] = None
            except (Unavailable, UserError) as fault:
                self._backend.faults["alerts"] = f"New alerts cannot be read: {fault}"


def add_reservoir(backend: ReviewBackend, client: Client, population: str, config: settings.Reservoir) -> str | None:
    """Add the reservoir's stars to the review. If that fails, return the cause and go on trying in the background."""

    def attempt() -> str | None:
        try:
            sample = [(verdicts, stars_of(verdicts)) for verdicts in judge_sample(client, population, config)]
        except (UserError, *FAULTS) as fault:
            is_early = isinstance(fault, NoModel)
            backend.waiting[population] = _BEFORE_A_MODEL if is_early else None
            backend.faults[population] = None if is_early else f"The ordinary stars are not shown yet: {fault}"
            return str(fault)
        with backend.changing() as stars:
            stars.add_sample(population, sample)
        backend.faults[population] = backend.waiting[population] = None
        return None

    def insist() -> None:
        while attempt():
            time.sleep(_REDIS_SECONDS)

    if cause := attempt():
        threading.Thread(target=insist, daemon=True).start()
    return cause
