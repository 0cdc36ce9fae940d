"""Other periods that a curve's points might have, and how much better the points fit each. No model is asked."""

from collections.abc import Iterator
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from pcad_stream.method.legacy.numbers import Retesting
from pcad_stream.method.legacy.plain_fit import squares_at
from pcad_stream.method.legacy.spline import LEAST_KNOTS
from pcad_stream.method.legacy.trial_fit import best_fit_at, polish
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled
from pcad_stream.method.quick_fold.folds import memory_of
from pcad_stream.method.time_order.periodogram import SIDEREAL_DAY, SOLAR_DAY, YEAR, highest_peaks, is_searchable

FRACTION, DOUBLE, MULTIPLE, ALIAS, REFINED, SEARCHED = "fraction", "double", "multiple", "alias", "refined", "searched"
GIVEN = "given"
_KNOTS = (LEAST_KNOTS, 12, 16, 24, 32, 48)
_QUICK_KNOTS = 12
_RATIOS = (2, 3, 5, 3 / 2, 1 / 2, 1 / 3)  # Each is a trial's frequency over the star's.
# Half days and years are the aliases of a binary, whose strongest wave is at twice its frequency.
_DAYS = np.outer([SOLAR_DAY, SIDEREAL_DAY], [-3, -2, -1, -0.5, 0.5, 1, 2, 3]).ravel()
_ALIASES = np.concatenate([_DAYS, YEAR * np.array([-1, -0.5, 0.5, 1])])
_REFINEMENTS = np.linspace(-1.5, 1.5, 21)  # In cycles over the whole span.
_HIGHEST_FREQUENCY = 20.0
_LEAST_CYCLES = 2.5
_LEAST_SHIFT = 0.03  # In cycles over the whole span: a smaller refinement is not worth reporting.
_SAME_PEAK = 0.3  # In cycles over the whole span: polishing may move a trial this far.
_ROUGHER = 1.4
_STILL_THERE = 12.0  # The log likelihood at which the given period, after another is taken out, is real as well.


class LegacyTrial(NamedTuple):
    """One period that a star might have, and how much better the points fit it."""

    period: float
    gain: float  # In log likelihood, less the cost of any further knots.
    kind: str
    steady: bool = True  # Whether the early points and the late points each prefer it.


class _Fit(NamedTuple):
    cost: float
    frequency: float
    knot_cost: float
    residuals: Array


