"""What `pcad ingest` does with a batch: decode, match, remember, and emit the curves that have grown."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import partial

from pcad_stream import settings
from pcad_stream.daemon import metrics
from pcad_stream.daemon.dead_letters import DeadLetterCounter, post
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.loop import Handled, TryAgain
from pcad_stream.daemon.redis_guard import RedisGuard
from pcad_stream.errors import Unavailable
from pcad_stream.feeds.recognise import chosen_layout
from pcad_stream.formats import epochs
from pcad_stream.formats.records import DeadLetter
from pcad_stream.ingest.catalog_keeper import CatalogKeeper
from pcad_stream.ingest.curves import DueCurves, FollowedStar, topics_by_band
from pcad_stream.ingest.decoder import Decoder, MatchedAlert
from pcad_stream.ingest.naming import Names
from pcad_stream.ingest.neighbours import NeighbourFilter
from pcad_stream.ingest.no_photometry import NoPhotometryMonitor
from pcad_stream.ingest.unlisted import Tended, Unlisted
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.store.connection import Client
from pcad_stream.store.history import Histories, Key
from pcad_stream.transport.base import Message

_MATCHED = ("followed", "no_photometry", "other_band")
_OUTCOMES = (*_MATCHED, "unlisted", "neighbour", "unmatched", "no_object", "dead_lettered")


def curve_topics(config: settings.Ingest) -> dict[str, str]:
    """Return the topic for the curves of each followed band."""
    return topics_by_band(config, chosen_layout(config).survey)


class Bridge:
    """The handler of ingest's loop. It adds alerts to the stars' histories, and emits the curves that are due."""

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
        self._unlisted = Unlisted(client, self._survey, config, health.metrics) if config.discover else None
        self._neighbours = NeighbourFilter(client, self._survey, config)
        self._redis = RedisGuard(client, self._survey.name, health)
        self._dead_letters, self._no_photometry = DeadLetterCounter(health.metrics), NoPhotometryMonitor(health.metrics)
        health.metrics.start_at_zero(metrics.PACKETS, _OUTCOMES)
        health.metrics.start_at_zero(metrics.INGESTED, self._topics)
        health.metrics.start_at_zero(metrics.INGESTED_BYTES, [config.feed])

    def tend(self) -> bool:
        self._redis.tend()
        self._dead_letters.surge.check()
        if self._unlisted:
            self._redis.attempt(self._unlisted.show_counts, None)
        if self._keeper.refresh(self._health.metrics):
            self.names = self._new_names()
        return False

    def _new_names(self) -> Names:
        return Names(
            self._client, self._survey.name, self._keeper.catalog, self._config, self._topics, self._health.beat
        )

    def handle(self, messages: Sequence[Message]) -> Handled:
        try:
            alerts, letters = self._decoder.decode_all(messages, self._keeper.catalog)
        except Unavailable as fault:
            self._health.dependency("schema_registry", str(fault))
            raise TryAgain from None
        if self._config.schema_registry_url or "schema_registry" in self._health.missing:
            self._health.dependency("schema_registry", None)
        due, tended = DueCurves(self._config, self._survey), Tended({}, [], {})
        if any(alert.points for alert in alerts):
            remembered = self._redis.attempt(partial(self._remember, alerts), None)
            if remembered is None:  # Unlike a worker, ingest cannot go on without Redis.
                raise TryAgain
            alerts, due, tended = remembered
        outputs = [*due.messages, *tended.searches, *(post(letter, self._dead_letters_topic) for letter in letters)]
        input_bytes = sum(len(message.value or b"") for message in messages)
        return Handled(outputs, partial(self._delivered, alerts, due, tended, letters, input_bytes))

    def _remember(self, alerts: list[MatchedAlert]) -> tuple[list[MatchedAlert], DueCurves, Tended]:
        """Add the alerts' points to the histories.

        Returns the alerts as they were finally matched, and the curves and searches that are now due.
        """
        positions = {alert.row: alert.position for alert in alerts if alert.points and alert.row is not None}
        names = self.names.of(positions) if positions else {}
        alerts = self._neighbours.told_apart(alerts, names, self._keeper.catalog)
        stars: dict[str, FollowedStar] = {}
        new_points: dict[Key, list[Array]] = defaultdict(list)
        for alert in (alert for alert in alerts if alert.points):
            star = self._star_in(alert, names)
            stars[star.name] = star
            for band, points in alert.points.items():
                new_points[Key(band, star.name)].append(points)
        unlisted = {name: star for name, star in stars.items() if star.period is None}
        to_read = (Key(band, name) for name in (stars if self._config.joint else unlisted) for band in self._topics)
        histories = self._histories.add(
            {key: epochs.joined(new_points.get(key, [])) for key in (*to_read, *new_points)}
        )
        tended = self._unlisted.tend(unlisted, histories) if self._unlisted and unlisted else Tended({}, [], {})
        due = DueCurves(self._config, self._survey)
        for name, star in (stars | tended.confirmed).items():
            due.add(star, histories, (band for band in self._topics if Key(band, name) in new_points))
        return alerts, due, tended

    def _star_in(self, alert: MatchedAlert, names: dict[int, str]) -> FollowedStar:
        """Return the star that an alert is about. `names` maps rows of the catalogue to their stars' names."""
        meta, catalog = {"object_id": alert.sky.name}, self._keeper.catalog
        if alert.row is None:
            return FollowedStar(alert.sky.name, *alert.position, None, "", meta)
        if (catalog_id := catalog.name(alert.row)) != names[alert.row]:
            meta["catalog_id"] = catalog_id
        return FollowedStar(names[alert.row], *alert.position, float(catalog.period[alert.row]), "catalog", meta)

    def _delivered(
        self, alerts: list[MatchedAlert], due: DueCurves, tended: Tended, letters: list[DeadLetter], input_bytes: int
    ) -> None:
        # These marks wait for delivery, so that an undelivered curve or search is still due when its alert is reread.
        if due.histories:
            self._redis.attempt(partial(self._histories.mark_emitted, due.histories), None)
        if self._unlisted:
            self._redis.attempt(partial(self._unlisted.delivered, tended), None)
        outcomes = Counter(alert.outcome for alert in alerts)
        outcomes["dead_lettered"] = len(letters)
        for outcome, count in outcomes.items():
            self._health.metrics(metrics.PACKETS, outcome).inc(count)
        self._health.metrics(metrics.INGESTED_BYTES, self._config.feed).inc(input_bytes)
        for key in due.histories:
            self._health.metrics(metrics.INGESTED, key.band).inc()
        self._dead_letters.count(outcomes.total(), letters)
        self._no_photometry.add(alert.cause for alert in alerts if alert.outcome in _MATCHED)
