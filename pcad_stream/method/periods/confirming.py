"""Following a star's period as its nights come in. A period is a candidate until it has foretold later nights."""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.describe.shape import fold_at
from pcad_stream.method.periods.odds import Trial
from pcad_stream.method.periods.search import Searched, search
from pcad_stream.method.points.curve import Curve, with_points
from pcad_stream.method.points.series import series_of
from pcad_stream.method.quick_fold.folds import QuickFolds
from pcad_stream.method.quick_fold.search import ONE_HUMP, TWO_HUMPS

_FORETOLD = 4.0  # The log odds that the later nights must add. No trials are paid for, since the period came first.
_OVER_ALIASES = 2.0  # An alias foretells the nights as well as the period does, so the search must have chosen.
_SAME_PEAK = 0.5  # In cycles over the nights that proposed it.


class Proposed(NamedTuple):
    """A period that a search has found."""

    period: float  # Like the next, in days, as last refined.
    period_error: float
    odds: float  # As in `Searched`, like the next.
    hump: float
    since: float  # The time of the last point from which it was first found.
    is_confirmed: bool


def followed(
    before: Proposed | None, curve: Curve, period_range: tuple[float, float]
) -> tuple[Proposed | None, Searched]:
    """What holds after another search, of all the star's points; and what that search found."""
    found = search(curve, period_range)
    if not (found.period and found.period_error and found.odds and found.hump):
        return None, found
    now = Proposed(found.period, found.period_error, found.odds, found.hump, float(np.nanmax(curve.time)), False)
    if before is None or not _is_same(before, now, before.since - np.nanmin(curve.time)):
        return now, found
    has_alias = any(not rival.is_factor and rival.lead < _OVER_ALIASES for rival in found.rivals)
    is_confirmed = before.is_confirmed or (not has_alias and _foretold(curve, now, before.since) > _FORETOLD)
    return now._replace(since=before.since, is_confirmed=is_confirmed), found


def _is_same(before: Proposed, now: Proposed, span: float) -> bool:
    """A binary's hump may come to be seen as its whole orbit, or the other way."""
    return bool((np.abs(before.hump * np.array([0.5, 1, 2]) - now.hump) * max(span, 1) < _SAME_PEAK).any())


def _foretold(curve: Curve, proposed: Proposed, since: float) -> float:
    """How much likelier the later points are by the earlier ones' fold than by their red noise, as a log."""
    try:
        return _odds(curve, proposed) - _odds(with_points(curve, np.flatnonzero(curve.time <= since)), proposed)
    except ValueError:  # The earlier points have been withdrawn or forgotten.
        return 0.0


def _odds(curve: Curve, proposed: Proposed) -> float:
    folds, is_one_hump = QuickFolds(series_of(curve)), proposed.hump * proposed.period < 1.5
    quick = folds.fit(proposed.hump, ONE_HUMP) if is_one_hump else folds.fit(proposed.hump / 2, TWO_HUMPS)
    quick = folds.fit(folds.peak_near(quick, 0.15), quick.cycle)
    return Trial(folds, quick, fold_at(folds.series, 1 / proposed.period)).in_brief().odds
