"""Counting what a committed batch held."""

from collections.abc import Sequence

import numpy as np

from pcad_stream import settings
from pcad_stream.daemon import metrics
from pcad_stream.daemon.dead_letters import DeadLetterTally
from pcad_stream.daemon.surge import Surge
from pcad_stream.formats.records import Alert, DeadLetter
from pcad_stream.method.evidence.strangeness import EVIDENCE
from pcad_stream.method.preparation.gridding import REASONS
from pcad_stream.scoring import Verdicts


class Tally:
    def __init__(self, record: metrics.Metrics, rule: settings.Alerting) -> None:
        self._record = record
        self._dead_letters = DeadLetterTally(record)
        share = min(max(10 * rule.alert_rate, 0.05), (1 + rule.alert_rate) / 2)
        self._storm = Surge(record, "alert_storm", share, hint="a bad night, or a bad model?")
        record(metrics.SUPPRESSED)
        record(metrics.CORRECTED)
        record(metrics.ALERT_RATE).set(rule.alert_rate)
        record.start_at_zero(metrics.CURVES, ("scored", "unscored", "dead_lettered"))
        record.start_at_zero(metrics.UNSCORED, filter(None, REASONS))
        record.start_at_zero(metrics.ALERTS, EVIDENCE)
        self._steps = [record(metrics.P_VALUES, f"{step:g}") for step in metrics.P_VALUE_STEPS]

    def tend(self) -> None:
        self._storm.check()
        self._dead_letters.surge.check()

    def count(self, verdicts: Verdicts, fired: int, alerts: Sequence[Alert], letters: Sequence[DeadLetter]) -> None:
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
        record(metrics.CORRECTED).inc(len(verdicts.corrected()))
        record(metrics.SUPPRESSED).inc(fired - len(alerts))
        self._storm.add(below[-1], fired)
        self._dead_letters.count(len(usable) + len(letters), letters)
