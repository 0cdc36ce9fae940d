"""The one scoring path, shared by `rank`, `run`, the worker and the Python API."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from msgspec.structs import asdict

from pcad_stream.formats.measurements import Contrast, Described
from pcad_stream.formats.records import Alert, Departure, Explained, Points, Score
from pcad_stream.method.describe.description import Description, description_of
from pcad_stream.method.engine import FOLD_EVIDENCE, OnStep, Reasons, Scored
from pcad_stream.method.explain import explain, fold
from pcad_stream.method.fold.gridding import REASONS
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.model import Model
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.periods.hints import period_hints
from pcad_stream.method.points.curve import Curve, bands_of, points_and_magnitude
from pcad_stream.method.population.classes import StarTypes
from pcad_stream.reporting.contrasts import contrasts_in
from pcad_stream.reporting.description_record import record_of
from pcad_stream.scoring.families import STRANGE
from pcad_stream.settings import Alerting, Preparing

_LIKELY_CLASS = 0.6
_ALERT_POINTS = 500
EXPLAIN_ALL = Alerting.model_construct(alert_rate=2)  # Under this rule every scored star is given its reasons.
IF_STRANGE = Alerting.model_construct(alert_rate=STRANGE)  # Under this rule an ordinary star is given no reasons.


@dataclass(frozen=True)
class Verdicts:
    """A batch of curves with their scores, one row per curve. All of it is at the corrected periods."""

    model: Model
    curves: Sequence[Curve]
    prepared: Prepared
    scored: Scored
    given_period: Array  # (curves,), in days: the period that came with each curve, or NaN unless it was corrected.

    def take(self, rows: list[int]) -> "Verdicts":
        curves, picked = [self.curves[row] for row in rows], np.array(rows, int)
        prepared, scored = self.prepared.take(picked), self.scored.take(picked)
        return Verdicts(self.model, curves, prepared, scored, self.given_period[picked])

    @cached_property
    def star_types(self) -> StarTypes:
        return self.model.engine.star_types(self.prepared)

    def corrected(self) -> list[int]:
        """Return the rows whose periods were corrected."""
        return np.flatnonzero(np.isfinite(self.given_period)).tolist()

    def records(self) -> list[Score]:
        scored = self.scored
        columns = (scored.p_value, scored.shape_p_value, scored.global_score, scored.local_score, scored.cluster)
        columns += (scored.shift, scored.time_p_value, self.prepared.reason)  # type: ignore[assignment]
        records = []
        for curve, p_value, shape_p_value, global_score, local_score, cluster, shift, time_p_value, reason in zip(
            self.curves, *(column.tolist() for column in columns), strict=True
        ):
            record = unscored(curve, REASONS[reason], self.model.version)
            if not reason:
                record.status, record.cluster, record.shift = "scored", cluster, shift
                record.global_score, record.local_score = global_score, local_score
                record.p_value, record.shape_p_value = p_value, shape_p_value
                record.time_p_value = time_p_value if time_p_value > 0 else None
            records.append(record)
        for record, amplitude in zip(records, self.prepared.amplitude.tolist(), strict=True):
            record.amplitude = amplitude if 0 <= amplitude < np.inf else None
        for row in np.flatnonzero(np.isfinite(scored.twins)).tolist():
            records[row].twins = int(scored.twins[row])
        names, probabilities = self.star_types
        for row in np.flatnonzero(np.isfinite(probabilities)).tolist():
            records[row].star_type, records[row].star_type_probability = names[row], float(probabilities[row])
        for row in self.corrected():
            records[row].given_period = float(self.given_period[row])
        return records

    def records_with_reasons(self, rule: Alerting) -> list[Score]:
        """Return a record for each curve. Those that would alert under `rule` are `Explained`."""
        records, rows = self.records(), self.alerting(rule)
        for row, record in zip(rows, self.take(rows).explained(rule) if rows else (), strict=True):
            records[row] = record
        return records

    def alerting(self, rule: Alerting) -> list[int]:
        """Return the rows that would alert under `rule`."""
        return np.flatnonzero((self.scored.p_value < rule.alert_rate) | self.past_threshold(rule)).tolist()

    def past_threshold(self, rule: Alerting) -> Array:
        """Return a mask, (curves,), of those whose global or local score is below a threshold that `rule` sets."""
        fires = np.zeros(len(self.curves), bool)
        if rule.global_threshold is not None:
            fires |= self.scored.global_score < rule.global_threshold
        if rule.local_threshold is not None:
            fires |= self.scored.local_score < rule.local_threshold
        return fires

    def reasons(self, rule: Alerting) -> list[Reasons]:
        """Return why each curve alerts under `rule`. A curve that does not alert has an empty `why`."""
        scored = self.scored
        by_curve = self.model.engine.reasons(self.curves, scored) if self.curves else []
        by_curve = [
            reasons if p < rule.alert_rate else Reasons([]) for reasons, p in zip(by_curve, scored.p_value, strict=True)
        ]
        for kind, scores, threshold in (
            ("global_shape", scored.global_score, rule.global_threshold),
            ("local_shape", scored.local_score, rule.local_threshold),
        ):
            for reasons, value in zip(by_curve, scores, strict=True):
                if threshold is not None and value < threshold and kind not in reasons.why:
                    reasons.why.append(kind)
        return by_curve

    def alerts(
        self,
        rows: list[int],
        alert_ids: list[str],
        rule: Alerting,
        population: str,
        reasons: list[Reasons] | None = None,
    ) -> list[Alert]:
        """Build an alert for each of the `rows`. Pass the rows' `reasons` if they are known already."""
        if not rows:
            return []
        chosen = self.take(rows)
        reasons = reasons or chosen.reasons(rule)
        return [
            chosen._alert(row, record, reasons[row], alert_id=alert_ids[row], population=population)
            for row, record in enumerate(chosen.explained(rule, reasons))
        ]

    def description(self, row: int) -> Description:
        """Return the description of one star. Raises ValueError, with the cause, if it cannot be described."""
        return self.model.engine.describe(self.curves, self.scored, row)

    def contrasts(self, row: int, star: Described) -> list[Contrast]:
        """Return the measures in which a star is unusual for its kind."""
        if self.star_types.probabilities[row] < _LIKELY_CLASS:  # Its oddness may be only that of a wrong class.
            return []
        engine = self.model.engine
        ranges = engine.neighbours.ranges_missed_by(self.prepared.take(np.array([row])), self.star_types.names[row])
        if engine.credit:  # An amplitude depends on the band, and the reference model's are from another survey.
            ranges.pop("amplitude", None)
        return list(contrasts_in(star, ranges))

    def explained(self, rule: Alerting, reasons: list[Reasons] | None = None) -> list[Explained]:
        """Return a record for each curve, with its reasons and any hint that its period is wrong."""
        reasons = reasons or self.reasons(rule)
        # A longer fold hides anything that happens in time, so that would be no sign of a wrong period.
        rows = [
            row for row, star_reasons in enumerate(reasons) if star_reasons.why and star_reasons.why[0] in FOLD_EVIDENCE
        ]
        odd = self.take(rows)
        odd_hints = period_hints(self.model.engine, odd.curves, odd.prepared, odd.scored.p_value)
        hints = dict(zip(rows, odd_hints, strict=True))
        return [
            Explained(**asdict(record) | _fields_of(star_reasons), hint=hints.get(row))
            for row, (record, star_reasons) in enumerate(zip(self.records(), reasons, strict=True))
        ]

    def _alert(self, row: int, record: Explained, reasons: Reasons, **fields: Any) -> Alert:
        curve, scored = self.curves[row], self.scored
        explanation = explain(self.model, curve, self.prepared, scored, row)
        described = None
        with suppress(ValueError):  # Too few points for a description must not cost the alert.
            described = record_of(reasons.description or self.description(row), curve.time_scale)
        return Alert(
            **asdict(record),
            **fields,
            departures=[Departure(*(round(x, 4) for x in departure)) for departure in explanation.departures],
            snr=round(explanation.snr, 1),
            meta=curve.meta,
            curve=explanation.aligned.round(5).tolist(),
            centroid=self.model.centroids[scored.cluster[row]].astype(float).round(5).tolist(),
            points=points_of(curve, scored.shift[row]),
            change=described.change if described and record.changed_at is not None else None,
            description=described,
            contrasts=self.contrasts(row, described) if described else [],
        )


