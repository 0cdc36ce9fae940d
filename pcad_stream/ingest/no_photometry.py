"""Being loud about a feed whose alerts match the catalogue, and yet give no photometry."""

from collections import Counter, deque
from collections.abc import Iterable

from pcad_stream.daemon import logs, metrics

_WINDOW, _LEAST = 200, 10  # In alerts and not in seconds, since a broker's filter may pass only a few an hour.


class NoPhotometryMonitor:
    def __init__(self, record: metrics.Metrics) -> None:
        self._gauge = record(metrics.SURGE, "no_photometry")
        self._causes: deque[str] = deque(maxlen=_WINDOW)
        self._is_on = False

    def add(self, causes: Iterable[str]) -> None:
        """One for each matched alert, and empty for one with photometry."""
        self._causes.extend(causes)
        barren = Counter(filter(None, self._causes))
        is_on = barren.total() >= _LEAST and 2 * barren.total() > len(self._causes)
        if is_on and not self._is_on:
            [(cause, _)] = barren.most_common(1)
            logs.error("no_photometry", count=barren.total(), of=len(self._causes), commonest_cause=cause)
        elif self._is_on and not is_on:
            logs.info("no_photometry_ended")
        self._is_on = is_on
        self._gauge.set(is_on)