class Trials:
    """Proposes other periods for one curve's visits, starting from the period that the curve has."""

    def __init__(self, time: Array, level: Array, weight: Array, period: float, tuning: Retesting) -> None:
        self._time, self._weight, self._period = time - time[0], weight, period
        self._level, self._tamed = _standardised(level)
        self._span = float(self._time[-1])
        self._knots, self._knot_costs = _knots_and_costs(len(time), tuning.knot_cost)
        self._knot_reach = tuning.knot_reach
        self._luck = (tuning.lucky_visits / len(time)) ** 4
        self._fits: dict[float, _Fit] = {}
        self._given = self._fit(1 / period)
        self._best = min(self._given, self._polished(1 / period), key=_cost)

    def aliases(self) -> Iterator[LegacyTrial]:
        yield from self._best_of(np.abs(self._best.frequency + _ALIASES), ALIAS, 1.15)

    def ratios(self) -> Iterator[LegacyTrial]:
        """Yield simple fractions and multiples of the period."""
        frequencies = self._best.frequency * np.array(_RATIOS)
        for ratio, frequency, possible in zip(_RATIOS, frequencies, self._is_possible(frequencies), strict=True):
            kind = FRACTION if ratio > 1 else DOUBLE if ratio == 1 / 2 else MULTIPLE
            if possible and (kind != FRACTION or self._is_as_smooth(frequency)):
                yield LegacyTrial(1 / frequency, self._gain(self._fit(frequency), self._best), kind)

    def refinements(self) -> Iterator[LegacyTrial]:
        """Yield the best period close to the given one, if it differs enough to report."""
        frequencies = self._given.frequency + _REFINEMENTS / self._span
        frequencies = frequencies[frequencies * self._span > _LEAST_CYCLES]
        if len(frequencies):
            fit = min(self._polished(frequencies[self._squares(frequencies).argmin()]), self._best, key=_cost)
            if abs(fit.frequency - self._given.frequency) * self._span > _LEAST_SHIFT:
                gain = self._gain(fit, self._given) - self._luck
                yield LegacyTrial(1 / fit.frequency, gain, REFINED, self._is_steady(fit, self._given))

    def searched(self) -> Iterator[LegacyTrial]:
        """Yield the best periods from a periodogram of the visits."""
        pull = self._weight * (self._tamed - self._weight @ self._tamed / self._weight.sum())
        peaks = highest_peaks(self._time, pull, _HIGHEST_FREQUENCY, 4)
        frequencies = np.concatenate([peaks, peaks / 2])
        is_new = np.abs(frequencies - self._best.frequency) * self._span > 1
        yield from self._best_of(frequencies[is_new], SEARCHED, 1.0)

    def cycles_of(self, trial: LegacyTrial) -> float:
        return self._span / trial.period

    def quarter(self) -> Iterator[LegacyTrial]:
        frequency = 4 * self._best.frequency
        if self._is_possible(np.array([frequency]))[0] and self._is_as_smooth(frequency):
            yield LegacyTrial(1 / frequency, self._gain(self._fit(frequency), self._best), FRACTION)

    def twice(self, trial: LegacyTrial, cost: float) -> Iterator[LegacyTrial]:
        """Yield twice the period of a trial that might be half a binary's orbit. That may be the given period again."""
        frequency = 0.5 / trial.period
        if abs(frequency - self._given.frequency) * self._span < _SAME_PEAK:
            yield LegacyTrial(self._period, trial.gain, GIVEN)
        elif trial.kind in (FRACTION, ALIAS, SEARCHED) and self._is_possible(np.array([frequency]))[0]:
            yield trial._replace(period=2 * trial.period, gain=trial.gain - cost)

    def _best_of(self, frequencies: Array, kind: str, within: float) -> Iterator[LegacyTrial]:
        """Fit the best three well, if their plain fit is `within` this factor of the given period's."""
        frequencies = frequencies[self._is_possible(frequencies)]
        squares, limit = self._squares(frequencies), within * self._best_squares
        for row in squares.argsort()[:3].tolist():
            if squares[row] < limit:
                yield from self._if_instead(self._polished(frequencies[row]), kind)

    def _if_instead(self, fit: _Fit, kind: str) -> Iterator[LegacyTrial]:
        """Yield a better fit as a trial, unless the given period stands beside it: it is then a second period."""
        if fit.cost >= self._best.cost or not self._is_as_smooth(fit.frequency):
            return
        left = fit.residuals
        with_given = squares_at(self._time, left, self._weight, np.array([self._best.frequency]), LEAST_KNOTS)[0]
        if len(left) / 2 * np.log(self._weight @ left**2 / with_given) < _STILL_THERE:
            yield LegacyTrial(
                1 / fit.frequency, self._gain(fit, self._best) - self._luck, kind, self._is_steady(fit, self._best)
            )

    def _is_steady(self, fit: _Fit, rival: _Fit) -> bool:
        """Return whether both the early and the late visits prefer `fit`.

        A star that has changed can be fitted a little better at a wrong period, but its two ends disagree.
        """
        frequencies, most = np.array([fit.frequency, rival.frequency]), len(self._time) * 2 // 3
        ends = (
            squares_at(self._time[end], self._tamed[end], self._weight[end], frequencies, _QUICK_KNOTS)
            for end in (slice(most), slice(-most, None))
        )
        return all(at_fit < at_rival for at_fit, at_rival in ends)

    def _is_as_smooth(self, frequency: float) -> bool:
        """Return whether the fold at this frequency is about as smooth as the best one.

        A robust fit passes over a narrow eclipse, so it would not mind if that fell among bright points.
        """
        return self._roughness(frequency) < _ROUGHER * self._best_roughness

    @cached_property
    def _best_squares(self) -> float:
        return self._squares(np.array([self._best.frequency]))[0]

    @cached_property
    def _best_roughness(self) -> float:
        return self._roughness(self._best.frequency)

    def _roughness(self, frequency: float) -> float:
        return _squared_steps(self._tamed, self._weight, _phases(self._time, frequency).argsort())

    def _gain(self, fit: _Fit, rival: _Fit) -> float:
        # An irregular star's visits stray together, so they count for fewer.
        memory = memory_of(min(fit, rival, key=_cost).residuals)
        knots = rival.knot_cost - fit.knot_cost
        return float((rival.cost - fit.cost - knots) * (1 - memory) / (1 + memory) + knots)

    def _is_possible(self, frequencies: Array) -> Array:
        return is_searchable(frequencies, _LEAST_CYCLES / self._span, 2 * _HIGHEST_FREQUENCY)

    def _squares(self, frequencies: Array) -> Array:
        return squares_at(self._time, self._tamed, self._weight, frequencies, _QUICK_KNOTS)

    def _polished(self, frequency: float) -> _Fit:
        return self._fit(polish(self._time, self._tamed, self._weight, frequency, _QUICK_KNOTS))

    def _fit(self, frequency: float) -> _Fit:
        """Fit the visits at this frequency, with as many knots as pay for themselves."""
        if frequency not in self._fits:
            points = self._time, self._level, self._weight
            cost, choice, residuals = best_fit_at(*points, frequency, self._knots, self._knot_costs, self._knot_reach)
            self._fits[frequency] = _Fit(cost, frequency, self._knot_costs[choice], residuals)
        return self._fits[frequency]


