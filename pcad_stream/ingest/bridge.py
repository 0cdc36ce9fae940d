"""What `pcad ingest` does with a batch: decode, match, remember, and emit the curves that have grown."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate

import numpy as np

from pcad_stream import settings
from pcad_stream.daemon import metrics
from pcad_stream.daemon.dead_letters import DeadLetterTally, post
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.loop import Handled, TryAgain
from pcad_stream.daemon.redis_guard import RedisGuard
from pcad_stream.errors import Unavailable
from pcad_stream.feeds.barycentre import to_barycentre
from pcad_stream.feeds.recognise import chosen_layout
from pcad_stream.formats import curve_message, epochs
from pcad_stream.formats.records import DeadLetter
from pcad_stream.ingest.barren import Barrenness
from pcad_stream.ingest.catalog_keeper import CatalogKeeper
from pcad_stream.ingest.decoder import Alert, Decoder
from pcad_stream.ingest.due import is_due
from pcad_stream.ingest.fields import levelled
from pcad_stream.ingest.naming import Names
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve
from pcad_stream.store.connection import Client
from pcad_stream.store.history import Histories, History, Key
from pcad_stream.transport.base import Message, Outgoing

_MATCHED = ("followed", "no_photometry", "other_band")
_OUTCOMES = (*_MATCHED, "unmatched", "no_object", "dead_lettered")


def curve_topics(config: settings.Ingest) -> dict[str, str]:
    return {band: config.topic_of(band) for band in config.bands or chosen_layout(config).survey.bands}


class Bridge:
    def __init__(
        self,
        client: Client,
        health: Health,
        keeper: CatalogKeeper,
        config: settings.Ingest,
        dead_letters_topic: str,
        transfer_schemas: Callable[[str], bytes],
    ) -> None:
        self._client, self._health, self._keeper, self._config = client, health, keeper, config
        self._survey = chosen_layout(config).survey
        self._topics = curve_topics(config)
        self._dead_letters_topic = dead_letters_topic
        self._decoder = Decoder(config, self._survey.name, self._topics, transfer_schemas)
        self.names = self._new_names()
        self._histories = Histories(client, self._survey.name, config)
        self._redis = RedisGuard(client, self._survey.name, health)
        self._dead_letters, self._barrenness = DeadLetterTally(health.metrics), Barrenness(health.metrics)
        health.metrics.start_at_zero(metrics.PACKETS, _OUTCOMES)
        health.metrics.start_at_zero(metrics.INGESTED, self._topics)
        health.metrics.start_at_zero(metrics.INGESTED_BYTES, [config.feed])

    def tend(self) -> bool:
        self._redis.tend()
        self._dead_letters.surge.check()
        if self._keeper.refresh(self._health.metrics):
            self.names = self._new_names()
        return False

    def _new_names(self) -> Names:
        return Names(self._client, self._survey.name, self._keeper.catalog, self._config, self._topics)

    def handle(self, messages: Sequence[Message]) -> Handled:
        try:
            alerts, letters = self._decoder.decode_all(messages, self._keeper.catalog)
        except Unavailable as fault:
            self._health.dependency("schema_registry", str(fault))
            raise TryAgain from None
        if self._config.schema_registry_url or "schema_registry" in self._health.missing:
            self._health.dependency("schema_registry", None)
        seen = {alert.row: (alert.sky.ra or 0.0, alert.sky.dec or 0.0) for alert in alerts if alert.points}
        stars = self._redis.attempt(partial(self.names.of, seen), None) if seen else {}
        if stars is None:
            raise TryAgain
        parts: dict[Key, list[Array]] = defaultdict(list)
        latest: dict[tuple[Key, ...], Alert] = {}  # By the histories that go in one curve.
        for alert in alerts:
            for band, points in alert.points.items():
                star = stars[alert.row]
                parts[Key(band, star)].append(points)
                latest[tuple(Key(own, star) for own in (self._topics if self._config.joint else [band]))] = alert
        joined = {key: _joined(parts[key]) for keys in latest for key in keys}
        histories = self._redis.attempt(partial(self._histories.add, joined), None) if joined else {}
        if histories is None:  # Unlike a worker, this cannot go on without Redis.
            raise TryAgain
        due: dict[Key, History] = {}
        outputs = []
        for keys, alert in latest.items():
            own = {key: histories[key] for key in keys if len(histories[key].points)}
            if is_due(own.values(), self._period(alert), self._config):
                due |= own
                outputs.append(self._message(own, alert))
        outputs += [post(letter, self._dead_letters_topic) for letter in letters]
        size = sum(len(message.value or b"") for message in messages)
        return Handled(outputs, partial(self._delivered, alerts, due, letters, size))

    def _period(self, alert: Alert) -> float:
        return float(self._keeper.catalog.period[alert.row])

    def _message(self, histories: dict[Key, History], alert: Alert) -> Outgoing:
        by_band = {key.band: epochs.measured(history.points) for key, history in histories.items()}
        period = self._period(alert)
        points, (band, star), (name, ra, dec) = _joined(list(by_band.values())), next(iter(histories)), alert.sky
        assert ra is not None and dec is not None
        time = to_barycentre(points["time"], ra, dec, self._survey.is_tai)
        for end, own in zip(accumulate(map(len, by_band.values())), by_band.values(), strict=True):
            rows = slice(end - len(own), end)
            points["mag"][rows] = levelled(own["mag"], own["field"], time[rows] / period)
        curve = Curve(star, time=time, mag=points["mag"], err=points["err"], band=band, ra=ra, dec=dec)
        if self._config.joint:
            curve.band, curve.bands = None, np.repeat(list(by_band), list(map(len, by_band.values())))
        curve.period, curve.period_source = period, "catalog"
        curve.meta = {"survey": self._survey.name, "object_id": name, "time_scale": "BMJD_TDB"}
        if (listed := self._keeper.catalog.name(alert.row)) != star:
            curve.meta["catalog_id"] = listed
        return Outgoing(self._topics[band], star.encode(), curve_message.encode(curve))

    def _delivered(self, alerts: list[Alert], due: dict[Key, History], letters: list[DeadLetter], size: int) -> None:
        # Only now: a curve that was not delivered must still be due when its alert is read again.
        if due:
            self._redis.attempt(partial(self._histories.mark_emitted, due), None)
        outcomes = Counter(alert.outcome for alert in alerts)
        outcomes["dead_lettered"] = len(letters)
        for outcome, count in outcomes.items():
            self._health.metrics(metrics.PACKETS, outcome).inc(count)
        self._health.metrics(metrics.INGESTED_BYTES, self._config.feed).inc(size)
        for key in due:
            self._health.metrics(metrics.INGESTED, key.band).inc()
        self._dead_letters.count(outcomes.total(), letters)
        self._barrenness.add(alert.cause for alert in alerts if alert.outcome in _MATCHED)


def _joined(parts: list[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, epochs.POINT), *parts])
