"""What kind of star it is. A small neural network learns that from the folds of the stars that a catalogue names."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.paper.correlate import align
from pcad_stream.method.population.form import skewness_of
from pcad_stream.method.time_order.timing import SCATTER, SIGNAL

MOST_CLASSES, FEWEST_IN_A_CLASS = 40, 10
_BINS, _HARMONICS = 16, 6
N_FEATURES = _BINS + _HARMONICS + 5
_HIDDEN, _DECAY, _ROUNDS = 32, 1.5, 300
_FARTHEST = 8.0  # A feature is held within so many of its standard deviations.
_LEAST_PROBABILITY = 0.4
_FAR_PERIOD = 2.0  # A network may say anything of a period that is this many times beyond those of a class.
_IMPOSTORS, _OF_AN_IMPOSTOR = 4, 0.06  # One is made from every fourth star, and weighs this much against a star.


class StarTypes(NamedTuple):
    """Each star's class and its probability. A star that fits no class has None and NaN."""

    names: list[str | None]
    probabilities: Array

    @classmethod
    def none(cls, count: int) -> Self:
        return cls([None] * count, np.full(count, np.nan))


@dataclass(frozen=True, eq=False)
class Classes:
    """A network that names a star's class.

    Each layer's last row is its bias, and the last output stands for no class.
    """

    names: tuple[str, ...]
    periods: Array  # The shortest and the longest in each class.
    centre: Array
    scale: Array
    hidden: Array
    output: Array

    @classmethod
    def of(cls, stars: Prepared, types: Sequence[str | None], copies: int, rng: np.random.Generator) -> Self | None:
        """Train on the stars, among which each is present `copies` times.

        Returns None unless two classes are common.
        """
        features = _features(stars)
        is_sound = np.isfinite(features).all(axis=1) & stars.usable
        counts = Counter(name for name, sound in zip(types, is_sound, strict=True) if name and sound)
        common = counts.most_common(MOST_CLASSES)
        names = tuple(sorted(name for name, count in common if count >= FEWEST_IN_A_CLASS * copies))
        if len(names) < 2:
            return None
        rows = np.flatnonzero(is_sound & [bool(name) for name in types])
        number_of = {name: number for number, name in enumerate(names)}
        numbers = np.array([number_of.get(types[row] or "", len(names)) for row in rows.tolist()])
        periods = np.array([np.quantile(stars.period[rows[numbers == n]], [0, 1]) for n in range(len(names))])
        impostors = _features(_impostors(stars.take(rows[::_IMPOSTORS]), rng))
        centre, scale = features[rows].mean(axis=0).round(4), features[rows].std(axis=0).round(4) + 0.01
        inputs = _scaled(np.vstack([features[rows], impostors]), centre, scale)
        truth = np.append(numbers, np.full(len(impostors), len(names)))
        weights = np.append(np.ones(len(rows)), np.full(len(impostors), _OF_AN_IMPOSTOR)) / copies
        return cls(names, periods, centre, scale, *_trained(inputs, np.eye(len(names) + 1)[truth], weights, rng))

    def types_of(self, stars: Prepared) -> StarTypes:
        """Return the class of each star. One with no period or no amplitude is given none."""
        inputs = _scaled(_features(stars), self.centre, self.scale)
        probabilities = np.exp(_log_probabilities(inputs, self.hidden, self.output)[1][:, :-1])
        best, likeliest = probabilities.max(axis=1, initial=0).round(3), probabilities.argmax(axis=1)
        shortest, longest = self.periods[likeliest].T
        is_within = (stars.period > shortest / _FAR_PERIOD) & (stars.period < longest * _FAR_PERIOD)
        is_named = stars.usable & is_within & (best > _LEAST_PROBABILITY)
        numbers = zip(likeliest.tolist(), is_named.tolist(), strict=True)
        return StarTypes([self.names[n] if named else None for n, named in numbers], np.where(is_named, best, np.nan))


def _features(stars: Prepared) -> Array:
    """Return a (stars, N_FEATURES) array: the fold from its minimum, its harmonics, period, amplitude and noise."""
    bins = stars.shapes.shape[1]
    from_minimum = align(stars.shapes, stars.shapes.argmin(axis=1) - bins // _BINS // 2)
    fold = from_minimum.reshape(len(stars), _BINS, bins // _BINS).mean(axis=2) * np.sqrt(bins)
    heights = np.sqrt(np.abs(np.fft.rfft(stars.shapes)[:, 1 : 1 + _HARMONICS]) / np.sqrt(bins))
    scatter = np.nan_to_num(stars.timing[:, SCATTER] - stars.timing[:, SIGNAL])
    logs = np.log(np.clip([stars.period, stars.rms, stars.noise], 1e-5, 1e6))
    return np.column_stack([fold, heights, skewness_of(stars.shapes), scatter, *logs])


def _impostors(stars: Prepared, rng: np.random.Generator) -> Prepared:
    """Return the same stars with random shapes, as examples of no class."""
    count, bins = stars.shapes.shape
    waves = rng.normal(size=(count, _HARMONICS, 2)) @ [1, 1j] / np.arange(1, 1 + _HARMONICS) ** rng.random((count, 1))
    random = np.fft.irfft(np.pad(waves, ((0, 0), (1, 0))), bins)
    return replace(stars, shapes=random / np.linalg.norm(random, axis=1, keepdims=True))


def _scaled(features: Array, centre: Array, scale: Array) -> Array:
    return ((features - centre) / scale).clip(-_FARTHEST, _FARTHEST).astype(np.float32)


def _log_probabilities(inputs: Array, hidden: Array, output: Array) -> tuple[Array, Array]:
    """Return the (stars, hidden) values of the hidden layer, and the (stars, classes + 1) log probabilities."""
    values = np.tanh(inputs @ hidden[:-1] + hidden[-1])
    logits = values @ output[:-1] + output[-1]
    logits -= logits.max(axis=1, keepdims=True)
    return values, logits - np.log(np.exp(logits).sum(axis=1, keepdims=True))


def _trained(inputs: Array, truth: Array, weights: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return the two likeliest layers, under a prior that keeps them small and the probabilities honest."""
    from scipy.optimize import minimize

    weights, truth = weights.astype(np.float32)[:, None], truth.astype(np.float32)

    def layers(flat: Array) -> tuple[Array, Array]:
        hidden, output = np.split(flat, [(N_FEATURES + 1) * _HIDDEN])
        return hidden.reshape(N_FEATURES + 1, _HIDDEN), output.reshape(_HIDDEN + 1, -1)

    def cost_and_slope(flat: Array) -> tuple[float, Array]:
        hidden, output = layers(flat.astype(np.float32))
        values, logs = _log_probabilities(inputs, hidden, output)
        errors = weights * (np.exp(logs) - truth)
        before = errors @ output[:-1].T * (1 - values**2)
        slopes = inputs.T @ before, before.sum(axis=0), values.T @ errors, errors.sum(axis=0)
        cost = _DECAY * flat @ flat / 2 - (weights * truth * logs).sum(dtype=float)
        return cost, np.concatenate([slope.ravel() for slope in slopes]) + _DECAY * flat

    start = rng.normal(0, 0.1, (N_FEATURES + 1) * _HIDDEN + (_HIDDEN + 1) * truth.shape[1])
    return layers(minimize(cost_and_slope, start, jac=True, method="L-BFGS-B", options={"maxiter": _ROUNDS}).x.round(4))
