"""Rarity: a star is rare if few others are near it in period, amplitude and the broad form of its fold.

A mixture measures in the widths of its nearest component, so to it a star just beside a narrow class is as strange as
one far from every class. The distance to the nearest hundredth of the stars tells them apart.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np

from pcad_stream.method.fold.prepared import HAS_AMPLITUDE, HAS_PERIOD, Prepared
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner

N_FORM = 3  # The first columns of a place describe the fold's form, and the rest its context.
MOST_LANDMARKS, LEAST_NEIGHBOURS = 1024, 3
_HARMONICS, _PHASES = 6, 32


class Rarity(NamedTuple):
    """The numbers of rarity. The first six weigh the columns of a star's place. The defaults are for new models."""

    rare_skewness: float = 0.55
    rare_asymmetry: float = 3.7
    rare_first_harmonic: float = 0.65
    rare_period: float = 1.25  # The weight of a factor of e in period.
    rare_log_amplitude: float = 0.15  # The weight of a factor of e in amplitude.
    rare_amplitude: float = 5.5  # The weight of a magnitude of rms. Blending lowers amplitudes; nothing raises them.
    rare_long_period: float = 45.0  # At this many days, differences in form and amplitude count half.
    rare_noise: float = 60.0  # How fast a noisy curve's form stops counting.
    rare_share: float = 0.011  # Distance is measured to this share of the stars, so a smaller class stays rare.
    rare_floor: float = 0.4  # Distances under this are all alike.
    rare_locality: float = 0.25  # A star's distance is divided by this power of its neighbours' distances.
    rare_weight: float = 5.5  # The evidence for each unit of rarity, which is a factor of e in distance.
    rare_growth: float = 2.55  # The evidence for each unit of the square of rarity.


def places_of(prepared: Prepared, context: int, tuning: Rarity) -> Array:
    """Return each star's weighted form, with its amplitude and period if `context` has them, as (stars, columns)."""
    form = _forms(np.ascontiguousarray(prepared.shapes, np.float32), *_waves(prepared.shapes.shape[1]))
    places = form * [tuning.rare_skewness, tuning.rare_asymmetry, tuning.rare_first_harmonic]
    period, rms = np.clip([prepared.period, prepared.rms], 1e-6, 1e6)
    if context & HAS_AMPLITUDE:
        places = np.column_stack([places, tuning.rare_amplitude * rms])
    if context & HAS_PERIOD:
        # Long-period stars differ widely by nature, and so do the cycles of one.
        places /= (1 + period / tuning.rare_long_period)[:, None]
        places = np.column_stack([places, tuning.rare_period * np.log(period)])
    if context & HAS_AMPLITUDE:
        places = np.column_stack([places, tuning.rare_log_amplitude * np.log(rms)])
    return places


def place_size(context: int) -> int:
    """Return the number of columns that `places_of` gives in this context."""
    return N_FORM + bool(context & HAS_PERIOD) + 2 * bool(context & HAS_AMPLITUDE)


