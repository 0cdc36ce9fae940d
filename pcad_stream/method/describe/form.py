"""What a fitted shape says: its extremes, and a pulsator's Fourier terms or a binary's eclipses.

Each number is read from the fit, and again from shapes drawn from the fit's errors. Their scatter is its error.
"""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.describe.fit import Fit
from pcad_stream.method.describe.terms import shape_at
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.tuning import ECLIPSING_SKEWNESS

DRAWS = 40
_BINS = 1024
_GRID = np.arange(_BINS) / _BINS
_SEEN = 0.08  # In cycles. Farther than this from every point, the shape is only a guess.
_LOPSIDED = 2.0  # A minimum with one side this many times as long as the other is a pulsator's.
_SURE = 3.0  # In sigmas.
_LEAST_SECONDARY = 0.03  # As a share of the primary.
_DETACHED = 0.15  # Only eclipses narrower than this are timed well enough to tell an eccentricity from spots.


class Measure(NamedTuple):
    """A measured value with its standard error."""

    value: float
    error: float

    @classmethod
    def of(cls, drawn: Array, cycle: float | None = None) -> "Measure":
        """Return the first of the `drawn` values, with the scatter of the others about it as its error.

        For an angle, `cycle` is the value at which it comes round.
        """
        off = drawn[1:] - drawn[0]
        off = (off + cycle / 2) % cycle - cycle / 2 if cycle else off
        return cls(float(drawn[0] % cycle if cycle else drawn[0]), float(np.sqrt(np.mean(off**2))))

    def times(self, factor: float) -> "Measure":
        return Measure(self.value * factor, self.error * abs(factor))


class FittedEclipse(NamedTuple):
    phase: Measure  # After the primary.
    depth: Measure  # Below the level outside the eclipses.
    width: Measure  # In cycles, at half that depth.


class Pulsation(NamedTuple):
    """A pulsator's rise time, and the ratios and phases of a cosine series in magnitudes.

    A ratio and its phase are None if their harmonic does not show.
    """

    rise_time: Measure  # The share of the cycle from minimum light to maximum.
    r21: Measure | None
    phi21: Measure | None  # In radians, like `phi31`.
    r31: Measure | None
    phi31: Measure | None


