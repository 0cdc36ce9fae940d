"""Whether a period earns its place. All odds here are natural logs, and are before the cost of the periods tried.

A fold must beat red noise. It must also beat a fold at a fraction of the day, which the atmosphere gives to any star,
and it must show outside the star's most extreme episode.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pcad_stream.method.describe.fit import Fit
from pcad_stream.method.describe.shape import fold_at, without_period, without_wander
from pcad_stream.method.points.series import averaged
from pcad_stream.method.quick_fold.folds import QuickFit, QuickFolds
from pcad_stream.method.time_order.periodogram import SIDEREAL_DAY, SOLAR_DAY

_STRETCHES = 20  # In a cycle. The points of a deep night are averaged over each, since they share much of their noise.
_DEEP = 4.5  # Nights are deep if that leaves one point in so many.
# A description knows less of the usual shapes than a quick fold does, which costs it dearly with few points or narrow
# eclipses. So it is credited with the quick fold's lead against the same noise, beyond the first and up to the second.
_USUAL_LEAD, _MOST_LEAD = 2.6, 10.5
_OVER_A_DAY = 2.5
_NEAR_A_DAY, _MOST_A_DAY = 0.15, 6  # In cycles a day.
_EPISODE = 0.2  # As a share of the points.
_OUTSIDE_IT = 4.0
_ENOUGH_TO_SPARE = 40  # With fewer points, even a true period may not show without them.
_IGNORED = 1e4  # A variance that leaves a point no say.


@dataclass(frozen=True)
class PeriodTrial:
    """One period of one star, with its quick fold and its description's plain fold."""

    folds: QuickFolds
    quick: QuickFit
    fold: Fit  # This is the description's plain fold, of the whole cycle.

    def with_nights_averaged(self) -> Self:
        """Return the same trial with the points of any deep nights averaged."""
        series = averaged(self.folds.series, 1 / (_STRETCHES * self.fold.frequency))
        if _DEEP * len(series.time) > len(self.folds.series.time) or len(series.time) < len(series.medians) + 4:
            return self
        folds = QuickFolds(series)
        return type(self)(
            folds, folds.fit(self.quick.frequency, self.quick.cycle), fold_at(series, self.fold.frequency)
        )

    @cached_property
    def odds(self) -> float:
        """The log odds for this period, against no period."""
        quick, red = self.quick.evidence - self.folds.constant, without_period(self.fold)
        lead = quick - (self.fold.evidence - without_wander(red).evidence)
        return float(min(quick, self.fold.evidence - red.evidence + np.clip(lead - _USUAL_LEAD, 0, _MOST_LEAD)))

    @property
    def keeps_to_the_day(self) -> bool:
        series, daily = self.folds.series, round(self.quick.hump)
        is_near = 1 <= daily <= _MOST_A_DAY and abs(self.quick.hump - daily) < _NEAR_A_DAY
        if not (is_near and series.has_days and len(series.dusks) > 2):
            return False
        by_day = max(fold_at(series, daily * day).evidence for day in (SIDEREAL_DAY, SOLAR_DAY))
        return self.fold.evidence - by_day < _OVER_A_DAY

    @property
    def is_one_episode(self) -> bool:
        """Whether the period shows only in one dimming or outburst, which fits any period that keeps other points out
        of its phase.
        """
        series, points = self.folds.series, self.folds.series.points
        if len(points.time) < _ENOUGH_TO_SPARE:
            return False
        extreme = np.abs(np.convolve(points.level, np.ones(3), "same")).argmax()
        is_within = np.abs(np.arange(len(points.time)) - extreme) < _EPISODE * len(points.time) / 2
        rest = points._replace(level=points.level * ~is_within, variance=np.where(is_within, _IGNORED, points.variance))
        if not rest.level.any():
            return True
        folds = QuickFolds(replace(series, points=rest))
        return folds.fit(self.quick.frequency, self.quick.cycle).evidence - folds.constant < _OUTSIDE_IT
