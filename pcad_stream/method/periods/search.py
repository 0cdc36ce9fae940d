"""Finding a period. Quick folds propose one, a binary is folded whole, and the fold must then earn its place."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from pcad_stream.method.describe.shape import fold_at
from pcad_stream.method.describe.timings import period_of
from pcad_stream.method.engine import Engine
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.periods.odds import PeriodTrial
from pcad_stream.method.periods.schedule import PERIOD_RANGE
from pcad_stream.method.periods.variability import variability_of
from pcad_stream.method.periods.whole_cycle import WholeCycle, whole_cycle
from pcad_stream.method.points.curve import Curve, has_points, thinned, with_points
from pcad_stream.method.points.series import NoVariationError, Series, series_of
from pcad_stream.method.quick_fold.folds import QuickFit, QuickFolds
from pcad_stream.method.quick_fold.search import likeliest, log_prior

Status = Literal["periodic", "variable", "constant", "unsearched"]
FRACTION_OF_DAY, EDGE_OF_RANGE, ONE_EPISODE = "fraction_of_day", "edge_of_range", "one_episode"
_MOST_POINTS = 5000
_FEWEST_CYCLES, _SURE_CYCLES = 1.5, 2.0  # A period is tried from the first, and believed from the second.
_STRAY = 50  # A time so many spans from the rest is a mistake, and would make the search as many times longer.
# With few points the true peak may be far from the highest, and each fold costs little.
_POINTS, _PEAKS, _FINALISTS = (25, 120), (600, 40), (30, 4)
_FEW_POINTS = 80  # With more, a model's templates add nothing, and nor do further bands.
_OF_TEMPLATES = 3.5  # They are tried only where noise fits best, so it gains this much from them.
# A star is searched from the first variability, and is called variable from the second.
_MAY_VARY, _VARIES = 1.5, 4.0
# Most stars that barely seem to vary do not. Under the first variability, each factor of e costs the second in odds.
_SURELY_VARIES, _OF_VARIABILITY = 11.0, 1.2
# Each further band adds this for a star of few points, whose fits pay dearly for each band's level.
_OF_A_BAND = 1.0
_LEAST_ODDS = 3.4
_MOST_RIVALS, _BEATEN = 3, 10.0


class RivalPeriod(NamedTuple):
    period: float
    lead: float  # The log odds by which the period that was found beats it.
    is_factor: bool  # It is half or twice that period, and not an alias or another peak.


class Searched(NamedTuple):
    status: Status
    variability: float | None = None  # As `variability_of` gives it.
    period: float | None = None  # In days.
    period_error: float | None = None
    odds: float | None = None  # These are log odds, against no period, after the cost of the periods that were tried.
    rivals: tuple[RivalPeriod, ...] = ()  # The nearest is first.
    reason: str | None = None  # Why it is unsearched, or why its best period was refused.
    refused_period: float | None = None
    hump: float | None = None  # The frequency of one hump, which a binary's orbit has two of.


def search(
    curve: Curve,
    period_range: tuple[float, float] = PERIOD_RANGE,
    templates: Engine | None = None,
    always: bool = False,
) -> Searched:
    """Search a curve for a period within `period_range`, in days.

    A joint model's `templates` help with few points. With `always`, a star that seems constant is searched too.
    """
    try:
        curve = _searched_points(curve)
        series = series_of(curve)
    except NoVariationError:
        return Searched("constant")
    except ValueError as fault:
        return Searched("unsearched", reason=str(fault))
    variability = variability_of(series)
    stated = variability if np.isfinite(variability) else None
    no_period = Searched("variable" if variability > _VARIES else "constant", stated)
    # The search goes one peak beyond each end, so that a period just outside is known for that.
    peak = 1 / (series.span + 1e-300)
    low, high = max(1 / period_range[1] - peak, _FEWEST_CYCLES * peak), 1 / period_range[0] + min(peak, 1)
    if not low < high:
        return Searched("unsearched", stated, reason="its points span too short a time")
    if variability < _MAY_VARY and not always:
        return no_period

    folds, count = QuickFolds(series), len(series.time)
    fits = likeliest(folds, low, high, _effort(count, _PEAKS), _effort(count, _FINALISTS))
    if not fits:
        return no_period
    priors = np.array([log_prior(fit, series.span, low, high) for fit in fits])
    templates = templates if curve.bands is not None and count < _FEW_POINTS else None
    merits, by_shape = _merits(curve, fits, priors, templates)
    row = int(merits.argmax())
    best, prior = (
        folds.fit(fits[row].frequency, fits[row].cycle),
        priors[row] + by_shape[row] + _belief(series, variability),
    )
    if best.evidence - folds.constant + prior < _LEAST_ODDS:
        return no_period

    best = best._replace(frequency=folds.peak_near(best, 0.02))
    cycle = _as_it_is(series, best) if templates else whole_cycle(folds, best, low, high)
    trial = PeriodTrial(folds, best, cycle.fold).with_nights_averaged()
    odds, period = float(trial.odds + prior), 1 / cycle.frequency
    if not odds > _LEAST_ODDS:
        return no_period
    if reason := _objection(trial, period, period_range):
        return Searched("variable", stated, reason=reason, refused_period=period)
    rivals = sorted(_rivals(fits, merits[row] - merits, best, cycle, series.span), key=lambda rival: rival.lead)
    near = tuple(rival for rival in rivals if rival.lead < _BEATEN)[:_MOST_RIVALS]
    return Searched("periodic", stated, period, period_of(cycle.fold).error, odds, near, hump=best.hump)


def warm_up() -> None:
    """Compile all that a search runs, on a made-up star."""
    time = np.linspace(0, 9, 80) ** 2
    search(star := Curve("", time=time, mag=np.sin(time) + 0.1 * np.sin(2.3 * time)), (1, 10))
    fold_at(series_of(star), 1 / 6).terms.shape(time)  # Only a sharp fold would have run this.


def _belief(series: Series, variability: float) -> float:
    """Return what the star's variability and its bands add to the log odds of any period."""
    doubt = _OF_VARIABILITY * np.log(_SURELY_VARIES / np.clip(variability, _MAY_VARY, _SURELY_VARIES))
    return float(_OF_A_BAND * (len(series.bands) - 1) * (len(series.time) < _FEW_POINTS) - doubt)