@cache
def _waves(bins: int) -> tuple[Array, Array]:
    """Return the harmonics' cosines and then their sines, once at every bin and once at `_PHASES` even phases."""
    angles = 2 * np.pi * np.outer(np.arange(1, _HARMONICS + 1), np.arange(bins)) / bins
    waves = (np.sqrt(2 / bins) * np.vstack([np.cos(angles), np.sin(angles)])).astype(np.float32)
    return waves, waves[:, :: bins // _PHASES].copy()


@dataclass(frozen=True)
class Landmarks:
    """A sample of the training stars' places, against which rarity is measured."""

    places: Array  # (landmarks, columns), from `places_of`.
    tuning: Rarity
    usual: float = 0.0  # The sample's median log distance, which `rarity` subtracts.

    @classmethod
    def of(cls, places: Array, noise: Array, tuning: Rarity) -> Self:
        """Take the first stars as the landmarks. The stars must be in random order."""
        sample = places[:MOST_LANDMARKS].round(3)
        return cls(sample, tuning, float(np.median(cls(sample, tuning).rarity(places, noise, len(sample))[0])))

    def rarity(self, places: Array, noise: Array, n_landmarks: int = 0) -> tuple[Array, Array]:
        """Return the log of how much more remote than usual each star is, and the context's share of its distance.

        The first `n_landmarks` of the places are the landmarks themselves.
        """
        reach, share, around = self._neighbours(places, noise, n_landmarks, self._log_reach)
        # Where stars lie far apart by nature, as long-period ones do, the same distance says less.
        return np.log(reach + self.tuning.rare_floor) - self.tuning.rare_locality * around - self.usual, share

    @cached_property
    def _log_reach(self) -> Array:
        """The log of each landmark's distance to its neighbours among the other landmarks."""
        nothing = np.zeros(len(self.places))
        return np.log(self._neighbours(self.places, nothing, len(self.places), nothing)[0] + self.tuning.rare_floor)

    def _neighbours(self, places: Array, noise: Array, n_landmarks: int, values: Array) -> tuple[Array, Array, Array]:
        count = max(int(self.tuning.rare_share * len(self.places)), LEAST_NEIGHBOURS)
        form_weight = (1 / (1 + self.tuning.rare_noise * noise)).astype(np.float32)
        return _nearest(
            np.ascontiguousarray(places, np.float32), form_weight, self._by_column, n_landmarks, count, values
        )

    @cached_property
    def _by_column(self) -> Array:
        return np.ascontiguousarray(self.places.T, np.float32)


def evidence_of(rarity: Array, tuning: Rarity) -> Array:
    """Turn rarity into evidence. A star that is no more remote than usual gets none."""
    beyond = np.maximum(rarity, 0)
    return tuning.rare_weight * beyond + tuning.rare_growth * beyond**2


@compiled(reorder=True)
def _forms(shapes: Array, waves: Array, coarse: Array) -> Array:
    """Return the form of each shape's first few harmonics, as (stars, `N_FORM`).

    The columns are their skewness (eclipses), their slope's skewness (a fast rise), and the first one's height.
    """
    forms = np.empty((len(shapes), N_FORM))
    level, slope = np.empty(_PHASES), np.empty(_PHASES)
    terms = np.empty(2 * _HARMONICS)
    for star in range(len(shapes)):
        for row in range(2 * _HARMONICS):
            total = np.float32(0)
            for k in range(shapes.shape[1]):
                total += shapes[star, k] * waves[row, k]
            terms[row] = total
        level[:] = slope[:] = 0
        for h in range(_HARMONICS):
            cosine, sine = terms[h], terms[_HARMONICS + h]
            for k in range(_PHASES):
                level[k] += cosine * coarse[h, k] + sine * coarse[_HARMONICS + h, k]
                slope[k] += (h + 1) * (sine * coarse[h, k] - cosine * coarse[_HARMONICS + h, k])
        forms[star, 0], forms[star, 1] = _skewness(level), _skewness(slope)
        forms[star, 2] = np.sqrt(terms[0] ** 2 + terms[_HARMONICS] ** 2)
    return forms


@inner(reorder=True)
def _skewness(values: Array) -> float:
    squares, cubes = 1e-12, 0.0
    for value in values:
        squares += value**2 / len(values)
        cubes += value**3 / len(values)
    return cubes / squares**1.5


@compiled(reorder=True)
def _nearest(
    places: Array, form_weight: Array, landmarks: Array, n_landmarks: int, count: int, values: Array
) -> tuple[Array, Array, Array]:
    """Return three numbers for each place, from its `count` nearest landmarks.

    They are the distance to the last of those, the context's share of the squared distances, and the mean of `values`.
    The last two use only the farther half of the landmarks, where a clump of similar stars has no say.

    The first `n_landmarks` places are landmarks themselves, and are not their own neighbours.
    """
    reach, share, around = np.empty(len(places)), np.zeros(len(places)), np.zeros(len(places))
    squares, near = np.empty(landmarks.shape[1], np.float32), np.empty(landmarks.shape[1], np.float32)
    rows, nearest = np.empty(len(squares) + 1, np.uint32), np.zeros(count, np.uint32)
    for star in range(len(places)):
        _squared_distances(places[star], form_weight[star], landmarks, squares)
        if star < n_landmarks:
            squares[star] = np.inf
        _least(squares.view(np.int32), rows, near.view(np.int32), nearest)
        reach[star] = np.sqrt(squares[nearest[-1]])
        total = 1e-12
        for j in nearest[count // 2 :]:
            around[star] += values[j] / (count - count // 2)
            total += squares[j]
            for column in range(N_FORM, len(landmarks)):
                share[star] += (landmarks[column, j] - places[star, column]) ** 2
        share[star] = min(share[star] / total, 1.0)
    return reach, share, around


@inner(reorder=True)
def _squared_distances(place: Array, form_weight: float, landmarks: Array, squares: Array) -> None:
    squares[:] = 0
    for column in range(len(landmarks)):
        weight, here, there = form_weight if column < N_FORM else np.float32(1), place[column], landmarks[column]
        for j in range(len(squares)):
            squares[j] += weight * (there[j] - here) * (there[j] - here)


@inner()
def _least(values: Array, rows: Array, near: Array, least: Array) -> None:
    """Fill `least` with the rows of the least values, in order, by counting: a sort's branches would cost more.

    Positive floats are in the order of their bits, so they may come as integers.
    """
    size, limit = len(values) // len(least), np.int32(0)
    for group in range(len(least)):  # Each group has at least one value within the limit.
        members, lowest = values[group * size : (group + 1) * size], np.int32(2**31 - 1)
        for j in range(size):
            lowest = min(lowest, members[j])
        limit = max(limit, lowest)
    count = np.uint64(0)
    for j in range(len(values)):
        rows[count] = j
        count += np.uint64(values[j] <= limit)
    for n in range(count):
        near[n] = values[rows[n]]
    for n in range(int(count)):
        rank = np.int32(0)
        for other in range(int(count)):
            rank = np.int32(rank + (near[other] - (other < n) < near[n]))
        if rank < len(least):
            least[rank] = rows[n]


def reference_forms(shapes: Array) -> Array:
    """Compute `_forms` in plain NumPy."""
    order = np.arange(_HARMONICS + 1)
    waves = np.fft.rfft(shapes.astype(float))[:, order] * np.sqrt(2 / shapes.shape[1]) * (order > 0)
    level, slope = np.fft.irfft(waves, _PHASES), np.fft.irfft(1j * order * waves, _PHASES)
    skewness = ((values**3).mean(axis=1) / (values**2).mean(axis=1) ** 1.5 for values in (level, slope))
    return np.column_stack([*skewness, np.abs(waves[:, 1])])


def reference_nearest(place: Array, form_weight: float, landmarks: Array, count: int, values: Array) -> list[float]:
    """Compute `_nearest` in plain NumPy, for one place that is no landmark. Here each landmark is a row."""
    squares = (landmarks - place) ** 2 * np.where(np.arange(len(place)) < N_FORM, form_weight, 1)
    farther = np.argsort(squares.sum(axis=1), kind="stable")[count // 2 : count]
    share = squares[farther, N_FORM:].sum() / squares[farther].sum()
    return [np.sqrt(squares[farther[-1]].sum()), share, values[farther].mean()]