def judge(
    model: Model, curves: Sequence[Curve], prepared: Prepared | None = None, on_step: OnStep | None = None
) -> Verdicts:
    """Score curves, and correct their periods if the model does so. Pass `prepared` if they are prepared already."""
    if prepared is None:
        prepared = model.preparation.prepare(curves)
    folds = model.engine.examine(model.preparation.as_judged(curves), prepared, on_step)
    given_period = np.where(folds.prepared.period == prepared.period, np.nan, prepared.period)
    return Verdicts(model, folds.curves, folds.prepared, folds.scored, given_period)


def unknown_bands(model: Model, curves: Sequence[Curve]) -> list[list[str]]:
    """Return, for each curve, the bands that a joint model leaves out. The list is empty for any other model."""
    if not (model.preparation.joint and model.bands):
        return []
    if model.preparation.any_band:
        pairs = zip(curves, model.preparation.as_judged(curves), strict=True)
        return [sorted(set(bands_of(given)) - set(bands_of(judged))) for given, judged in pairs]
    return [[band for band in bands_of(curve) if band not in model.bands] for curve in curves]


def warm_up(model: Model) -> None:
    """Load or compile the inner loops that most batches run, so that the first does not wait for them."""
    time = np.linspace(0, 9, 80) ** 2
    # The star is folded at a wrong period, so that it is given the second looks too.
    band = model.bands[0] if model.bands else None
    star = Curve("", time=time, mag=np.sin(time) + np.sin(2.3 * time), period=1.7, band=band)
    judge(model, [star])
    record_of(description_of(star))


