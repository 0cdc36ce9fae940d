"""Finding a period: a periodogram proposes, the evidence for a fit of harmonics decides, and binaries fold whole."""

import math
from dataclasses import replace
from heapq import nlargest

import numpy as np

from pcad_stream.method.engine import Engine
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.periods.few_points import find_among_few, roughly_pooled
from pcad_stream.method.periods.peaks import peaks_of
from pcad_stream.method.periods.series import (
    ANY_NOISE,
    ONE_HUMP,
    TWO_HUMPS,
    Fit,
    Grid,
    Model,
    Series,
    memory_of,
    series_of,
)
from pcad_stream.method.periods.whole_cycle import whole_cycle
from pcad_stream.method.points.bands import groups_of, levelled_segments
from pcad_stream.method.points.curve import Curve
from pcad_stream.method.points.levels import HUGE

_PEAKS, _FINALISTS = 40, 4
_IN_FULL = {Model(1, 4): ONE_HUMP, Model(2, 8): TWO_HUMPS}  # Each peak is first tried in brief.
_ROUGH = Grid(np.array([0.1, 2]), np.array([2.0, 40]))
# With more shared, the slopes within nights would choose between aliases, and a second mode bends those.
_CLOSE = ANY_NOISE._replace(shares=ANY_NOISE.shares[ANY_NOISE.shares <= 2])
_FAST = 3.0  # Cycles a day. Stars that vary faster are ever rarer.
_WANDERING = 0.15  # Noise with more memory within a night, as in a dense run, is also weighed point by point.
_FEW_POINTS = 80  # In all bands. With more, the bands' means are known well enough to pool them once.
_LEAST_ODDS = 4.0  # As a natural logarithm.
FAR_BETTER = 0.5  # A period is so if it leaves this share of the variance that another leaves.


def find_period(curve: Curve, shortest: float, longest: float, templates: Engine | None = None) -> float | None:
    """The period in days, or None if there is no significant one. A joint model's `templates` help with few points."""
    if curve.segments is not None:
        return _find_across_segments(curve, shortest, longest, templates)
    if curve.bands is not None:
        pooled = roughly_pooled(curve)
        if len(pooled.band) < _FEW_POINTS:
            return find_among_few(curve, pooled, shortest, longest, templates)
        curve = pooled.curve
    series = series_of(curve)
    if series is None:
        return None
    low, high = max(1 / longest, 1.5 / series.span), 1 / shortest
    best = _likeliest(series, low, high) if low < high else None
    if best is None or _log_odds(series, best, low, high) < _LEAST_ODDS or _is_drift(series, best):
        return None
    return float(1 / series.peak_near(whole_cycle(series, best, low, high), 0.02))


def left_by(curve: Curve, period: float, harmonics: int = 4) -> float:
    """The share of the variance within its bands and segments that a fold at this period leaves."""
    time, level = np.asarray(curve.time, float), np.asarray(curve.flux if curve.mag is None else curve.mag, float)
    usable = (np.abs(time) < 1e12) & (np.abs(level) < HUGE)
    group = groups_of(curve)[usable]
    angles = np.outer(time[usable] / period % 1, 2 * np.pi * np.arange(1, harmonics + 1))
    terms = np.column_stack([level[usable], np.cos(angles), np.sin(angles)])
    for rows in (group == own for own in np.unique(group)):
        terms[rows] -= terms[rows].mean(axis=0)
    left = terms[:, 0] - terms[:, 1:] @ np.linalg.lstsq(terms[:, 1:], terms[:, 0], rcond=None)[0]
    return float(left @ left / (terms[:, 0] @ terms[:, 0] + 1 / HUGE))


def _find_across_segments(curve: Curve, shortest: float, longest: float, templates: Engine | None) -> float | None:
    """Levelling spoils a period that is longer than the segments, so the points are also searched as they are.

    That period must then be far the better within the segments, where no step can help it.
    """
    levelled, as_given = (
        find_period(replace(own, segments=None), shortest, longest, templates)
        for own in (levelled_segments(curve), curve)
    )
    to_beat = left_by(curve, levelled) if levelled else 1.0
    return as_given if as_given and left_by(curve, as_given) < FAR_BETTER * to_beat else levelled


def _likeliest(series: Series, low: float, high: float) -> Fit | None:
    peaks = peaks_of(series, low, high, _PEAKS)
    trials = [
        series.fit(frequency, model, _ROUGH)
        for model in _IN_FULL
        for frequency in peaks / model.humps
        if frequency >= low
    ]
    finalists = [series.fit(fit.frequency, _IN_FULL[fit.model], _ROUGH) for fit in nlargest(_FINALISTS, trials, _merit)]
    refined = [series.fit(series.peak_near(fit, 0.1), fit.model, _CLOSE) for fit in finalists]
    if not refined:
        return None
    best = max(refined, key=_merit)
    return series.fit(best.frequency, best.model)


def _merit(fit: Fit) -> float:
    return fit.evidence + math.log(_commonness(fit.frequency * fit.model.humps))


def _commonness(frequency: float | Array) -> Array:
    return np.maximum(frequency / _FAST, 1) ** -2.0


def _log_odds(series: Series, fit: Fit, low: float, high: float) -> float:
    """Against noise alone, of which each night may share any part, and allowing for all the frequencies tried."""
    gain, residuals = fit.evidence - series.fit(0.0, Model(1, 0)).evidence, series.residuals(fit)
    if memory_of(series.without_offsets(residuals, fit.share)) > _WANDERING:
        gain = min(gain, len(residuals) / 2 * np.log(_surprise(series.level) / _surprise(residuals)) - len(fit.terms))
    tried = series.span * (high - low) * _commonness(np.linspace(low, high, 200)).mean()
    return gain + math.log(_commonness(fit.frequency * fit.model.humps) / max(tried, 1))


def _surprise(values: Array) -> float:
    """The squares that are left when each value is foretold by the one before."""
    before, after = values[:-1], values[1:]
    return np.sum((after - before * (before @ after) / (before @ before)) ** 2)


def _is_drift(series: Series, fit: Fit) -> bool:
    """A period of a day is what a slow drift looks like from the ground, so it must explain nearly everything."""
    nightly = any(abs(fit.frequency * multiple - day) < 0.004 for multiple in (1, 2) for day in (1.0014, 2.0028))
    left = series.weight @ series.residuals(fit) ** 2 / (series.weight @ series.level**2)
    return nightly and series.span > 100 and left > 0.2
