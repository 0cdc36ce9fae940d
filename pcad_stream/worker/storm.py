"""Noticing that far too many stars alert, and letting only the strangest through meanwhile."""

from typing import NamedTuple

import numpy as np

from pcad_stream.daemon import metrics
from pcad_stream.daemon.surge import Surge
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.worker.recent import RecentStars

_RATES_ALLOWED = 2  # In a storm, this many times the set rate gets through,
_MOST_SAVED = 10.0  # and this many more alerts that were not needed earlier.


class Weather(NamedTuple):
    """What one batch does to the storm. It counts only once the batch is delivered."""

    stars: int
    alerting: Array  # The keys of stars that alert for the first time lately.
    is_stormy: bool  # Whether more stars alert than a storm lets through.
    held: list[int]  # Of the alerts that were weighed.
    saved: float


class Storm:
    def __init__(self, record: metrics.Metrics, alert_rate: float, holds: bool) -> None:
        share = min(max(10 * alert_rate, 0.05), (1 + alert_rate) / 2)
        self.surge = Surge(record, "alert_storm", share, hint="a bad night, or a bad model?")
        self._rate, self._holds = alert_rate, holds
        self._alerted = RecentStars()
        self._saved = _MOST_SAVED

    def clear(self) -> None:
        """Forget the recent alerts, so that a new model is judged afresh."""
        self.surge.clear()
        self._alerted.clear()

    def weigh(self, stars: int, keys: Array, p_values: Array) -> Weather:
        """Decide which of a batch's alerts a storm holds back.

        `stars` is how many distinct stars were scored. `keys` and `p_values` are of each alert that the cooldown let
        through.
        """
        alerting = keys[self._alerted.new_among(keys)]
        allowed = self._saved + _RATES_ALLOWED * self._rate * stars
        excess: list[int] = []
        if len(keys) and self.surge.is_on_with(stars, len(alerting)):
            excess = np.argsort(p_values, kind="stable")[int(allowed) :].tolist()
            allowed -= len(keys) - len(excess)
        return Weather(stars, alerting, bool(excess), excess if self._holds else [], min(allowed, _MOST_SAVED))

    def record(self, weather: Weather) -> None:
        self.surge.add(weather.stars, len(weather.alerting))
        self._alerted.remember(weather.alerting)
        self._saved = weather.saved
