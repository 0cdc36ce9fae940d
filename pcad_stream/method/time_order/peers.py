"""Judging a star's time order against its peers: stars of about its period and amplitude, with photometry as good.

The plane of period and amplitude is covered by overlapping cells. Each knows what every measure usually is, given
the photometry, and how far it usually strays. The cells are broad on purpose: inside one class, the periods at
which a second mode is common must not excuse it.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled
from pcad_stream.method.time_order import timing as columns
from pcad_stream.method.tuning import Tuning

HAS_ERRORS, IN_MAGNITUDES = 1, 2  # Bits that say what is known of a curve's photometry.
N_PLACES, N_QUALITIES = 2, 4
_MOST_CELLS, _STARS_A_CELL, _MOST_STARS = 24, 100, 5000
_RIDGE = 0.1
_NOMINAL_ERROR = np.log(0.03)  # This stands in for an error that is not stated.


class Traits(NamedTuple):
    """What each curve is compared with its peers by."""

    place: Array  # (curves, 2): the logs of the period and the amplitude, in cell widths.
    quality: Array  # (curves, 4): the photometry's error, trust in its jitter, its jitter, and its log of visits.
    measures: Array  # (curves, kinds): the size of each kind of evidence.

    @classmethod
    def of(cls, timing: Array, period: Array, known: int, tuning: Tuning) -> Self:
        """Take the traits as if only the `known` bits were known. Without magnitudes, all sizes are relative."""
        unit = timing[:, columns.SPREAD] if known & IN_MAGNITUDES else np.zeros(len(timing))
        amplitude = timing[:, columns.SIGNAL] + unit if known & IN_MAGNITUDES else unit
        place = np.column_stack([np.log(period) / tuning.period_cell, amplitude / tuning.amplitude_cell])
        error = timing[:, columns.STATED_ERROR] + unit if known & HAS_ERRORS else np.full(len(timing), _NOMINAL_ERROR)
        share = timing[:, columns.JITTER_SHARE]
        jitter = share * (timing[:, columns.JITTER] + unit - error)
        measures = timing[:, columns.SIZES].copy()
        measures[:, 0] += unit  # Only the scatter has a unit. The other measures are shares of the pulsation.
        return cls(place, np.column_stack([error, share, jitter, timing[:, columns.VISITS]]), measures)


@dataclass(frozen=True)
class Peers:
    """What each measure of time order usually is, and how far it strays, in each cell of period and amplitude."""

    centres: Array  # (cells, 2): each cell's place.
    coefficients: Array  # (cells, 1 + qualities, measures): a linear fit to the qualities, with its constant first.
    spreads: Array  # (cells, measures)
    lowest: Array  # (qualities,): with `highest`, the range that training saw. A quality is clipped to it.
    middle: Array  # (qualities,): the median, from which each quality is counted.
    highest: Array

    @classmethod
    def of(cls, traits: Traits, tuning: Tuning, rng: np.random.Generator) -> Self:
        from scipy.cluster.vq import kmeans  # Slow to import, and only training needs it.

        place, quality, measures = (column[:_MOST_STARS] for column in traits)
        count = int(np.clip(len(place) // _STARS_A_CELL, 1, _MOST_CELLS))
        centres = kmeans(place, count, iter=1, rng=rng)[0]
        lowest, middle, highest = np.quantile(quality, [0.01, 0.5, 0.99], axis=0)
        design = _design(quality, lowest, middle, highest)
        distances = _squared_distances(place, centres)
        # A cell in a sparse corner widens until it has enough stars, so that a clump of odd ones cannot excuse itself.
        reach = np.maximum(np.sort(distances, axis=0)[min(_STARS_A_CELL, len(place) - 1)], 1)
        cells = [_fit_cell(design, measures, nearness) for nearness in np.exp(-distances / reach / 2).T]
        coefficients, spreads = (np.array(column) for column in zip(*cells, strict=True))
        return cls(centres, coefficients, np.maximum(spreads, tuning.least_spread), lowest, middle, highest)

    def z(self, traits: Traits) -> Array:
        """Return how many spreads each measure lies above what is usual, as (curves, measures)."""
        design = _design(traits.quality, self.lowest, self.middle, self.highest)
        usual, spread = _blend(_squared_distances(traits.place, self.centres), design, self.coefficients, self.spreads)
        return (traits.measures - usual) / spread


def known_of(timing: Array, rms: Array) -> Array:
    """Return each curve's `HAS_ERRORS` and `IN_MAGNITUDES` bits, or -1 if it cannot be read in time order."""
    bits = HAS_ERRORS * np.isfinite(timing[:, columns.STATED_ERROR]) + IN_MAGNITUDES * np.isfinite(rms)
    return np.where(np.isfinite(timing[:, columns.SPREAD]), bits, -1)


