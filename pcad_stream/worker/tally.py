"""Counting what a committed batch held."""

from collections.abc import Sequence

import numpy as np

from pcad_stream import logs, metrics, settings
from pcad_stream.formats.curve_message import CAUSES
from pcad_stream.formats.records import Alert, DeadLetter
from pcad_stream.method.gridding import REASONS
from pcad_stream.method.strangeness import EVIDENCE
from pcad_stream.scoring import Verdicts


class DeadLetterTally:
    def __init__(self, record: metrics.Metrics) -> None:
        self._record = record
        record.start_at_zero(metrics.DEAD_LETTERS, CAUSES)

    def count(self, letters: Sequence[DeadLetter]) -> None:
        for letter in letters:
            self._record(metrics.DEAD_LETTERS, letter.cause).inc()
        if letters:
            first = letters[0]
            logs.warning("dead_letters", count=len(letters), first_cause=first.detail, topic=first.source.topic)


class Tally:
    def __init__(self, record: metrics.Metrics, rule: settings.Alerting) -> None:
        self._record = record
        self._dead_letters = DeadLetterTally(record)
        record(metrics.ALERT_RATE).set(rule.alert_rate)
        record.start_at_zero(metrics.CURVES, ("scored", "unscored", "dead_lettered"))
        record.start_at_zero(metrics.UNSCORED, filter(None, REASONS))
        record.start_at_zero(metrics.ALERTS, EVIDENCE)
        self._steps = [record(metrics.P_VALUES, f"{step:g}") for step in metrics.P_VALUE_STEPS]

    def count(self, verdicts: Verdicts, alerts: Sequence[Alert], letters: Sequence[DeadLetter]) -> None:
        record, usable = self._record, verdicts.prepared.usable
        below = np.searchsorted(np.sort(verdicts.scored.p_value[usable]), metrics.P_VALUE_STEPS).tolist()
        for series, count in zip(self._steps, below, strict=True):
            series.inc(count)
        for cluster, count in enumerate(np.bincount(verdicts.scored.cluster[usable]).tolist()):
            record(metrics.CLUSTER_CURVES, str(cluster)).inc(count)
        for reason, count in zip(REASONS, np.bincount(verdicts.prepared.reason).tolist(), strict=False):
            record(metrics.CURVES, "unscored" if reason else "scored").inc(count)
            if reason:
                record(metrics.UNSCORED, reason).inc(count)
        for alert in alerts:
            record(metrics.ALERTS, alert.why[0]).inc()
        record(metrics.CURVES, "dead_lettered").inc(len(letters))
        self._dead_letters.count(letters)
