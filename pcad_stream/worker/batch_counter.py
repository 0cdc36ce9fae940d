"""Counting what a committed batch held."""

from collections.abc import Mapping, Sequence

import numpy as np

from pcad_stream import settings
from pcad_stream.daemon import logs, metrics
from pcad_stream.daemon.dead_letters import DeadLetterCounter
from pcad_stream.formats.records import LIKE_MARKED, DeadLetter
from pcad_stream.method.engine import EVIDENCE, STEPS
from pcad_stream.method.fold.gridding import REASONS
from pcad_stream.method.model import Model
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.cleaning import REPEATED, SENTINEL
from pcad_stream.method.points.curve import Curve
from pcad_stream.scoring.verdicts import Verdicts, unknown_bands
from pcad_stream.worker.alerter import Alerted
from pcad_stream.worker.recent import RecentStars

_DROPPED = {SENTINEL: "sentinel", REPEATED: "repeated"}


class BatchCounter:
    def __init__(self, record: metrics.Metrics, rule: settings.Alerting) -> None:
        self._record = record
        self._dead_letters = DeadLetterCounter(record)
        self._scored = RecentStars()
        self._has_warned_of: str | None = None  # A model's version.
        record(metrics.HELD_BACK)
        record(metrics.SUPPRESSED)
        record(metrics.CORRECTED)
        record(metrics.LEFT_OUT)
        record(metrics.OVER_LIKE_RATE)
        record(metrics.ALERT_RATE).set(rule.alert_rate)
        record.start_at_zero(metrics.CURVES, ("scored", "unscored", "dead_lettered"))
        record.start_at_zero(metrics.UNSCORED, filter(None, REASONS))
        record.start_at_zero(metrics.ALERTS, (*EVIDENCE, LIKE_MARKED))
        record.start_at_zero(metrics.DROPPED, _DROPPED.values())
        record.start_at_zero(metrics.LOOKS, STEPS)
        self._steps = [record(metrics.P_VALUES, f"{step:g}") for step in metrics.P_VALUE_STEPS]

    def tend(self) -> None:
        self._dead_letters.surge.check()

    def count(self, verdicts: Verdicts, keys: Array, alerted: Alerted, letters: Sequence[DeadLetter]) -> None:
        record = self._record
        self._count_stars(verdicts, keys)
        for reason, count in zip(REASONS, np.bincount(verdicts.prepared.reason).tolist(), strict=False):
            record(metrics.CURVES, "unscored" if reason else "scored").inc(count)
            if reason:
                record(metrics.UNSCORED, reason).inc(count)
        for alert in alerted.alerts:
            record(metrics.ALERTS, alert.why[0]).inc()
        record(metrics.CURVES, "dead_lettered").inc(len(letters))
        record(metrics.CORRECTED).inc(len(verdicts.corrected()))
        record(metrics.SUPPRESSED).inc(alerted.suppressed)
        record(metrics.OVER_LIKE_RATE).inc(len(alerted.choice.interest) - len(alerted.choice.chosen))
        record(metrics.HELD_BACK).inc(len(alerted.held_back))
        self._dead_letters.count(len(keys) + len(letters), letters)

    def count_left_out(self, curves: Sequence[Curve], model: Model, dropped: Mapping[str, int]) -> None:
        """Count the bands that the model does not know, and the points that were `dropped`, which is by cause."""
        for cause, label in _DROPPED.items():
            self._record(metrics.DROPPED, label).inc(dropped.get(cause, 0))
        if left_out := list(filter(None, unknown_bands(model, curves))):
            self._record(metrics.LEFT_OUT).inc(len(left_out))
            if self._has_warned_of != model.version:
                self._has_warned_of = model.version
                logs.warning(
                    "band_left_out", bands=left_out[0], hint="a model learns a band once 30 of its stars have it"
                )

    def _count_stars(self, verdicts: Verdicts, keys: Array) -> None:
        """Count the p-values and clusters by which drift is judged.

        A star that comes often counts once, as in calibration.
        """
        usable = np.flatnonzero(verdicts.prepared.usable)
        rows = usable[self._scored.new_among(keys[usable])]
        self._scored.remember(keys[rows])
        below = np.searchsorted(np.sort(verdicts.scored.p_value[rows]), metrics.P_VALUE_STEPS)
        for series, count in zip(self._steps, below.tolist(), strict=True):
            series.inc(count)
        for cluster, count in enumerate(np.bincount(verdicts.scored.cluster[rows]).tolist()):
            self._record(metrics.CLUSTER_CURVES, str(cluster)).inc(count)