def _cost(fit: _Fit) -> float:
    return fit.cost


@cache
def _knots_and_costs(visits: int, knot_cost: float) -> tuple[Array, Array]:
    """Return the numbers of knots to try and their costs, which are Akaike's with its correction for few visits."""
    knots = np.array([knots for knots in _KNOTS if knots <= max(visits / 2, LEAST_KNOTS)])
    return knots, knot_cost * knots * visits / (visits - knots - 1)


@compiled()
def _standardised(level: Array) -> tuple[Array, Array]:
    """Return the standardised levels, and a copy with both extremes clipped so that no wild visit leads a plain fit."""
    standard, tamed, mean, spread = np.empty(len(level)), np.empty(len(level)), level.mean(), level.std()
    lowest = low = np.inf
    highest = high = -np.inf
    for i in range(len(level)):
        value = standard[i] = (level[i] - mean) / spread
        lowest, low = min(lowest, value), min(low, max(lowest, value))
        highest, high = max(highest, value), max(high, min(highest, value))
    for i in range(len(level)):
        tamed[i] = min(max(standard[i], low), high)
    return standard, tamed


def _phases(time: Array, frequency: float) -> Array:
    cycles = time * frequency
    return cycles - np.floor(cycles)


@compiled()
def _squared_steps(level: Array, weight: Array, order: Array) -> float:
    total = 0.0
    for i in range(len(order) - 1):
        here, there = order[i], order[i + 1]
        total += (level[there] - level[here]) ** 2 * min(weight[here], weight[there])
    return total


def reference_standardised(level: Array) -> tuple[Array, Array]:
    """Compute `_standardised` in plain NumPy."""
    standard = (level - level.mean()) / level.std()
    return standard, standard.clip(*np.sort(standard)[[1, -2]])


def reference_squared_steps(level: Array, weight: Array, order: Array) -> float:
    """Compute `_squared_steps` in plain NumPy."""
    return np.diff(level[order]) ** 2 @ np.minimum(weight[order][:-1], weight[order][1:])
