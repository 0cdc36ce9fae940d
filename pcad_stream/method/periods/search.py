"""Finding a period: a periodogram proposes, the evidence for a fit of harmonics decides, and binaries fold whole."""

import math
from heapq import nlargest

import numpy as np

from pcad_stream.method.numerics.arrays import Array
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
from pcad_stream.method.points.curve import Curve

_PEAKS, _FINALISTS = 40, 4
_IN_FULL = {Model(1, 4): ONE_HUMP, Model(2, 8): TWO_HUMPS}  # Each peak is first tried in brief.
_ROUGH = Grid(np.array([0.1, 2]), np.array([2.0, 40]))
# With more shared, the slopes within nights would choose between aliases, and a second mode bends those.
_CLOSE = ANY_NOISE._replace(shares=ANY_NOISE.shares[ANY_NOISE.shares <= 2])
_OVERSAMPLING, _SAMPLES_A_CYCLE, _MOST_SAMPLES = 3, 3, 2**23
_FULL_NIGHT = 4  # In the periodogram, a night of very many points counts as so many.
_FAST = 3.0  # Cycles a day. Stars that vary faster are ever rarer.
_WANDERING = 0.15  # Noise with more memory within a night, as in a dense run, is also weighed point by point.
_LEAST_ODDS = 4.0  # As a natural logarithm.


def find_period(curve: Curve, shortest: float, longest: float) -> float | None:
    """The period in days, or None if there is no significant one."""
    series = series_of(curve)
    if series is None:
        return None
    low, high = max(1 / longest, 1.5 / series.span), 1 / shortest
    best = _likeliest(series, low, high) if low < high else None
    if best is None or _log_odds(series, best, low, high) < _LEAST_ODDS or _is_drift(series, best):
        return None
    return float(1 / series.peak_near(whole_cycle(series, best, low, high), 0.02))


def _likeliest(series: Series, low: float, high: float) -> Fit | None:
    peaks = _peaks(series, low, high)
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


def _peaks(series: Series, low: float, high: float) -> Array:
    """Of a periodogram, by an FFT of the points spread on an even grid. Unlike a second look's, it keeps whole days."""
    from scipy.fft import rfft  # Slow to import.

    needed = np.clip(_OVERSAMPLING * _SAMPLES_A_CYCLE * series.span * high, 1024, _MOST_SAMPLES)
    unit = 2 ** int(np.log2(needed) - 2)  # Few sizes, since planning an FFT costs more than doing it.
    samples = int(np.ceil(needed / unit)) * unit
    window = samples / (_SAMPLES_A_CYCLE * high)
    weight = series.weight / (_FULL_NIGHT + series.over_its_night(series.weight))
    pull = weight * (series.level - np.average(series.level, weights=weight))
    position = (series.time - series.time[0]) / window * samples
    nearest, even = np.rint(position).astype(int), np.zeros(samples, np.float32)
    off = position - nearest
    # A span longer than the window wraps around, which changes nothing at the FFT's own frequencies.
    for side, part in (-1, (0.5 - off) ** 2 / 2), (0, 0.75 - off**2), (1, (0.5 + off) ** 2 / 2):
        np.add.at(even, (nearest + side) % samples, (pull * part).astype(np.float32))
    amplitude = np.abs(rfft(even, overwrite_x=True)[: samples // _SAMPLES_A_CYCLE + 2])
    amplitude[: int(low * window)] = 0
    inner = amplitude[1:-1]
    rows = np.flatnonzero((inner > 0.3 * amplitude.max()) & (inner >= amplitude[:-2]) & (inner > amplitude[2:])) + 1
    left, top, right = amplitude[rows - 1], amplitude[rows], amplitude[rows + 1]
    shift = (right - left) / (4 * top - 2 * left - 2 * right)
    height = (top + (right - left) * shift / 4) / np.sinc(rows / samples) ** 3  # Spreading damps high frequencies.
    return ((rows + shift) / window)[np.argsort(-height)[:_PEAKS]]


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
