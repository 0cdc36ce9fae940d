"""The model that a worker scores with: the current one, or else the last good one."""

from contextlib import suppress

from pcad_stream import settings
from pcad_stream.daemon import logs, metrics
from pcad_stream.daemon.health import Health
from pcad_stream.formats.model_file import BadModel
from pcad_stream.method.model import Model
from pcad_stream.scoring.verdicts import overruled
from pcad_stream.store.registry import Registry, RegistryState
from pcad_stream.worker.warm import warm_up

_CAUSES = ("corrupt", "missing", "newer_version")


class ModelKeeper:
    def __init__(self, registry: Registry, health: Health, preparing: settings.Preparing) -> None:
        self._registry, self._health, self._preparing = registry, health, preparing
        self.model: Model | None = None
        self.state = RegistryState()
        self._refused: str | None = None
        health.lacks("model", "none is published yet; the worker is filling the reservoir")
        health.metrics(metrics.MODEL_LOADED)
        health.metrics.start_at_zero(metrics.MODEL_REFUSED, _CAUSES)

    def refresh(self) -> None:
        state = self._registry.state()
        if state.current is None and self.model is not None:
            if self._registry.restore(self.model, self.state):
                logs.warning("model_restored", version=self.model.version)
            return
        self.state = state
        cause = None
        if state.current and (self.model is None or state.current != self.model.version):
            try:
                self._adopt(self._registry.load(state.current))
            except BadModel as fault:
                cause = fault.cause
                self._fall_back(state.current, fault)
        self._health.metrics.replace(metrics.MODEL_REFUSED, {name: name == cause for name in _CAUSES})

    def withdrawn(self) -> set[str]:
        """Return the versions that an operator has rolled back from. Their alerts start no cooldown."""
        return set(self.state.withdrawn.split()) - {self.model.version if self.model else ""}

    def _fall_back(self, version: str, fault: BadModel) -> None:
        if version == self._refused:
            return
        logs.error("model_refused", version=version, cause=str(fault))
        for earlier in self._registry.history() if self.model is None else ():
            with suppress(BadModel):
                self._adopt(self._registry.load(earlier))
                break
        self._refused = version

    def _adopt(self, model: Model) -> None:
        warm_up(model)
        self.model, self._refused = model, None
        record = self._health.metrics
        shares = {str(cluster): share for cluster, share in enumerate(model.weights)}
        record.replace(metrics.CLUSTER_SHARE, shares)
        record.start_at_zero(metrics.CLUSTER_CURVES, shares)
        record.replace(metrics.MODEL_INFO, {model.version: 1})
        record(metrics.MODEL_LOADED).set(1)
        record(metrics.SHARED_EVENTS).set(len(model.preparation.instrument_events()))
        self._health.lacks("model", None)
        logs.info("model_loaded", version=model.version, k=len(model.weights), stars=model.n_stars)
        if cause := overruled(self._preparing, model):
            logs.warning("setting_overruled", version=model.version, cause=cause)
