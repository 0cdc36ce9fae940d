"""What the page shows, gathered batch by batch in bounded memory."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pcad_stream.formats.records import Alert, Score
from pcad_stream.formats.score_table import strangest_first
from pcad_stream.method.arrays import Array
from pcad_stream.method.curve import detached
from pcad_stream.method.model import Model
from pcad_stream.method.preparation.prepare import Prepared
from pcad_stream.scoring import Verdicts
from pcad_stream.settings import Alerting

MOST_STARS = 500
BINS_A_DECADE, DECADES = 4, 8
_LEAST_STARS, _EACH_CLUSTER, _BACKGROUND = 60, 8, 4000
EXPLAIN_ALL = Alerting.model_construct(alert_rate=2)


class _Leader(NamedTuple):
    quiet: bool
    p_value: float
    verdicts: Verdicts
    row: int

    def order(self) -> tuple[bool, float]:
        return self.quiet, self.p_value

    def alone(self) -> "_Leader":
        """The same star, no longer keeping the rest of its batch alive."""
        if len(self.verdicts.curves) == 1:
            return self
        verdicts = self.verdicts.take([self.row])
        return self._replace(verdicts=replace(verdicts, curves=[detached(verdicts.curves[0])]), row=0)


@dataclass
class Findings:
    rule: Alerting
    models: dict[str, Model] = field(default_factory=dict)
    histogram: Array = field(default_factory=lambda: np.zeros(BINS_A_DECADE * DECADES, int))
    background: Array = field(default_factory=lambda: np.empty((0, 3)))  # A random key, period and amplitude.
    alerts: int = 0
    corrected: int = 0
    corrections: list[Score] = field(default_factory=list)  # As many as the page holds.
    _leaders: dict[tuple[str, int], list[_Leader]] = field(default_factory=lambda: defaultdict(list))
    _rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def add_population(self, model: Model, prepared: Prepared, p_value: Array) -> None:
        self.models[model.version] = model
        steps = (-np.log10(p_value[prepared.usable]) * BINS_A_DECADE).astype(int).clip(0, len(self.histogram) - 1)
        self.histogram += np.bincount(steps, minlength=len(self.histogram))
        points = np.column_stack([self._rng.random(len(prepared)), prepared.period, prepared.amplitude])
        points = np.concatenate([self.background, points[np.isfinite(points).all(axis=1)]])
        self.background = points[np.argsort(points[:, 0])[:_BACKGROUND]]

    def add_corrections(self, scores: Iterable[Score]) -> None:
        corrected = [score for score in scores if score.given_period is not None]
        self.corrected += len(corrected)
        self.corrections = strangest_first([*self.corrections, *corrected])[:MOST_STARS]

    def add(self, verdicts: Verdicts) -> None:
        scored, firing = verdicts.scored, set(verdicts.alerting(self.rule))
        self.add_population(verdicts.model, verdicts.prepared, scored.p_value)
        self.alerts += len(firing)
        self.add_corrections(verdicts.take(verdicts.corrected()).records())
        for cluster in range(len(verdicts.model.weights)):
            members = np.flatnonzero(scored.cluster == cluster)
            ranked = members[np.argsort(scored.p_value[members])].tolist()
            rows = [row for place, row in enumerate(ranked) if place < _LEAST_STARS or row in firing]
            leaders = self._leaders[verdicts.model.version, cluster]
            leaders += [_Leader(row not in firing, scored.p_value[row], verdicts, row) for row in rows]
            leaders.sort(key=_Leader.order)
            alerting = sum(not leader.quiet for leader in leaders)
            del leaders[max(_LEAST_STARS, min(alerting, MOST_STARS)) :]
            leaders[:] = [leader.alone() for leader in leaders]

    def candidates(self) -> list[tuple[Alert, bool]]:
        """The strangest overall and of each cluster, explained, and whether each would alert."""
        placed = [(leader, place) for leaders in self._leaders.values() for place, leader in enumerate(leaders)]
        placed.sort(key=lambda star: star[0].order())
        overall = max(_LEAST_STARS, min(self.alerts, MOST_STARS))
        chosen = [leader for n, (leader, place) in enumerate(placed) if n < overall or place < _EACH_CLUSTER]
        return [(leader.verdicts.alerts([0], [""], EXPLAIN_ALL, "")[0], not leader.quiet) for leader in chosen]


def strangest_alerts(alerts: Iterable[Alert]) -> tuple[list[Alert], int]:
    """As many as the page holds, and how many there were."""
    kept: list[Alert] = []
    count = 0
    for count, alert in enumerate(alerts, 1):
        kept.append(alert)
        if count % MOST_STARS == 0:
            kept = strangest_first(kept)[:MOST_STARS]
    return strangest_first(kept)[:MOST_STARS], count
