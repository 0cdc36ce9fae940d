"""How a daemon is doing with one population: its heartbeat, what it lacks, and its metrics."""

import time
from collections.abc import Sequence

from pcad_stream.daemon import logs, metrics
from pcad_stream.store.registry import RegistryState
from pcad_stream.store.reservoir import ReservoirStore


class Health:
    def __init__(self, population: str, stuck_seconds: float, beside: "Health | None" = None) -> None:
        self.metrics: metrics.Metrics = metrics.Metrics(population, beside.metrics if beside else None)
        self.population, self.stuck_seconds = population, stuck_seconds
        self.missing: dict[str, str] = {}
        self.beat()

    @classmethod
    def of_each(cls, populations: Sequence[str], stuck_seconds: float) -> list["Health"]:
        """Return a `Health` for each population, all with one registry of metrics."""
        first = cls(populations[0], stuck_seconds)
        return [first, *(cls(population, stuck_seconds, first) for population in populations[1:])]

    def beat(self) -> None:
        self._last_beat = time.monotonic()
        self.metrics(metrics.HEARTBEAT).set(time.time())

    def lacks(self, need: str, why: str | None) -> None:
        """Say why `need` is missing, or with None that it is met."""
        others = {name: cause for name, cause in self.missing.items() if name != need}
        self.missing = others if why is None else {**others, need: why}  # Swapped whole: the server's thread reads it.

    def dependency(self, name: str, fault: str | None) -> None:
        """Record how Kafka or Redis last did. Only a change is logged."""
        if fault and name not in self.missing:
            logs.warning("dependency_down", dependency=name, cause=fault)
        elif not fault and name in self.missing:
            logs.info("dependency_up", dependency=name)
        self.lacks(name, fault)
        self.metrics(metrics.DEPENDENCY_UP, name).set(not fault)

    def count_reservoir(self, reservoir: ReservoirStore) -> int:
        """Repair any evicted parts of the reservoir, and return how many stars it really holds."""
        healed = reservoir.heal()
        self.metrics(metrics.HEALED).inc(healed)
        if healed:
            logs.warning("reservoir_healed", windows=healed, hint="Redis is evicting keys: see its maxmemory-policy")
        stars = reservoir.size()
        self.metrics(metrics.RESERVOIR).set(stars)
        return stars

    def state_seen(self, state: RegistryState) -> None:
        self.metrics(metrics.MODEL_HELD).set(state.held)
        self.metrics.replace(metrics.SENSITIVITY, state.recall_of(state.current))
        if state.current:
            self.metrics(metrics.MODEL_PUBLISHED).set(state.published_at)
        if state.training_result:
            results = {result: float(result == state.training_result) for result in metrics.TRAINING_RESULTS}
            self.metrics.replace(metrics.TRAINING_RESULT, results)
            self.metrics(metrics.TRAINING_TIME).set(state.trained_at)
            self.metrics(metrics.TRAINING_SECONDS).set(state.training_seconds)

    def idle_seconds(self) -> float:
        return time.monotonic() - self._last_beat
