"""Finding a period: Lomb-Scargle proposes, a fit of several harmonics decides, and binaries are folded whole."""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.arrays import Array
from pcad_stream.method.curve import Curve

_MIN_POINTS, _MAX_POINTS, _MAX_FREQUENCIES = 20, 5000, 4_000_000
_PEAKS = 6
_FALSE_ALARM = 1e-3
# Between these periods a symmetric curve is far likelier half a contact binary than a whole pulsator.
_HALF_BINARY = (0.105, 0.235)


class _Fit(NamedTuple):
    frequency: float
    bic: float
    squares: float
    coefficients: Array  # Complex, one a harmonic.
    residuals: Array


class _Series:
    def __init__(self, time: Array, level: Array, weight: Array) -> None:
        self.time, self.weight = time - time.mean(), weight / weight.mean()
        self.level = level - np.average(level, weights=weight)
        self.span, self.n = float(np.ptp(time)), len(time)
        self.total = float(self.weight @ self.level**2)

    def fit(self, frequency: float, harmonics: int) -> _Fit:
        harmonics = max(min(harmonics, self.n // 6), 1)
        waves = np.exp(2j * np.pi * frequency * self.time)[:, None].repeat(harmonics, axis=1).cumprod(axis=1)
        design = np.column_stack([np.ones(self.n), waves.real, waves.imag])
        weighted = design.T * self.weight
        # A little ridge keeps the curve tame across gaps in phase.
        solution = np.linalg.solve(weighted @ design + 0.3 * np.eye(design.shape[1]), weighted @ self.level)
        residuals = self.level - design @ solution
        squares = float(self.weight @ residuals**2) + 1e-12 * self.total
        bic = self.n * np.log(squares) + 2 * harmonics * np.log(self.n)
        return _Fit(frequency, bic, squares, solution[1 : harmonics + 1] - 1j * solution[harmonics + 1 :], residuals)

    def refine(self, frequency: float, harmonics: int, reach: float) -> _Fit:
        """The best fit within `reach` cycles over the whole span."""
        for _ in range(2):
            trials = (self.fit(frequency + step / self.span, harmonics) for step in np.linspace(-reach, reach, 7))
            best = min(trials, key=lambda fit: fit.squares)
            frequency, reach = best.frequency, reach / 5
        return best


def find_period(curve: Curve, shortest: float, longest: float) -> float | None:
    """The period in days, or None if there is no significant one."""
    series = _series(curve)
    if series is None:
        return None
    low, high = max(1 / longest, 1.5 / series.span), 1 / shortest
    if low >= high:
        return None
    peaks = lomb_scargle_peaks(series.time, series.level, series.weight, low, high)
    trials = [(peak / multiple, 3 * multiple + 1) for peak in peaks for multiple in (1, 2) if peak / multiple >= low]
    ranked = sorted((series.fit(*trial) for trial in trials), key=lambda fit: fit.bic)
    best = min((series.refine(fit.frequency, len(fit.coefficients), 0.1) for fit in ranked[:3]), key=lambda f: f.bic)
    if not _is_significant(series, best, (high - low) * series.span):
        return None
    frequency = _whole_cycle(series, best, low)
    return float(1 / series.refine(frequency, 10, 0.03).frequency)


def lomb_scargle_peaks(time: Array, level: Array, weight: Array, low: float, high: float) -> Array:
    import nifty_ls

    count = int(np.clip(5 * (high - low) * np.ptp(time), 100, _MAX_FREQUENCIES))
    result = nifty_ls.lombscargle(
        time, level, weight**-0.5, fmin=low, fmax=high, Nf=count, backend="finufft", nthreads=1
    )
    power = np.nan_to_num(result.power)
    tops = np.flatnonzero((power >= np.roll(power, 1)) & (power > np.roll(power, -1)) & (power > 0.3 * power.max()))
    return result.freq()[tops[np.argsort(-power[tops])[:_PEAKS]] if len(tops) else [0]]


def _series(curve: Curve) -> _Series | None:
    time = np.asarray(curve.time, float)
    level = -np.asarray(curve.mag, float) if curve.mag is not None else np.asarray(curve.flux, float)
    err = np.asarray(curve.err if curve.err is not None else np.ones(len(time)), float)
    rows = np.flatnonzero((np.abs(time) < 1e12) & (np.abs(level) < 1e100))
    if len(rows) < _MIN_POINTS:
        return None
    rows = rows[np.argsort(time[rows])]
    if len(rows) > _MAX_POINTS:  # At random, since every n-th point would make aliases.
        rows = rows[np.sort(np.random.default_rng(0).choice(len(rows), _MAX_POINTS, replace=False))]
    time, level, err = time[rows], level[rows], err[rows]
    stated = (err > 0) & (err < 1e100)
    relative = np.where(stated, err / np.median(err[stated]), 1).clip(max=1e6) if stated.any() else np.ones(len(err))
    # Lone outliers are pulled in; the faint side gets more room, for eclipses.
    faint, bright = np.percentile(level, [2, 90])
    if bright == faint or np.ptp(time) == 0:
        return None
    level = level.clip(faint - 0.5 * (bright - faint), bright + 0.25 * (bright - faint)) / (bright - faint)
    return _Series(time, level, 1 / (relative.clip(min=1) ** 2 + 1))  # A bright artefact comes with a small error.


def _is_significant(series: _Series, fit: _Fit, independent_frequencies: float) -> bool:
    from scipy.special import betainc

    # Points of one night share their errors, and so count for fewer.
    memory = np.clip(np.corrcoef(fit.residuals[1:], fit.residuals[:-1])[0, 1], 0, 0.9)
    points = series.n / (1 + 3 * memory)
    chances = []
    for trial in (fit, series.fit(fit.frequency, 1), series.fit(2 * fit.frequency, 1)):
        terms = 2 * len(trial.coefficients)
        chances.append(betainc(max(points - terms - 1, 1) / 2, terms / 2, min(trial.squares / series.total, 1)))
    nightly = any(abs(fit.frequency * multiple - day) < 0.004 for multiple in (1, 2) for day in (1.0014, 2.0028))
    # A period of a day is what a slow drift looks like from the ground, so it must explain nearly everything.
    if nightly and series.span > 100 and fit.squares > 0.2 * series.total:
        return False
    return bool(10 * independent_frequencies * min(chances) < _FALSE_ALARM)


def _whole_cycle(series: _Series, fit: _Fit, low: float) -> float:
    """Choose between P and 2P."""
    single = fit.frequency
    if len(fit.coefficients) > 4:  # Proposed as a doubled period.
        single *= 2
    once, twice = series.fit(single, 5), series.fit(single / 2, 10)
    if single / 2 < low or len(once.coefficients) < 2:
        return single
    first, second = once.coefficients[:2]
    # The second harmonic with the first's maximum at phase zero: negative if minima are sharp, imaginary if skewed.
    form = second * (first.conjugate() / abs(first)) ** 2 / abs(first)
    error = np.sqrt(2 * once.squares) / series.n / abs(first)
    odd = np.abs(twice.coefficients[0:6:2]) @ np.abs(twice.coefficients[0:6:2]) / (2 * twice.squares / series.n**2)
    skewed = abs(form.imag) > max(0.1, 2.5 * error, -0.6 * form.real)
    eclipsing = -form.real > max(0.08, 2 * error, 1.2 * abs(form.imag))
    unequal = odd > 30 and twice.squares < (0.4 if skewed else 0.75) * once.squares
    double = unequal or (not skewed and (eclipsing or _HALF_BINARY[0] < 1 / single < _HALF_BINARY[1]))
    return single / 2 if double else single
