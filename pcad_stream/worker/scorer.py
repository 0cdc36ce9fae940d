"""What a worker does with a batch: decode, prepare, feed the reservoir, score and emit."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

from pcad_stream import settings
from pcad_stream.daemon import logs, metrics
from pcad_stream.daemon.dead_letters import decode_all, post, source_of
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.loop import Handled, TryAgain
from pcad_stream.daemon.redis_guard import RedisGuard
from pcad_stream.formats import curve_message, records, reservoir_entry
from pcad_stream.formats.records import DeadLetter
from pcad_stream.method.current import NewPreparation
from pcad_stream.method.describe.levelling import levelled
from pcad_stream.method.engine import Preparation
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.points.cleaning import cleaned
from pcad_stream.method.points.curve import Curve
from pcad_stream.readers.catalogs.labels import Labels
from pcad_stream.scoring.marks import set_interest
from pcad_stream.scoring.verdicts import Verdicts, judge
from pcad_stream.store.connection import Client
from pcad_stream.store.cooldown import Cooldown
from pcad_stream.store.marks import MarkStore
from pcad_stream.store.registry import Registry
from pcad_stream.store.reservoir import ReservoirStore
from pcad_stream.transport.base import Message, Outgoing
from pcad_stream.worker.alerter import Alerted, Alerter, Batch
from pcad_stream.worker.batch_counter import BatchCounter
from pcad_stream.worker.lookalikes import Lookalikes
from pcad_stream.worker.mark_keeper import MarkKeeper
from pcad_stream.worker.marked import Marked
from pcad_stream.worker.model_keeper import ModelKeeper
from pcad_stream.worker.recent import keys_of
from pcad_stream.worker.storm import Storm

_SURVEY_SECONDS = 5.0


@dataclass(frozen=True)
class ScorerSettings:
    population: str
    topics: settings.Topics
    alerting: settings.Alerting
    worker: settings.Worker
    reservoir: settings.Reservoir
    preparing: settings.Preparing
    labels: Labels = field(default_factory=Labels)


class Scorer:
    def __init__(
        self,
        client: Client,
        health: Health,
        config: ScorerSettings,
        on_delivered: Callable[[Verdicts], None] = lambda verdicts: None,
    ) -> None:
        self._health, self._config, self._on_delivered = health, config, on_delivered
        self._redis = RedisGuard(client, config.population, health)
        self._registry = Registry(client, config.population)
        self._keeper = ModelKeeper(self._registry, health, config.preparing)
        self._reservoir = ReservoirStore(client, config.population, config.reservoir)
        self._storm = Storm(health.metrics, config.alerting.alert_rate, config.worker.hold_storms)
        cooldown = Cooldown(client, config.population, config.topics.alerts_topic, config.worker)
        self._marks = MarkKeeper(MarkStore(client, config.population), health.metrics)
        self._lookalikes = Lookalikes(config.worker.like_rate)
        self._alerter = Alerter(
            config.population, config.alerting, cooldown, self._storm, self._lookalikes, self._redis
        )
        self._counter = BatchCounter(health.metrics, config.alerting)
        self._refresh_due = self._survey_due = 0.0
        self._reservoir_stars = 0

    def tend(self) -> bool:
        self._redis.tend()
        self._storm.surge.check()
        self._counter.tend()
        if time.monotonic() < self._refresh_due:
            return False
        self._refresh_due = time.monotonic() + self._config.worker.model_refresh_seconds
        before = self._keeper.model
        if self._redis.attempt(self._marks.refresh, False):
            self._lookalikes.forget()
        self._redis.attempt(self._keeper.refresh, None)
        is_new = self._keeper.model is not before
        if is_new:
            self._storm.clear()
        has_shrunk = self._redis.attempt(self._survey, False) if time.monotonic() >= self._survey_due else False
        was_reset = self._redis.attempt(self._reservoir.was_reset, False)
        # What was read with no model has yet to be scored, or to be sampled again if Redis lost it.
        go_back = before is None and (is_new or has_shrunk or was_reset)
        if go_back:
            logs.info("reading_from_last_commit")
        return go_back

    def _survey(self) -> bool:
        """Report on what Redis holds, and return whether the reservoir has shrunk."""
        self._survey_due = time.monotonic() + _SURVEY_SECONDS
        self._health.state_seen(self._keeper.state)
        before, self._reservoir_stars = self._reservoir_stars, self._health.count_reservoir(self._reservoir)
        return self._reservoir_stars < before

    def handle(self, messages: Sequence[Message]) -> Handled | None:
        model, config = self._keeper.model, self._config
        lap = _Stopwatch(self._health.metrics)
        curves, sound, letters = decode_all(messages, curve_message.decode)
        curves, dropped = cleaned(curves)
        curves = list(map(levelled, self._marks.marks.at_kept_periods(curves)))
        lap("decode")
        preparation = model.preparation if model else NewPreparation(config.preparing.bins, config.preparing.min_points)
        prepared = preparation.prepare(curves)
        lap("prepare")
        sampled = self._redis.attempt(partial(self._sample, curves, sound, prepared, preparation), False)
        lap("sample")
        if model is None:
            if not sampled:
                raise TryAgain
            return None
        verdicts = judge(model, curves, prepared, lap.of_scoring)
        batch = Batch(
            verdicts, keys_of(verdicts.curves), sound, Marked.of(self._marks.marks, verdicts, config.alerting)
        )
        lap("marks")
        alerted = self._alerter.decide(batch, self._keeper.withdrawn())
        for alert in alerted.alerts:
            config.labels.label(alert, alert.ra, alert.dec)
        outputs = [Outgoing(config.topics.alerts_topic, a.id.encode(), records.encode(a)) for a in alerted.alerts]
        outputs += [post(letter, config.topics.dead_letters_topic) for letter in letters + alerted.held_back]
        if config.worker.emit_scores:
            scores = verdicts.records()
            set_interest(scores, batch.marked.interest)
            for record, message in zip(scores, sound, strict=True):
                record.source = source_of(message)
                outputs.append(Outgoing(config.topics.scores_topic, record.id.encode(), records.encode(record)))
        lap("encode")
        return Handled(outputs, partial(self._delivered, curves, batch, alerted, letters, dropped))

    def _delivered(
        self, curves: list[Curve], batch: Batch, alerted: Alerted, letters: list[DeadLetter], dropped: Counter[str]
    ) -> None:
        verdicts = batch.verdicts
        self._alerter.delivered(alerted)
        if portraits := batch.marked.portraits(verdicts, alerted.rows):
            self._redis.attempt(partial(self._marks.portray, portraits), None)
        if alerted.weather.is_stormy:
            self._redis.attempt(partial(self._registry.report_surprise, verdicts.model.version), None)
        self._counter.count_left_out(curves, verdicts.model, dropped)
        self._counter.count(verdicts, batch.keys, alerted, letters)
        self._on_delivered(verdicts)

    def _sample(
        self, curves: list[Curve], messages: list[Message], prepared: Prepared, preparation: Preparation
    ) -> bool:
        now_ms = int(time.time() * 1000)  # An entry dated in the future could never be replaced.
        is_usable = prepared.usable.copy()
        # Stars of several bands are sampled even if the model cannot score them, so that a joint one can follow.
        if not preparation.joint and (rows := [row for row, curve in enumerate(curves) if curve.bands is not None]):
            jointly = NewPreparation(preparation.bins, preparation.min_points, joint=True)
            is_usable[rows] = jointly.prepare([curves[row] for row in rows]).usable

        def entry(row: int) -> bytes | None:
            if not is_usable[row]:
                return None
            return reservoir_entry.encode(curves[row], prepared, row, min(messages[row].timestamp, now_ms))

        self._reservoir.offer([curve.id for curve in curves], entry)
        return True


class _Stopwatch:
    def __init__(self, record: metrics.Metrics) -> None:
        self._record, self._last = record, time.perf_counter()

    def __call__(self, stage: str) -> None:
        now = time.perf_counter()
        self._record(metrics.STAGE, stage).observe(now - self._last)
        self._last = now

    def of_scoring(self, stage: str, curves: int) -> None:
        self(stage)
        self._record(metrics.LOOKS, stage).inc(curves)
