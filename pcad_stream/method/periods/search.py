"""Finding a period. Quick folds propose one, its description must beat having none, and a binary is folded whole."""

from dataclasses import replace

import numpy as np

from pcad_stream.method.describe.description import Description
from pcad_stream.method.describe.shape import fold_at
from pcad_stream.method.engine import Engine
from pcad_stream.method.periods.whole_cycle import whole_cycle
from pcad_stream.method.points.curve import Curve, thinned, with_points
from pcad_stream.method.points.series import series_of
from pcad_stream.method.quick_fold.folds import QuickFolds
from pcad_stream.method.quick_fold.search import likeliest, log_prior

_MOST_POINTS = 5000
_FEWEST_CYCLES = 1.5
_STRAY = 50  # A time so many spans from the rest is a mistake, and would make the search as many times longer.
# With few points the true peak may be far from the highest, and each fold costs little.
_POINTS, _PEAKS, _FINALISTS = (25, 120), (600, 40), (30, 4)
_FEW_POINTS = 80  # With more, a model's templates add nothing.
# These are log odds against no period, after the cost of the trials.
_LEAST_QUICK_ODDS = 3.5
# A description must also beat a slow wander. It knows less of the usual shapes, which many points make up for.
_LEAST_DESCRIBED_ODDS, _AT_POINTS = (-6.0, 0.0), (300, 1000)
_OF_TEMPLATES = 3.5  # They are tried only where noise fits best, so it gains this much from them.


def find_period(curve: Curve, shortest: float, longest: float, templates: Engine | None = None) -> float | None:
    """The period in days, or None if there is no significant one. A joint model's `templates` help with few points."""
    try:
        curve = _searched_points(curve)
        folds = QuickFolds(series_of(curve))
    except ValueError:
        return None
    span, count = folds.series.span, len(folds.series.time)
    low, high = max(1 / longest, _FEWEST_CYCLES / (span + 1e-300)), 1 / shortest
    fits = likeliest(folds, low, high, _effort(count, _PEAKS), _effort(count, _FINALISTS)) if low < high else []
    if not fits:
        return None
    priors, row, by_shape = np.array([log_prior(own, span, low, high) for own in fits]), 0, 0.0
    templates = templates if curve.bands is not None and count < _FEW_POINTS else None
    if templates:
        # A usual period or colour is no sign that a star varies, so only the shape counts against noise.
        of_shape, in_all = templates.template_gains([replace(curve, period=1 / own.frequency) for own in fits])
        row = int(np.argmax([own.evidence for own in fits] + priors + in_all))
        by_shape = of_shape[row] - _OF_TEMPLATES
    best, prior = folds.fit(fits[row].frequency, fits[row].cycle), priors[row] + by_shape
    if best.evidence - folds.constant + prior < _LEAST_QUICK_ODDS:
        return None
    frequency = folds.peak_near(best, 0.02)
    if templates:  # They have weighed the binaries' periods among their own.
        found = fold_at(folds.series, frequency)
    else:
        frequency, found = whole_cycle(folds, best._replace(frequency=frequency), low, high)
    least = np.interp(count, _AT_POINTS, _LEAST_DESCRIBED_ODDS)
    return 1 / frequency if Description(folds.series, found).odds + prior > least else None


def _effort(points: int, most_and_least: tuple[int, int]) -> int:
    return round(np.exp(np.interp(np.log(points), np.log(_POINTS), np.log(most_and_least))))


def _searched_points(curve: Curve) -> Curve:
    time = np.asarray(curve.time, float)
    ordered = np.sort(time[np.abs(time) < 1e12])
    if len(ordered):
        first, last = ordered[[len(ordered) // 20, -1 - len(ordered) // 20]]
        curve = with_points(curve, np.flatnonzero(np.abs(time - first) <= _STRAY * max(last - first, 1)))
    return thinned(curve, _MOST_POINTS)
