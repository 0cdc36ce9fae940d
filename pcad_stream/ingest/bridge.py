"""What `pcad ingest` does with a batch: decode, match, remember, and emit the curves that have grown."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pcad_stream import settings
from pcad_stream.archives.catalog import Catalog
from pcad_stream.daemon import metrics
from pcad_stream.daemon.dead_letters import DeadLetterTally, decode_all, post
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.loop import Handled, TryAgain
from pcad_stream.daemon.redis_guard import RedisGuard
from pcad_stream.errors import Unavailable
from pcad_stream.feeds.avro import Packets
from pcad_stream.feeds.survey import Point, Sky
from pcad_stream.feeds.surveys import SURVEYS
from pcad_stream.formats import curve_message
from pcad_stream.formats.curve_message import Malformed
from pcad_stream.formats.records import DeadLetter
from pcad_stream.method.curve import Curve
from pcad_stream.store.connection import Client
from pcad_stream.store.history import POINT, Histories, History, Key
from pcad_stream.transport.base import Message, Outgoing

_OUTCOMES = ("followed", "unmatched", "no_object", "no_photometry", "other_band", "dead_lettered")


class _Decoded(NamedTuple):
    outcome: str
    row: int = -1
    sky: Sky = Sky("", None, None)
    points: Sequence[Point] = ()


def curve_topics(config: settings.Ingest) -> dict[str, str]:
    return {band: config.curves_topic.replace("{band}", band) for band in config.bands or SURVEYS[config.survey].bands}


class Bridge:
    def __init__(
        self, client: Client, health: Health, catalog: Catalog, config: settings.Ingest, dead_letters_topic: str
    ) -> None:
        self._health, self._catalog, self._config = health, catalog, config
        self._survey = SURVEYS[config.survey]
        self._topics = curve_topics(config)
        self._dead_letters_topic = dead_letters_topic
        self._packets = Packets(config.schema_registry_url, config.schema_dir)
        self._histories, self._redis = Histories(client, config), RedisGuard(client, config.survey, health)
        self._dead_letters = DeadLetterTally(health.metrics)
        health.metrics.start_at_zero(metrics.PACKETS, _OUTCOMES)
        health.metrics.start_at_zero(metrics.INGESTED, self._topics)

    def tend(self) -> bool:
        self._redis.tend()
        self._dead_letters.surge.check()
        return False

    def handle(self, messages: Sequence[Message]) -> Handled:
        try:
            alerts, _, letters = decode_all(messages, self._decode)
        except Unavailable as fault:
            self._health.dependency("schema_registry", str(fault))
            raise TryAgain from None
        if self._config.schema_registry_url:
            self._health.dependency("schema_registry", None)
        points: dict[Key, list[tuple[float, ...]]] = defaultdict(list)
        stars: dict[str, _Decoded] = {}
        for alert in alerts:
            if alert.points:
                stars[name := self._catalog.name(alert.row)] = alert
                for point in alert.points:
                    points[Key(point.band or "", name)].append(point[1:])
        arrays = {key: np.array(rows, POINT) for key, rows in points.items()}
        histories = self._redis.attempt(partial(self._histories.add, arrays), None) if arrays else {}
        if histories is None:  # Unlike a worker, this cannot go on without Redis.
            raise TryAgain
        due = {key: history for key, history in histories.items() if self._is_due(history)}
        outputs = [self._message(key, history, stars[key.star]) for key, history in due.items()]
        outputs += [post(letter, self._dead_letters_topic) for letter in letters]
        return Handled(outputs, partial(self._delivered, Counter(alert.outcome for alert in alerts), due, letters))

    def _decode(self, message: bytes | None) -> _Decoded:
        try:
            packet = self._packets.open(message or b"")
            sky = self._survey.identify(packet)
            row = self._catalog.match(*sky) if sky else None
            if sky is None or row is None:
                return _Decoded("unmatched" if sky else "no_object")
            points = [point for point in self._survey.photometry(packet) if 0 < point.mjd < 1e6 and abs(point.mag) < 99]
        except (Malformed, Unavailable):
            raise
        except Exception as error:  # Damaged Avro fails in many ways.
            raise Malformed(
                "unreadable", f"not a {self._config.survey} alert: {type(error).__name__}: {error}"
            ) from None
        wanted = [point for point in points if point.band in self._topics]
        return _Decoded("followed" if wanted else "other_band" if points else "no_photometry", row, sky, wanted)

    def _is_due(self, history: History) -> bool:
        enough_new = history.emitted == 0 or history.added - history.emitted >= self._config.emit_new_points
        return enough_new and len(history.points) >= self._config.emit_points

    def _message(self, key: Key, history: History, alert: _Decoded) -> Outgoing:
        catalog, points = self._catalog, history.points
        curve = Curve(key.star, time=points["time"], mag=points["mag"], err=points["err"], band=key.band)
        curve.period, curve.period_source = float(catalog.period[alert.row]), "catalog"
        curve.ra, curve.dec = alert.sky.ra, alert.sky.dec
        curve.meta = {"survey": self._config.survey, "object_id": alert.sky.name}
        return Outgoing(self._topics[key.band], key.star.encode(), curve_message.encode(curve))

    def _delivered(self, outcomes: Counter[str], due: dict[Key, History], letters: list[DeadLetter]) -> None:
        # Only now: a curve that was not delivered must still be due when its alert is read again.
        if due:
            self._redis.attempt(partial(self._histories.mark_emitted, due), None)
        outcomes["dead_lettered"] = len(letters)
        for outcome, count in outcomes.items():
            self._health.metrics(metrics.PACKETS, outcome).inc(count)
        for key in due:
            self._health.metrics(metrics.INGESTED, key.band).inc()
        self._dead_letters.count(outcomes.total(), letters)
