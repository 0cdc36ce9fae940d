"""Following a star's period as its nights come in. A period is a candidate until it has foretold later nights."""

from dataclasses import replace

import numpy as np

from pcad_stream.method.describe.shape import fold_at
from pcad_stream.method.periods.odds import PeriodTrial
from pcad_stream.method.periods.proposed import Proposed
from pcad_stream.method.periods.schedule import FIRST_NIGHTS, GROWTH
from pcad_stream.method.periods.search import search
from pcad_stream.method.points.curve import Curve, with_points
from pcad_stream.method.points.series import nights_of, series_of
from pcad_stream.method.quick_fold.folds import QuickFolds
from pcad_stream.method.quick_fold.search import ONE_HUMP, TWO_HUMPS

_FORETOLD = 4.0  # The log odds that the later nights must add. No trials are paid for, since the period came first.
_OVER_ALIASES = 2.0  # An alias foretells the nights as well as the period does, so the search must have chosen.
_SAME_PEAK = 0.5  # In cycles over the nights that proposed it.


def followed(
    before: Proposed | None, nights_searched: int, curve: Curve, period_range: tuple[float, float]
) -> Proposed | None:
    """Search all of a star's points, and return its candidate or confirmed period, or None.

    The times must be finite and in order. If many nights have come at once, or only older ones, the earlier nights are
    searched first. The rest can then confirm a period.
    """
    night = nights_of(curve.time)
    nights, earlier = night[-1] + 1, int((night[-1] + 1) / GROWTH)
    is_backfilled = before is not None and before.since >= curve.time[-1] and nights > nights_searched
    looks_back = earlier >= FIRST_NIGHTS and (earlier >= GROWTH * nights_searched or is_backfilled)
    if looks_back and not (before and before.is_confirmed):
        first = with_points(curve, np.flatnonzero(night < earlier))
        before = _after_a_search(None if is_backfilled else before, first, period_range)
    return _after_a_search(before, curve, period_range)


def _after_a_search(before: Proposed | None, curve: Curve, period_range: tuple[float, float]) -> Proposed | None:
    found, last = search(curve, period_range), float(curve.time[-1])
    if not (found.period and found.period_error and found.odds and found.hump):
        return None
    now = Proposed(found.period, found.period_error, found.odds, found.hump, last)
    if before is None or not _is_same(before, now, before.since - curve.time[0]):
        return now
    now = replace(now, since=before.since, confirmed_at=before.confirmed_at)
    has_alias = any(not rival.is_factor and rival.lead < _OVER_ALIASES for rival in found.rivals)
    if not now.is_confirmed and not has_alias and _foretold(curve, now) > _FORETOLD:
        return replace(now, confirmed_at=last)
    return now


def _is_same(before: Proposed, now: Proposed, span: float) -> bool:
    """Return whether two searches found one period.

    A binary's hump may come to be seen as its whole orbit, or the reverse.
    """
    return bool((np.abs(before.hump * np.array([0.5, 1, 2]) - now.hump) * max(span, 1) < _SAME_PEAK).any())


def _foretold(curve: Curve, proposed: Proposed) -> float:
    """Return the log odds that the later points follow the earlier points' fold, against their red noise."""
    try:
        earlier = with_points(curve, np.flatnonzero(curve.time <= proposed.since))
        return _odds(curve, proposed) - _odds(earlier, proposed)
    except ValueError:  # The earlier points have been withdrawn or forgotten.
        return 0.0


def _odds(curve: Curve, proposed: Proposed) -> float:
    folds, is_one_hump = QuickFolds(series_of(curve)), proposed.hump * proposed.period < 1.5
    quick = folds.fit(proposed.hump, ONE_HUMP) if is_one_hump else folds.fit(proposed.hump / 2, TWO_HUMPS)
    quick = folds.fit(folds.peak_near(quick, 0.15), quick.cycle)
    return PeriodTrial(folds, quick, fold_at(folds.series, 1 / proposed.period)).with_nights_averaged().odds
