"""What the page shows, gathered batch by batch in bounded memory."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pcad_stream.formats.records import Alert
from pcad_stream.formats.score_table import strangest_first
from pcad_stream.method.arrays import Array
from pcad_stream.method.curve import ARRAY_FIELDS, Curve
from pcad_stream.method.model import Model
from pcad_stream.method.prepare import Prepared
from pcad_stream.scoring import Verdicts, judge
from pcad_stream.settings import Alerting

MOST_STARS = 500
BINS_A_DECADE, DECADES = 4, 8
_LEAST_STARS, _EACH_CLUSTER, _BACKGROUND = 60, 8, 4000


@dataclass
class Findings:
    rule: Alerting
    models: dict[str, Model] = field(default_factory=dict)
    histogram: Array = field(default_factory=lambda: np.zeros(BINS_A_DECADE * DECADES, int))
    background: Array = field(default_factory=lambda: np.empty((0, 3)))  # A random key, period and amplitude.
    alerts: int = 0
    _leaders: dict[tuple[str, int], list[tuple[float, bool, Curve]]] = field(default_factory=lambda: defaultdict(list))
    _rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def add_population(self, model: Model, prepared: Prepared, p_value: Array) -> None:
        self.models[model.version] = model
        steps = (-np.log10(p_value[prepared.usable]) * BINS_A_DECADE).astype(int).clip(0, len(self.histogram) - 1)
        self.histogram += np.bincount(steps, minlength=len(self.histogram))
        amplitude = prepared.rms * np.sqrt(prepared.shapes.shape[1]) * np.ptp(prepared.shapes, axis=1)
        points = np.column_stack([self._rng.random(len(prepared)), prepared.period, amplitude])
        points = np.concatenate([self.background, points[np.isfinite(points).all(axis=1)]])
        self.background = points[np.argsort(points[:, 0])[:_BACKGROUND]]

    def add(self, verdicts: Verdicts) -> None:
        scored, firing = verdicts.scored, set(verdicts.alerting(self.rule))
        self.add_population(verdicts.model, verdicts.prepared, scored.p_value)
        self.alerts += len(firing)
        for cluster in range(len(verdicts.model.weights)):
            rows = np.flatnonzero(scored.cluster == cluster)
            rows = rows[np.argsort(scored.p_value[rows])].tolist()
            leaders = self._leaders[verdicts.model.version, cluster]
            leaders += [
                (scored.p_value[row], row in firing, _detached(verdicts.curves[row]))
                for place, row in enumerate(rows)
                if place < _LEAST_STARS or row in firing
            ]
            leaders.sort(key=lambda leader: (not leader[1], leader[0]))
            del leaders[max(_LEAST_STARS, min(sum(fires for _, fires, _ in leaders), MOST_STARS)) :]

    def candidates(self) -> list[tuple[Alert, bool]]:
        """The strangest overall and of each cluster, explained, and whether each would alert."""
        ranked = sorted(
            (
                (not fires, p, place, version, curve)
                for (version, _), stars in self._leaders.items()
                for place, (p, fires, curve) in enumerate(stars)
            ),
            key=lambda star: star[:2],
        )
        overall = max(_LEAST_STARS, min(self.alerts, MOST_STARS))
        chosen = [star for n, star in enumerate(ranked) if n < overall or star[2] < _EACH_CLUSTER]
        found = []
        for version, count in Counter(star[3] for star in chosen).items():
            stars = [star for star in chosen if star[3] == version]
            verdicts = judge(self.models[version], [star[4] for star in stars])
            alerts = verdicts.alerts(list(range(count)), [""] * count, Alerting.model_construct(alert_rate=2), "")
            found += [(alert, not star[0]) for alert, star in zip(alerts, stars, strict=True)]
        return found


def strangest_alerts(alerts: Iterable[Alert]) -> tuple[list[Alert], int]:
    """As many as the page holds, and how many there were."""
    kept: list[Alert] = []
    count = 0
    for count, alert in enumerate(alerts, 1):
        kept.append(alert)
        if count % MOST_STARS == 0:
            kept = strangest_first(kept)[:MOST_STARS]
    return strangest_first(kept)[:MOST_STARS], count


def _detached(curve: Curve) -> Curve:
    """A curve's arrays may be views that would keep a whole file's batch alive."""
    copies: dict[str, Any] = {name: np.array(a) for name in ARRAY_FIELDS if (a := getattr(curve, name)) is not None}
    return replace(curve, **copies)
