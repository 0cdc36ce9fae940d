"""A star's quick folds: a few harmonics through all its bands together, at any frequency."""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.series import Series
from pcad_stream.method.quick_fold.harmonics import EVIDENCE, FIRST_TERM, HARMONICS, Weighted, best_fits
from pcad_stream.method.time_order.periodogram import peaks_between

_UNEQUAL = 0.03  # The power of the difference between two humps, against that of a hump.
USUAL_SHARES = {"u": 1.4, "g": 1.4, "r": 1.0, "i": 0.8, "z": 0.75, "y": 0.7}  # Of a pulsator's amplitude in r.
_SHARE_POINTS = 30  # A band's own scatter tells half of its share of the amplitude, once it has so many points.
_FULL_NIGHT = 4  # In the periodogram, a night of very many points counts as so many.


class NoiseGrid(NamedTuple):
    """The nightly shares and the strengths that a fit chooses from. `best_fits` explains both."""

    shares: Array
    strengths: Array


ROUGH = NoiseGrid(np.array([0.1, 2]), np.array([2.0, 40]))
ANY_NOISE = NoiseGrid(np.array([0, 0.25, 1, 4, 16, 64, 1e3, 3e4]), 4.0 ** np.arange(-1.5, 6))
_EVERY_SHARE = np.append(0, 2.0 ** np.arange(-4, 17, 0.5))


class Cycle(NamedTuple):
    """A cycle of one hump, or of several that are much alike, as an eclipsing binary's two are."""

    humps: int
    harmonics: int


class QuickFit(NamedTuple):
    frequency: float
    cycle: Cycle
    evidence: float
    share: float
    strength: float
    noise: float
    means: Array  # Of each group.
    waves: Array  # A complex amplitude for each harmonic that is worth its cost.

    @property
    def hump(self) -> float:
        """The frequency of the higher of its first two harmonics."""
        return self.frequency * (1 + int(np.abs(self.waves[:2]).argmax()))

    @property
    def grid(self) -> NoiseGrid:
        return NoiseGrid(np.array([self.share]), np.array([self.strength]))


class QuickFolds:
    """One star's points, ready to be folded at any frequency.

    Its levels are brightness, in units of the star's range. That range is `magnitudes` wide, which is zero if unknown.
    """

    def __init__(self, series: Series) -> None:
        points, self.series, self._share = series.points, series, _shares_of_amplitude(series)
        level = -points.level / self._share
        ordered = np.sort(level)
        faint, bright = ordered[[len(level) // 50, -1 - len(level) // 10]]
        self._range = float(bright - faint) or float(ordered[-1] - ordered[0])
        # Lone outliers are pulled in; the faint side gets more room, for eclipses.
        level = ((level - faint) / self._range).clip(-0.3, 1.15)
        weight = 1 / (points.variance.clip(min=0.6) + 0.2)  # A bright artefact comes with a small error.
        nights = np.append(series.dusks, len(level))
        self.points = Weighted(points.time, level - level.mean(), weight / weight.mean(), points.group, nights)
        self.magnitudes = self._range * series.scale * series.in_magnitudes

    def evidence(self, frequencies: Array, cycle: Cycle, grid: NoiseGrid = ROUGH) -> Array:
        return best_fits(self.points, frequencies, _prior(cycle), *grid)[:, EVIDENCE]

    def fit(self, frequency: float, cycle: Cycle, grid: NoiseGrid = ANY_NOISE) -> QuickFit:
        [row], groups = best_fits(self.points, np.array([frequency]), _prior(cycle), *grid), len(self.series.medians)
        waves = row[FIRST_TERM + groups :][: 2 * int(row[HARMONICS])].view(complex).conj()
        evidence, share, strength, noise = row[:HARMONICS].tolist()
        return QuickFit(float(frequency), cycle, evidence, share, strength, noise, row[FIRST_TERM:][:groups], waves)

    @cached_property
    def constant(self) -> float:
        """The evidence that the star does not vary, but for the noise that each night shares."""
        return self.fit(0.0, Cycle(1, 0), NoiseGrid(_EVERY_SHARE, np.ones(1))).evidence

    def peak_near(self, fit: QuickFit, reach: float) -> float:
        """Return the best frequency for much the same fit, within about `reach` cycles over the whole span."""
        cycle, best = fit.cycle._replace(harmonics=min(fit.cycle.harmonics, len(fit.waves) + 2)), fit.frequency
        for steps in (0, -1, -0.5, 0.5, 1), (0, -0.25, -0.125, 0.125, 0.25):
            trials = best + reach * np.array(steps) / self.series.span
            best = float(trials[self.evidence(trials, cycle, fit.grid).argmax()])
        return best

    def peaks(self, low: float, high: float, count: int) -> Array:
        """Return the frequencies of the periodogram's highest peaks, in cycles a day.

        Levelling the segments would spoil a period that is longer than they are, so they are also tried as given.
        """
        series, (time, level, weight, group, _) = self.series, self.points
        weight, band = weight / (_FULL_NIGHT + self.over_its_night(weight)), series.points.band
        levellings = [(level, group)]
        if len(series.medians) > len(series.bands):
            levellings.append((level - series.medians[group] / (series.scale * self._share * self._range), band))
        pulls = (
            weight * (levels - (np.bincount(by, weight * levels) / np.bincount(by, weight))[by])
            for levels, by in levellings
        )
        return np.concatenate([peaks_between(time, pull, low, high, count) for pull in pulls])

    def residuals(self, fit: QuickFit) -> Array:
        turn = np.exp(2j * np.pi * fit.frequency * self.points.time)
        return self.points.level - fit.means[self.points.group] - np.polyval([*fit.waves[::-1], 0], turn).real

    def without_offsets(self, values: Array, share: float) -> Array:
        """Return the values, which have a column for each point, less the offset that each night shares."""
        part = share / (1 + share * self.over_its_night(self.points.weight))
        return values - part * self.over_its_night(self.points.weight * values)

    def over_its_night(self, values: Array) -> Array:
        """Return, for each point, the sum of the values over the points of its night."""
        return np.add.reduceat(values, self.series.dusks, axis=-1)[..., self.series.night]


def memory_of(residuals: Array) -> float:
    """Return the correlation of each residual with the one before, held between 0 and 0.9."""
    return min(max(residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-300), 0), 0.9)


def _shares_of_amplitude(series: Series) -> Array | float:
    """Guess the relative amplitude of each point's band, from the band's name and its scatter, with no period."""
    if len(series.bands) == 1:
        return 1.0
    band = series.points.band
    usual = np.array([USUAL_SHARES.get(name, 1.0) if series.in_magnitudes else 1.0 for name in series.bands])
    count, level = np.bincount(band), series.points.level / usual[band]
    squares = np.bincount(band, (level - (np.bincount(band, level) / count)[band]) ** 2)
    typical = squares.sum() / (len(band) - len(count)) + 1e-300
    return (usual * np.sqrt((squares / typical + _SHARE_POINTS) / (count - 1 + _SHARE_POINTS)))[band]


@cache
def _prior(cycle: Cycle) -> Array:
    order = np.arange(1, cycle.harmonics + 1)
    return np.maximum(order / cycle.humps, 1) ** -2.5 * np.where(order % cycle.humps, _UNEQUAL, 1)
