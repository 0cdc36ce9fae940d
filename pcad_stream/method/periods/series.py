"""A curve made ready for the period search, and the models that are fitted to it."""

from functools import cache
from typing import NamedTuple

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.periods.harmonics import best_fit
from pcad_stream.method.points.curve import Curve

_MIN_POINTS, _MAX_POINTS = 20, 5000
_STRAY = 50  # A time so many spans from the rest is a mistake, and would make the search as many times longer.
_DAYTIME = 0.5  # A gap of so many days ends a night.
_UNEQUAL = 0.03  # The power of the difference between two humps, against that of a hump.


class Grid(NamedTuple):
    """The values that a fit chooses from. `best_fit` says what they are."""

    shares: Array
    strengths: Array


ANY_NOISE = Grid(np.array([0, *2.0 ** np.arange(-3, 7), 300, 1e3, 1e4, 1e5]), 2.0 ** np.arange(-3, 12))


class Model(NamedTuple):
    """A cycle of one hump, or of two that are much alike, as an eclipsing binary's is."""

    humps: int
    harmonics: int


class Fit(NamedTuple):
    frequency: float
    model: Model
    evidence: float
    share: float
    strength: float
    noise: float
    terms: Array

    @property
    def waves(self) -> Array:
        """A complex amplitude for each harmonic."""
        return self.terms[1::2] - 1j * self.terms[2::2]


ONE_HUMP, TWO_HUMPS = Model(1, 10), Model(2, 16)


class Series:
    """`level` is the brightness, in units of its range, which is `magnitudes` wide. The times are in order."""

    def __init__(self, time: Array, level: Array, weight: Array, magnitudes: float) -> None:
        centred = [time - time.mean(), level - np.average(level, weights=weight), weight / weight.mean()]
        self._points = np.array(centred)
        self.time, self.level, self.weight = self._points
        self.span, self.magnitudes, self.nights = float(time[-1] - time[0]), magnitudes, _night_edges(time)

    def fit(self, frequency: float, model: Model, grid: Grid = ANY_NOISE) -> Fit:
        return Fit(frequency, model, *best_fit(self._points, self.nights, frequency, _prior(model), *grid))

    def peak_near(self, fit: Fit, reach: float) -> float:
        """The best frequency for much the same fit, within about `reach` cycles over the whole span."""
        model = fit.model._replace(harmonics=min(fit.model.harmonics, len(fit.waves) + 2))
        grid = Grid(np.array([fit.share]), np.array([fit.strength]))
        best = self.fit(fit.frequency, model, grid)
        for steps in (-reach, -reach / 2, reach / 2, reach), (-reach / 4, reach / 4), (-reach / 8, reach / 8):
            trials = [self.fit(best.frequency + step / self.span, model, grid) for step in steps]
            best = max(best, *trials, key=lambda trial: trial.evidence)
        return best.frequency

    def residuals(self, fit: Fit) -> Array:
        turn = np.exp(2j * np.pi * fit.frequency * self.time)
        return self.level - np.polyval([*fit.waves[::-1], fit.terms[0]], turn).real

    def without_offsets(self, values: Array, share: float) -> Array:
        """Less what each night shares."""
        part = share / (1 + share * self.over_its_night(self.weight))
        return values - part * self.over_its_night(self.weight * values)

    def over_its_night(self, values: Array) -> Array:
        """For each point, the sum over the points of its night."""
        return np.repeat(np.add.reduceat(values, self.nights[:-1], axis=-1), np.diff(self.nights), axis=-1)


def series_of(curve: Curve, min_points: int = _MIN_POINTS) -> Series | None:
    """None if it has too few points, or does not vary."""
    time = np.asarray(curve.time, float)
    level = -np.asarray(curve.mag, float) if curve.mag is not None else np.asarray(curve.flux, float)
    err = np.asarray(curve.err if curve.err is not None else np.ones(len(time)), float)
    rows = np.flatnonzero((np.abs(time) < 1e12) & (np.abs(level) < 1e100))
    if len(rows) < min_points:
        return None
    rows = rows[np.argsort(time[rows])]
    first, last = time[rows[[len(rows) // 20, -1 - len(rows) // 20]]]
    rows = rows[np.abs(time[rows] - first) <= _STRAY * max(last - first, 1)]
    if len(rows) > _MAX_POINTS:  # At random, since every n-th point would make aliases.
        rows = rows[np.sort(np.random.default_rng(0).choice(len(rows), _MAX_POINTS, replace=False))]
    time, level, err = time[rows], level[rows], err[rows]
    stated = (err > 0) & (err < 1e100)
    relative = np.where(stated, err / np.median(err[stated]), 1).clip(max=1e6) if stated.any() else np.ones(len(err))
    faint, bright = np.percentile(level, [2, 90])
    if bright == faint or np.ptp(time) == 0:
        return None
    # Lone outliers are pulled in; the faint side gets more room, for eclipses.
    level = ((level - faint) / (bright - faint)).clip(-0.3, 1.15)
    weight = 1 / (relative.clip(min=0.7) ** 2 + 0.5)  # A bright artefact comes with a small error.
    in_flux = 2.5 * np.log10(bright / faint) if faint > 0 else 0.0  # Unknown, for a flux about zero.
    return Series(time, level, weight, float(bright - faint if curve.mag is not None else in_flux))


def memory_of(residuals: Array) -> float:
    """How much each is like the one before."""
    return min(max(residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-300), 0), 0.9)


@cache
def _prior(model: Model) -> Array:
    order = np.arange(1, model.harmonics + 1)
    return np.maximum(order / model.humps, 1) ** -2.5 * np.where(order % model.humps, _UNEQUAL, 1)


def _night_edges(time: Array) -> Array:
    """A run with no daytime in it, as from space, is cut into days."""
    begins_run = np.diff(time, prepend=-np.inf) > _DAYTIME
    day_of_run = np.floor(time - time[begins_run][begins_run.cumsum() - 1])
    return np.append(np.flatnonzero(begins_run | (np.diff(day_of_run, prepend=0) != 0)), len(time))
