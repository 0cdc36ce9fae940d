"""One training: lease, sample, fit, check, publish."""

import time
from dataclasses import dataclass, field, replace
from typing import Any

from pcad_stream import settings
from pcad_stream.daemon import logs, metrics
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.redis_guard import RedisGuard
from pcad_stream.errors import UserError
from pcad_stream.formats import reservoir_entry
from pcad_stream.formats.reports import Discovered, Reported
from pcad_stream.method.current import NewPreparation, TypeOf
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.model import Model
from pcad_stream.method.points.curve import Curve
from pcad_stream.reporting.alert_text import event_for, new_kind_for
from pcad_stream.scoring.train import NO_CLASSES, train_prepared
from pcad_stream.store.connection import Client
from pcad_stream.store.lease import lease
from pcad_stream.store.registry import Registry
from pcad_stream.store.reservoir import ReservoirStore
from trainer.check import Rejected, check, hold_out
from trainer.sensitivity import planted_in, recall_of
from trainer.succession import Objection, TestedModel, objection_to

_LEAST_PATIENCE = 14 * 86_400.0
_LEAST_READABLE = 0.9  # Of the stars that are needed. A few may prove unusable only now.


@dataclass(frozen=True)
class JobSettings:
    population: str
    trainer: settings.Trainer
    training: settings.Training
    preparing: settings.Preparing
    reservoir: settings.Reservoir
    force: bool = False  # Publish a sound candidate, however little it knows.
    alerting: settings.Alerting = field(default_factory=settings.Alerting.model_construct)
    type_of: TypeOf | None = None  # From the catalogue of known stars.


class TrainingJob:
    def __init__(self, client: Client, health: Health, config: JobSettings) -> None:
        self._client, self.health, self.config = client, health, config
        self.redis = RedisGuard(client, config.population, health)
        self.registry = Registry(client, config.population)
        self.reservoir = ReservoirStore(client, config.population, config.reservoir)
        self.min_stars = min(config.trainer.min_stars, config.reservoir.size)
        health.metrics.start_at_zero(metrics.TRAININGS, metrics.TRAINING_RESULTS)

    def run(self) -> str | None:
        """Train once, and return the result, or None if another trainer is at work.

        Raises `UserError` if no model can be made.
        """
        with lease(self._client, self.config.population, self.config.trainer.lease_seconds) as token:
            if token is None:
                logs.info("training_skipped", cause="another trainer holds the lease")
                return None
            stars = self.health.count_reservoir(self.reservoir)
            if stars < self.min_stars:
                raise self._too_few(stars)
            self.registry.begin_training()
            started, result = time.monotonic(), "failed"
            try:
                result = "held" if self.registry.state().held else self._train(token)
            except Rejected:
                result = "rejected"
                raise
            finally:
                seconds = time.monotonic() - started
                self.health.metrics(metrics.TRAININGS, result).inc()
                if result != "lease_lost":  # Then the state is its successor's to write.
                    self.registry.record_training(result, seconds, stars)
            logs.info("training_ended", result=result, seconds=round(seconds, 2), stars=stars)
            return result

    def current_model(self) -> Model | None:
        try:
            return self.registry.load()
        except UserError:
            return None

    def _train(self, token: str) -> str:
        preparation, curves, stars, entries = self._sample()
        held_out = hold_out(len(stars))
        current, planted = self.current_model(), planted_in(curves[: held_out.sum()])
        options = self.config.training.model_dump()
        options |= {"type_of": self.config.type_of, "classes": current and current.engine.classes}
        candidate = train_prepared(curves, stars, preparation, held_out=held_out, progress=self.health.beat, **options)
        if self.config.type_of and candidate.engine.classes is options["classes"]:
            logs.warning("no_classes", cause=NO_CLASSES)
        old = current and self._measured(current, planted)
        if old and old.model.version == candidate.version:
            self._report(old)
            return "unchanged"
        check(candidate, current, stars.shapes[held_out], self.config.trainer.max_misfit_ratio)
        new = self._measured(candidate, planted)
        if old and not self.config.force:
            objection = objection_to(new, old, entries, self.config.reservoir.size)
            if objection and self._stands(objection):
                logs.warning("model_kept", cause=objection.cause, hint="`pcad-trainer --once --force` overrules this")
                self._report(old)
                return "kept"
        result = self.registry.publish(candidate, token, self.config.trainer.keep_models)
        if result == "published":
            facts: dict[str, Any] = {
                "k": len(candidate.weights),
                "stars": candidate.n_stars,
                "time_order": bool(candidate.time_views),
                "sensitivity": new.recall,
            }
            logs.info("model_published", version=candidate.version, **facts)
            if current and not current.engine.credit and current.preparation.joint != preparation.joint:
                logs.warning("joint_changed", joint=preparation.joint, hint="stars in cooldown may alert once more")
            self._report(new)
        return result

    def _sample(self) -> tuple[NewPreparation, list[Curve], Prepared, list[bytes]]:
        """Return the preparation, the reservoir's curves, their prepared forms, and the stored entries of those held
        out.
        """
        sample = self.reservoir.sample()
        entries = list(sample.values())
        preparation = NewPreparation(**self.config.preparing.model_dump())
        with_bands = sum(map(reservoir_entry.is_joint, entries))
        preparation = replace(preparation, joint=preparation.joint or with_bands > len(entries) / 2)
        curves, stars = reservoir_entry.decode(entries, preparation, list(sample))
        if len(stars) < _LEAST_READABLE * self.min_stars:
            raise self._too_few(len(stars))
        logs.info("training_started", stars=len(stars), unreadable=len(entries) - len(stars), with_bands=with_bands)
        return preparation, curves, stars, entries[: hold_out(len(stars)).sum()]

    def _measured(self, model: Model, planted: dict[str, list[Curve]]) -> TestedModel:
        self.health.beat()
        return TestedModel(model, recall_of(model, planted, self.config.alerting))

    def _report(self, current: TestedModel) -> None:
        """Record the model's sensitivity, and tell of each event and new kind of star once, however many models have
        it.
        """
        self.registry.record_sensitivity(current.model.version, current.recall)
        reported = self.registry.state().reported_events()
        for event in current.model.preparation.instrument_events():
            if not any(event.is_same(earlier.event) for earlier in reported):
                logs.warning("instrument_event", what=event_for(event), **event._asdict())
                reported.append(Reported.of(event, self.registry.now()))
                self.registry.record_events(reported)
        discovered = self.registry.state().discovered_kinds()
        for kind in current.model.engine.new_kinds:
            if not any(kind.is_same(earlier.kind) for earlier in discovered):
                logs.warning("new_kind_of_star", what=new_kind_for(kind), **kind._asdict())
                discovered.append(Discovered(kind, self.registry.now()))
                self.registry.record_kinds(discovered)

    def _stands(self, objection: Objection) -> bool:
        """Return whether an objection still blocks the candidate.

        A survey may narrow for good. One field alone cannot keep the reservoir narrow for twice its memory.
        """
        now = self.registry.now()
        since = min(self.registry.state().narrower_since or now, now)
        self.registry.record_narrower(since if objection.is_narrower else 0)
        memory = self.config.reservoir.windows * self.config.reservoir.window_seconds
        return not objection.is_narrower or now - since < max(2 * memory, _LEAST_PATIENCE)

    def _too_few(self, stars: int) -> UserError:
        return UserError(f"too few stars to train on: {stars} usable, and {self.min_stars} are needed")
