"""Reporting a feed whose alerts match the catalogue, and yet give no photometry."""

from collections import Counter, deque
from collections.abc import Iterable

from pcad_stream.daemon import logs, metrics

_WINDOW, _LEAST = 200, 10  # These count alerts, not seconds, since a broker may pass only a few an hour.


class NoPhotometryMonitor:
    """Sets a gauge and logs an error when most of the recent matched alerts have no photometry."""

    def __init__(self, record: metrics.Metrics) -> None:
        self._gauge = record(metrics.SURGE, "no_photometry")
        self._causes: deque[str] = deque(maxlen=_WINDOW)
        self._is_on = False

    def add(self, causes: Iterable[str]) -> None:
        """Record, for each matched alert, why it has no photometry. The cause is empty for an alert that has some."""
        self._causes.extend(causes)
        cause_counts = Counter(filter(None, self._causes))
        is_on = cause_counts.total() >= _LEAST and 2 * cause_counts.total() > len(self._causes)
        if is_on and not self._is_on:
            [(cause, _)] = cause_counts.most_common(1)
            logs.error("no_photometry", count=cause_counts.total(), of=len(self._causes), commonest_cause=cause)
        elif self._is_on and not is_on:
            logs.info("no_photometry_ended")
        self._is_on = is_on
        self._gauge.set(is_on)
