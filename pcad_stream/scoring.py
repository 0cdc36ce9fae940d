"""The one scoring path, shared by `rank`, `run`, the worker and the Python API."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from pcad_stream.formats.records import Alert, Departure, Points, Score
from pcad_stream.method.curve import Curve
from pcad_stream.method.explain import explain, fold, period_hints
from pcad_stream.method.model import Model
from pcad_stream.method.preparation.gridding import REASONS
from pcad_stream.method.preparation.prepare import Prepared, prepare_curves
from pcad_stream.method.score import Scored, score
from pcad_stream.settings import Alerting

_ALERT_POINTS = 500


@dataclass(frozen=True)
class Verdicts:
    model: Model
    curves: Sequence[Curve]
    prepared: Prepared
    scored: Scored

    def take(self, rows: list[int]) -> "Verdicts":
        curves, picked = [self.curves[row] for row in rows], np.array(rows, int)
        return Verdicts(self.model, curves, self.prepared.take(picked), self.scored.take(picked))

    def records(self) -> list[Score]:
        scored = self.scored
        columns = (scored.p_value, scored.global_score, scored.local_score, scored.cluster, scored.shift)
        records = []
        for curve, reason, p_value, global_score, local_score, cluster, shift in zip(
            self.curves, self.prepared.reason.tolist(), *(column.tolist() for column in columns), strict=True
        ):
            record = unscored(curve, REASONS[reason], self.model.version)
            if not reason:
                record.status, record.cluster, record.shift = "scored", cluster, shift
                record.p_value, record.global_score, record.local_score = p_value, global_score, local_score
            records.append(record)
        return records

    def alerting(self, rule: Alerting) -> list[int]:
        fires = self.scored.p_value < rule.alert_rate
        if rule.global_threshold is not None:
            fires |= self.scored.global_score < rule.global_threshold
        if rule.local_threshold is not None:
            fires |= self.scored.local_score < rule.local_threshold
        return np.flatnonzero(fires).tolist()

    def alerts(self, rows: list[int], alert_ids: list[str], rule: Alerting, population: str) -> list[Alert]:
        if not rows:
            return []
        chosen = self.take(rows)
        hints = period_hints(self.model, chosen.curves, chosen.prepared, chosen.scored.p_value)
        return [
            chosen._alert(row, record, rule, alert_id=alert_id, population=population, hint=hint)
            for row, (record, alert_id, hint) in enumerate(zip(chosen.records(), alert_ids, hints, strict=True))
        ]

    def _alert(self, row: int, record: Score, rule: Alerting, **fields: Any) -> Alert:
        curve, scored = self.curves[row], self.scored
        explanation = explain(self.model, curve, self.prepared, scored, row)
        why = explanation.why if scored.p_value[row] < rule.alert_rate else []
        for kind, value, threshold in (
            ("global_shape", scored.global_score[row], rule.global_threshold),
            ("local_shape", scored.local_score[row], rule.local_threshold),
        ):
            if threshold is not None and value < threshold and kind not in why:
                why.append(kind)
        return Alert(
            **{name: getattr(record, name) for name in Score.__struct_fields__},
            **fields,
            why=why,
            departures=[Departure(*(round(x, 4) for x in departure)) for departure in explanation.departures],
            snr=round(explanation.snr, 1),
            amplitude=explanation.amplitude,
            ra=curve.ra,
            dec=curve.dec,
            meta=curve.meta,
            curve=explanation.aligned.round(5).tolist(),
            centroid=self.model.centroids[scored.cluster[row]].astype(float).round(5).tolist(),
            points=_points(curve, scored.shift[row]),
        )


def judge(model: Model, curves: Sequence[Curve], prepared: Prepared | None = None) -> Verdicts:
    if prepared is None:
        prepared = prepare_curves(curves, model.preparation)
    return Verdicts(model, curves, prepared, score(model, prepared))


def warm_up(model: Model) -> None:
    """Load or compile every inner loop now, so that the first real batch does not wait for it."""
    judge(model, [Curve("", values=np.arange(64.0))])


def unscored(curve: Curve, reason: str | None, model_version: str | None) -> Score:
    return Score(
        id=str(curve.id),
        status="unscored",
        reason=reason,
        model_version=model_version,
        band=curve.band,
        period=curve.period,
        period_source=curve.period_source,
    )


def _points(curve: Curve, shift: float) -> Points:
    phase, brightness = fold(curve)
    phase = (phase + shift) % 1
    order = np.argsort(phase)
    kept = order[np.arange(_ALERT_POINTS) * len(order) // _ALERT_POINTS] if len(order) > _ALERT_POINTS else order
    unit: Literal["mag", "flux", "values"] = (
        "values" if curve.values is not None else "mag" if curve.mag is not None else "flux"
    )
    digits = 5 - int(np.floor(np.log10(np.ptp(brightness))))
    return Points(unit, phase[kept].round(5).tolist(), brightness[kept].round(digits).tolist())