class Form:
    """Measurements of a fitted shape.

    Its levels are about its mean, in units of the series' scale, and higher if fainter.
    """

    def __init__(self, found: Fit) -> None:
        knots, phases = found.terms.knots, np.sort(found.cycles % 1)
        self.drawn = found.draws(DRAWS)
        self._shapes = shape_at(knots, np.ascontiguousarray(self.drawn[:, -len(knots) :]), _GRID)
        after = phases.searchsorted(_GRID)
        is_seen = np.minimum((_GRID - phases[after - 1]) % 1, (phases[after % len(phases)] - _GRID) % 1) < _SEEN
        if not is_seen.all():
            self._shapes = np.array(
                [np.interp(_GRID, _GRID[is_seen], shape[is_seen], period=1) for shape in self._shapes]
            )
        self._harmonics = np.fft.rfft(self._shapes)[:, 1:4]
        self.brightest, self.faintest = float(self._shapes[0].min()), float(self._shapes[0].max())
        self.amplitude = Measure.of(np.ptp(self._shapes, axis=1) + 1e-30)

    def at(self, phases: Array) -> Array:
        return np.interp(phases, _GRID, self._shapes[0], period=1)

    def is_binary(self) -> bool:
        """Return whether the shape has two humps a cycle, or a sharp minimum whose two sides are alike."""
        shape, (first, second, _) = self._shapes[0] - self._shapes[0].mean(), np.abs(self._harmonics[0])
        if second > first:
            return True
        dip = np.roll(shape, -shape.argmax()) - shape.min()
        is_in = dip > dip[0] / 3
        sides = np.array([is_in.argmin(), is_in[::-1].argmin() + 1])
        is_skewed = -np.mean(shape**3) < ECLIPSING_SKEWNESS * np.std(shape) ** 3  # The shape is in magnitudes.
        return bool(is_skewed and sides.max() < _LOPSIDED * sides.min())

    def phases_of_maximum(self) -> Array:
        """Return the phase of maximum light in each draw."""
        return _peaks_near(-self._shapes, int(self._shapes[0].argmin()))

    def phases_of_primary(self) -> Array:
        return self._dips(int(self._shapes[0].argmax()))[0]

    def pulsation(self) -> Pulsation:
        rise = self.phases_of_maximum() - _peaks_near(self._shapes, int(self._shapes[0].argmax()))
        terms: list[Measure | None] = []
        for order in (2, 3):
            first, harmonic = self._harmonics[:, 0], self._harmonics[:, order - 1]
            ratio = Measure.of(np.abs(harmonic) / np.abs(first).clip(1e-30))
            phase = Measure.of(np.angle(harmonic) - order * np.angle(first), 2 * np.pi)
            terms += [ratio, phase] if ratio.value > _SURE * ratio.error else [None, None]
        return Pulsation(Measure.of(rise, 1), *terms)

    def eclipses(self) -> list[FittedEclipse]:
        """Return the primary eclipse, and the secondary if the points show one."""
        deepest = int(self._shapes[0].argmax())
        shape = np.roll(self._shapes[0], -deepest)
        rim = np.maximum(np.minimum.accumulate(shape), np.minimum.accumulate(shape[::-1])[::-1])
        other = (deepest + int((shape - rim).argmax())) % _BINS
        dips = [self._dips(deepest), self._dips(other)]
        primary, secondary = (
            FittedEclipse(Measure.of(middle - dips[0][0], 1), Measure.of(depth), Measure.of(width))
            for middle, depth, width in dips
        )
        least = max(_SURE * secondary.depth.error, _LEAST_SECONDARY * primary.depth.value)
        return [primary, secondary] if min(secondary.depth.value, (shape - rim).max()) > least else [primary]

    def _dips(self, bottom: int) -> tuple[Array, Array, Array]:
        """Return the middle phase, the depth and the width of the dip at this bin, each with a value for every draw."""
        shapes, rows = np.roll(self._shapes, _BINS // 2 - bottom, axis=1), np.arange(len(self._shapes))
        # A detached binary's fit ripples about its level between the eclipses, so that level is no extreme.
        is_detached = np.median(shapes[0]) - self.brightest < 0.15 * self.amplitude.value
        depths = shapes - (np.median(shapes, axis=1) if is_detached else shapes[:, shapes[0].argmin()])[:, None]
        depth, sides = depths[:, _BINS // 2], []
        for side in (depths[:, _BINS // 2 :], depths[:, _BINS // 2 :: -1]):
            past = np.maximum((side < depth[:, None] / 2).argmax(axis=1), 1)
            inside, outside = side[rows, past - 1], side[rows, past]
            sides.append(past - 1 + ((inside - depth / 2) / np.maximum(inside - outside, 1e-30)).clip(0, 1))
        return (bottom + (sides[0] - sides[1]) / 2) / _BINS, depth, (sides[0] + sides[1]) / _BINS


def least_eccentricity(eclipses: list[FittedEclipse]) -> Measure | None:
    """Return the least eccentricity that puts the secondary eclipse at its phase, or None unless both are detached.

    It is least when the orbit's long axis lies across the line of sight.
    """
    if len(eclipses) < 2 or max(eclipse.width.value for eclipse in eclipses) > _DETACHED:
        return None
    eccentricity, (phase, error) = np.linspace(0, 1, 200), eclipses[1].phase
    anomaly = np.pi + 2 * np.arcsin(eccentricity)
    offsets = (anomaly - np.sin(anomaly)) / (2 * np.pi) - 0.5
    value, higher = np.interp(abs(phase - 0.5) + np.array([0, error]), offsets, eccentricity)
    return Measure(float(value), float(higher - value))


def _peaks_near(shapes: Array, middle: int) -> Array:
    """Return the phase of each shape's highest point within a fifth of a cycle of bin `middle`, interpolated."""
    bins, rows = middle + np.arange(-(_BINS // 5), _BINS // 5), np.arange(len(shapes))
    top = bins[shapes[:, bins % _BINS].argmax(axis=1)]
    before, at, after = (shapes[rows, (top + step) % _BINS] for step in (-1, 0, 1))
    return (top + ((after - before) / np.maximum(4 * at - 2 * before - 2 * after, 1e-30)).clip(-0.5, 0.5)) / _BINS