def _merits(curve: Curve, fits: list[QuickFit], priors: Array, templates: Engine | None) -> tuple[Array, Array]:
    """Return the merit by which each fit is ranked, and what the usualness of its shape adds to its log odds."""
    merits = [fit.evidence for fit in fits] + priors
    if not templates:
        return merits, np.zeros(len(fits))
    # A usual period or colour is no sign that a star varies, so only the shape counts against noise.
    of_shape, in_all = templates.template_gains([replace(curve, period=1 / fit.frequency) for fit in fits])
    return merits + in_all, of_shape - _OF_TEMPLATES


def _as_it_is(series: Series, best: QuickFit) -> WholeCycle:
    """Take the best frequency for a whole cycle, since the templates have weighed the binaries' periods already."""
    return WholeCycle(best.frequency, fold_at(series, best.frequency), np.inf)


def _objection(trial: PeriodTrial, period: float, period_range: tuple[float, float]) -> str | None:
    if trial.keeps_to_the_day:
        return FRACTION_OF_DAY
    if trial.is_one_episode:
        return ONE_EPISODE
    longest = min(period_range[1], trial.folds.series.span / _SURE_CYCLES)
    return None if period_range[0] <= period <= longest else EDGE_OF_RANGE


def _rivals(
    fits: list[QuickFit], leads: Array, best: QuickFit, cycle: WholeCycle, span: float
) -> Iterator[RivalPeriod]:
    humps = round(best.hump / cycle.frequency)
    yield RivalPeriod((2 if humps == 1 else 0.5) / cycle.frequency, cycle.lead, True)
    listed = [best.hump]
    for row in np.argsort(leads).tolist():
        hump = fits[row].hump
        if (np.abs(np.outer(listed, [0.5, 1, 2]) - hump) * span > 1).all():
            listed.append(hump)
            yield RivalPeriod(humps / hump, float(leads[row]), False)


def _effort(points: int, most_and_least: tuple[int, int]) -> int:
    return round(np.exp(np.interp(np.log(points), np.log(_POINTS), np.log(most_and_least))))


def _searched_points(curve: Curve) -> Curve:
    if curve.time is None or not has_points(curve):
        raise ValueError("it has no times")
    time = np.asarray(curve.time, float)
    ordered = np.sort(time[np.abs(time) < 1e12])
    if len(ordered):
        first, last = ordered[[len(ordered) // 20, -1 - len(ordered) // 20]]
        curve = with_points(curve, np.flatnonzero(np.abs(time - first) <= _STRAY * max(last - first, 1)))
    return thinned(curve, _MOST_POINTS)
