"""What the page shows, gathered batch by batch in bounded memory."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import msgspec
import numpy as np

from pcad_stream.formats.records import Alert, Score
from pcad_stream.formats.score_table import strangest_first
from pcad_stream.method.engine import Scored
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.model import Model
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve, detached
from pcad_stream.review.kinds import StarKinds
from pcad_stream.scoring.families import STRANGE
from pcad_stream.scoring.verdicts import Verdicts
from pcad_stream.settings import Alerting

MOST_STARS = 500
BINS_A_DECADE, DECADES = 4, 8
_LEAST_STARS, _EACH_CLUSTER, _BACKGROUND = 60, 8, 4000


class Candidate(NamedTuple):
    alert: Alert
    alerted: bool = True


@dataclass(frozen=True)
class _Leaders:
    """The strangest stars of one model: their verdicts but for the model, and whether each is too quiet to alert."""

    curves: list[Curve]  # With their `meta` as JSON, whose numbers may be too long for any other form.
    prepared: Prepared
    scored: Scored
    given_period: Array
    quiet: Array

    def followed_by(self, later: Self) -> Self:
        return type(self)(
            self.curves + later.curves,
            Prepared.join([self.prepared, later.prepared]),
            Scored.join([self.scored, later.scored]),
            np.append(self.given_period, later.given_period),
            np.append(self.quiet, later.quiet),
        )

    def best(self) -> Self:
        """Return those that the page may show, alerts first and then by p-value."""
        order = np.lexsort((self.scored.p_value, self.quiet))
        order = order[self.scored.cluster[order] >= 0]
        rows = order[(np.arange(len(order)) < _most_shown((~self.quiet).sum())) | _leads(self.scored.cluster[order])]
        curves = [self.curves[row] for row in rows.tolist()]
        return type(self)(
            curves, self.prepared.take(rows), self.scored.take(rows), self.given_period[rows], self.quiet[rows]
        )


@dataclass(kw_only=True)
class Gathered:
    """All of the findings that can be sent or stored, and merged with those of other stars."""

    histogram: Array = field(default_factory=lambda: np.zeros(BINS_A_DECADE * DECADES, int))
    background: Array = field(default_factory=lambda: np.empty((0, 3)))  # A random key, period and amplitude.
    alerts: int = 0
    corrected: int = 0
    corrections: list[Score] = field(default_factory=list)  # As many as the page holds.
    kinds: StarKinds = field(default_factory=StarKinds)
    leaders: dict[str, _Leaders] = field(default_factory=dict)  # By the model's version.

    @staticmethod
    def of(verdicts: Verdicts, rule: Alerting, rng: np.random.Generator) -> "Gathered":
        gathered = _population(verdicts, rng)
        gathered.add_corrections(verdicts.take(verdicts.corrected()).records())
        quiet = np.ones(len(verdicts.curves), bool)
        quiet[verdicts.alerting(rule)] = False
        gathered.alerts = int((~quiet).sum())
        best = _Leaders(
            list(verdicts.curves),
            Prepared.join([verdicts.prepared]),
            _undescribed(verdicts.scored),
            verdicts.given_period,
            quiet,
        ).best()
        gathered.leaders[verdicts.model.version] = replace(best, curves=list(map(_to_keep, best.curves)))
        return gathered

    def add_corrections(self, scores: Iterable[Score]) -> None:
        corrected = [score for score in scores if score.given_period is not None]
        self.merge(Gathered(corrected=len(corrected), corrections=corrected))

    def merge(self, later: "Gathered") -> None:
        self.histogram += later.histogram
        points = np.concatenate([self.background, later.background])
        self.background = points[np.argsort(points[:, 0])[:_BACKGROUND]]
        self.alerts += later.alerts
        self.kinds.merge(later.kinds)
        self.corrected += later.corrected
        self.corrections = strangest_first([*self.corrections, *later.corrections])[:MOST_STARS]
        for version, leaders in later.leaders.items():
            earlier = self.leaders.get(version)
            self.leaders[version] = earlier.followed_by(leaders).best() if earlier else leaders


@dataclass
class PageContents(Gathered):
    rule: Alerting
    models: dict[str, Model] = field(default_factory=dict)
    _rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def add_population(self, verdicts: Verdicts) -> None:
        """Count these stars in the population, without making them candidates."""
        self.models[verdicts.model.version] = verdicts.model
        self.merge(_population(verdicts, self._rng))

    def add(self, verdicts: Verdicts) -> None:
        self.models[verdicts.model.version] = verdicts.model
        self.merge(Gathered.of(verdicts, self.rule, self._rng))

    def candidates(self) -> list[Candidate]:
        """Return the strangest stars overall and those of each cluster, each with its alert."""
        stars: list[tuple[Candidate, bool]] = []
        rule = self.rule.model_copy(update={"alert_rate": max(self.rule.alert_rate, STRANGE)})
        for version, leaders in self.leaders.items():
            curves = [replace(curve, meta=msgspec.json.decode(curve.meta)) for curve in leaders.curves]
            verdicts = Verdicts(
                self.models[version], curves, leaders.prepared, _undescribed(leaders.scored), leaders.given_period
            )
            alerts = verdicts.alerts(list(range(len(leaders.curves))), [""] * len(leaders.curves), rule, "")
            stars += zip(map(Candidate, alerts, (~leaders.quiet).tolist()), _leads(leaders.scored.cluster), strict=True)
        stars.sort(key=lambda star: (not star[0].alerted, star[0].alert.p_value))
        most = _most_shown(self.alerts)
        return [star for place, (star, leads) in enumerate(stars) if place < most or leads]


def _to_keep(curve: Curve) -> Curve:
    return replace(detached(curve), meta=msgspec.json.encode(curve.meta))


def _most_shown(alerts: int) -> int:
    return max(_LEAST_STARS, min(alerts, MOST_STARS))


def _leads(clusters: Array) -> Array:
    """Return whether each star is among the first few of its cluster."""
    leads = np.zeros(len(clusters), bool)
    for cluster in np.unique(clusters):
        leads[np.flatnonzero(clusters == cluster)[:_EACH_CLUSTER]] = True
    return leads


def _population(verdicts: Verdicts, rng: np.random.Generator) -> Gathered:
    prepared, p_value, bins = verdicts.prepared, verdicts.scored.p_value, BINS_A_DECADE * DECADES
    steps = (-np.log10(p_value[prepared.usable]) * BINS_A_DECADE).astype(int).clip(0, bins - 1)
    points = np.column_stack([rng.random(len(prepared)), prepared.period, prepared.amplitude])
    background = points[np.isfinite(points).all(axis=1)]
    return Gathered(histogram=np.bincount(steps, minlength=bins), background=background, kinds=StarKinds.of(verdicts))


def strangest_alerts(alerts: Iterable[Alert]) -> tuple[list[Alert], int]:
    """Return as many of the strangest alerts as the page holds, and how many there were in all."""
    kept: list[Alert] = []
    count = 0
    for count, alert in enumerate(alerts, 1):
        kept.append(alert)
        if count % MOST_STARS == 0:
            kept = strangest_first(kept)[:MOST_STARS]
    return strangest_first(kept)[:MOST_STARS], count


def _undescribed(scored: Scored) -> Scored:
    """Return the scores without their descriptions, which are too large to keep. They are made again for the page."""
    return replace(scored, description=np.full(len(scored.p_value), None))