def overruled(preparing: Preparing, model: Model) -> str | None:
    """Return a warning if PCAD_JOINT or PCAD_CORRECT_PERIODS is set otherwise than the model has it, or else None."""
    if preparing.joint and not model.preparation.joint:
        return "the model judges one band at a time, as it was trained to; PCAD_JOINT takes effect in training"
    corrects = model.preparation.correct_periods
    if "correct_periods" not in preparing.model_fields_set or preparing.correct_periods == corrects:
        return None
    does = "corrects periods" if corrects else "corrects no period"
    return f"the model {does}, as it was trained to; PCAD_CORRECT_PERIODS takes effect in training"


def unscored(curve: Curve, reason: str | None, model_version: str | None) -> Score:
    """Return a record with the facts of the curve itself, and no scores."""
    n_points, magnitude = points_and_magnitude(curve)
    return Score(
        id=str(curve.id),
        status="unscored",
        reason=reason,
        model_version=model_version,
        band=curve.band,
        period=curve.period,
        period_source=curve.period_source,
        bands=None if curve.bands is None else bands_of(curve),
        ra=curve.ra,
        dec=curve.dec,
        n_points=n_points,
        magnitude=magnitude,
    )


def _fields_of(reasons: Reasons) -> dict[str, Any]:
    fields, star, second = reasons._asdict(), reasons.description, reasons.second_period
    del fields["description"]
    if star and second:
        fields["period_ratio"] = min(star.period.value, second) / max(star.period.value, second)
    return fields


def points_of(curve: Curve, shift: float) -> Points:
    """Return a curve's points as an alert has them: thinned, in order of phase, and moved by `shift` cycles."""
    phase, brightness, time, bands = fold(curve)
    phase = (phase + shift) % 1
    order = np.argsort(phase, kind="stable")
    kept = order[np.arange(_ALERT_POINTS) * len(order) // _ALERT_POINTS] if len(order) > _ALERT_POINTS else order
    unit: Literal["mag", "flux", "values"] = (
        "values" if curve.values is not None else "mag" if curve.mag is not None else "flux"
    )
    low, high = np.quantile(brightness, [0.1, 0.9])
    digits = 5 - int(np.floor(np.log10(high - low or np.ptp(brightness) or 1)))
    levels = [round(level, digits) for level in brightness[kept].tolist()]  # NumPy's rounding can overflow.
    times = None if time is None else time[kept].tolist()
    return Points(unit, phase[kept].round(5).tolist(), levels, times, None if bands is None else bands[kept].tolist())