@compiled()
def _blend(distances: Array, design: Array, coefficients: Array, spreads: Array) -> tuple[Array, Array]:
    """Average the cells' usual values and spreads by nearness.

    A matrix product would make the last digit depend on the batch.
    """
    cells, terms, kinds = coefficients.shape
    usual, spread = np.zeros((len(design), kinds)), np.zeros((len(design), kinds))
    nearness = np.empty(cells)
    for star in range(len(design)):
        least, total = np.inf, 0.0
        for cell in range(cells):
            least = min(least, distances[star, cell])
        for cell in range(cells):
            nearness[cell] = np.exp(least - distances[star, cell])
            total += nearness[cell]
        for cell in range(cells):
            share = nearness[cell] / total
            for kind in range(kinds if share > 1e-6 else 0):
                spread[star, kind] += share * spreads[cell, kind]
                for term in range(terms):
                    usual[star, kind] += share * design[star, term] * coefficients[cell, term, kind]
    return usual, spread


def reference_z(peers: Peers, traits: Traits) -> Array:
    """Compute `Peers.z` in plain NumPy."""
    share = np.exp(-((traits.place[:, None] - peers.centres) ** 2).sum(axis=2))
    share /= share.sum(axis=1, keepdims=True)
    design = _design(traits.quality, peers.lowest, peers.middle, peers.highest)
    usual = np.einsum("sc,st,ctk->sk", share, design, peers.coefficients)
    return (traits.measures - usual) / (share @ peers.spreads)


def _squared_distances(place: Array, centres: Array) -> Array:
    period, amplitude = (np.subtract.outer(place[:, axis], centres[:, axis]) for axis in range(N_PLACES))
    return period**2 + amplitude**2


def _design(quality: Array, lowest: Array, middle: Array, highest: Array) -> Array:
    return np.column_stack([np.ones(len(quality)), quality.clip(lowest, highest) - middle])


def _fit_cell(design: Array, measures: Array, nearness: Array) -> tuple[Array, Array]:
    """Return a robust linear fit of every measure, and the spread of the stars above it."""
    near = nearness > 0.02
    design, measures = design[near], measures[near]
    prior = np.repeat(nearness[near, None], measures.shape[1], axis=1)
    terms = design.shape[1]
    products = (design[:, :, None] * design[:, None]).reshape(len(design), -1)
    ridge = np.diag([1e-9] + [_RIDGE] * (terms - 1))
    weight = prior
    for _ in range(4):
        normal = (weight.T @ products).reshape(-1, terms, terms) + ridge
        coefficients = np.linalg.solve(normal, ((weight * measures).T @ design)[..., None])[..., 0].T
        left = measures - design @ coefficients
        scale = 1.25 * (weight * np.abs(left)).sum(axis=0) / weight.sum(axis=0) + 0.02
        weight = prior / (1 + (left / (2.5 * scale)) ** 2)
    median, upper = np.quantile(left, [0.5, 0.93], axis=0, weights=prior, method="inverted_cdf")
    coefficients[0] += median
    return coefficients, (upper - median) / 1.5
