"""What a worker does with a batch: decode, prepare, feed the reservoir, score and emit."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pcad_stream import settings
from pcad_stream.daemon import logs, metrics
from pcad_stream.daemon.dead_letters import decode_all, post, source_of
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.loop import Handled, TryAgain
from pcad_stream.daemon.redis_guard import RedisGuard
from pcad_stream.formats import curve_message, records, reservoir_entry
from pcad_stream.formats.records import Alert, DeadLetter
from pcad_stream.method.curve import Curve
from pcad_stream.method.evidence.reasons import Reasons
from pcad_stream.method.explain import fold
from pcad_stream.method.preparation.prepare import Preparation, Prepared, prepare_curves
from pcad_stream.scoring import Verdicts, judge
from pcad_stream.store.connection import Client
from pcad_stream.store.cooldown import Cooldown, Sighting
from pcad_stream.store.registry import Registry
from pcad_stream.store.reservoir import Reservoir
from pcad_stream.transport.base import Message, Outgoing
from pcad_stream.worker.model_keeper import ModelKeeper
from pcad_stream.worker.tally import Tally

_SURVEY_SECONDS = 5.0


@dataclass(frozen=True)
class ScorerSettings:
    population: str
    topics: settings.Topics
    alerting: settings.Alerting
    worker: settings.Worker
    reservoir: settings.Reservoir
    preparing: settings.Preparing


class Scorer:
    def __init__(
        self,
        client: Client,
        health: Health,
        config: ScorerSettings,
        on_delivered: Callable[[Verdicts], None] = lambda verdicts: None,
    ) -> None:
        self._health, self._config, self._on_delivered = health, config, on_delivered
        self._redis = RedisGuard(health)
        self._keeper = ModelKeeper(Registry(client, config.population), health, config.preparing)
        self._reservoir = Reservoir(client, config.population, config.reservoir)
        self._cooldown = Cooldown(client, config.population, config.topics.alerts_topic, config.worker)
        self._tally = Tally(health.metrics, config.alerting)
        self._cold_preparation = Preparation(config.preparing.bins, config.preparing.min_points)
        self._refresh_due = self._survey_due = 0.0

    def tend(self) -> bool:
        if time.monotonic() < self._refresh_due:
            return False
        self._refresh_due = time.monotonic() + self._config.worker.model_refresh_seconds
        self._tally.tend()
        was_cold = self._keeper.model is None
        self._redis.attempt(self._keeper.refresh, None)
        was_reset = self._redis.attempt(self._reservoir.was_reset, False)
        if time.monotonic() >= self._survey_due:
            self._survey_due = time.monotonic() + _SURVEY_SECONDS
            self._redis.attempt(lambda: self._health.store_seen(self._keeper.state, self._reservoir.size()), None)
        # What was read with no model has yet to be scored, or to be sampled again if Redis lost it.
        go_back = was_cold and (self._keeper.model is not None or was_reset)
        if go_back:
            logs.info("reading_from_last_commit")
        return go_back

    def handle(self, messages: Sequence[Message]) -> Handled | None:
        model, config = self._keeper.model, self._config
        lap = _Stopwatch(self._health.metrics)
        curves, sound, letters = decode_all(messages, curve_message.decode)
        lap("decode")
        prepared = prepare_curves(curves, model.preparation if model else self._cold_preparation)
        lap("prepare")
        sampled = self._redis.attempt(partial(self._sample, curves, sound, prepared), False)
        lap("sample")
        if model is None:
            if not sampled:
                raise TryAgain
            return None
        verdicts = judge(model, curves, prepared)
        lap("score")
        firing = verdicts.alerting(config.alerting)
        alerts, sightings = self._alerts(verdicts.take(firing), [sound[row] for row in firing]) if firing else ([], [])
        outputs = [Outgoing(config.topics.alerts_topic, a.id.encode(), records.encode(a)) for a in alerts]
        outputs += [post(letter, config.topics.dead_letters_topic) for letter in letters]
        if config.worker.emit_scores:
            for record, message in zip(verdicts.records(), sound, strict=True):
                record.source = source_of(message)
                outputs.append(Outgoing(config.topics.scores_topic, record.id.encode(), records.encode(record)))
        lap("encode")
        return Handled(outputs, partial(self._delivered, verdicts, len(firing), alerts, sightings, letters))

    def _delivered(
        self, verdicts: Verdicts, fired: int, alerts: list[Alert], sightings: list[Sighting], letters: list[DeadLetter]
    ) -> None:
        # Only now: a cooldown begun any sooner could swallow an alert that a crash kept from being delivered.
        if sightings:
            self._redis.attempt(partial(self._cooldown.begin, sightings), None)
        self._tally.count(verdicts, fired, alerts, letters)
        self._on_delivered(verdicts)

    def _sample(self, curves: list[Curve], messages: list[Message], prepared: Prepared) -> bool:
        def entry(row: int) -> bytes | None:
            if prepared.reason[row]:
                return None
            return reservoir_entry.encode(curves[row], prepared, row, messages[row].timestamp)

        self._reservoir.offer([curve.id for curve in curves], entry)
        return True

    def _alerts(self, firing: Verdicts, messages: list[Message]) -> tuple[list[Alert], list[Sighting]]:
        """The alerts that the cooldown lets through, and what it must remember once they are delivered."""
        population, rule = self._config.population, self._config.alerting
        ids = [records.alert_id(population, source_of(message), message.value or b"") for message in messages]
        stars = zip(firing.curves, firing.scored.p_value.tolist(), ids, firing.reasons(rule), strict=True)
        sightings = [_sighting(*star) for star in stars]
        # With Redis down nothing is known, so everything alerts.
        nothing: dict[str, Sighting] = {}
        known = self._redis.attempt(partial(self._cooldown.recall, sightings), nothing)
        rows = [row for row, sighting in enumerate(sightings) if self._cooldown.admits(sighting, known)]
        alerts = firing.alerts(rows, [ids[row] for row in rows], rule, population)
        for alert, row in zip(alerts, rows, strict=True):
            alert.source = source_of(messages[row])
        return alerts, [known[alert.id] for alert in alerts]


def _sighting(curve: Curve, p_value: float, alert_id: str, reasons: Reasons) -> Sighting:
    if reasons.changed_at is None:
        return Sighting(curve.id, p_value, alert_id)
    time = fold(curve)[2]
    return Sighting(curve.id, p_value, alert_id, reasons.changed_at, -np.inf if time is None else float(time.max()))


class _Stopwatch:
    def __init__(self, record: metrics.Metrics) -> None:
        self._record, self._last = record, time.perf_counter()

    def __call__(self, stage: str) -> None:
        now = time.perf_counter()
        self._record(metrics.STAGE, stage).observe(now - self._last)
        self._last = now
