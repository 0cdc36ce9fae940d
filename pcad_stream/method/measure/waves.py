"""A robust fit of one shape to all of a star's bands, with its period free, and perhaps a second wave.

Each band has its own mean and its own share of the amplitude. The errors of the frequencies come from how whole nights
scatter about the fit, so they hold whatever the stated errors are worth, and when a night's points stray together.
"""

from dataclasses import dataclass, replace

import numpy as np

from pcad_stream.method.measure.series import Series
from pcad_stream.method.numerics.arrays import Array

_MOST_HARMONICS, _POINTS_A_HARMONIC = 40, 8
_FREEDOM = 6.0  # Of the heavy-tailed errors.
_ROUNDS = 8
_TRIED = np.linspace(-0.6, 0.6, 25)  # Around the given frequency, in cycles over the whole span.
_SHARE_PULL = 3.0  # A band's share is drawn to one as by so many points.
_RIDGE = 1e-3  # For each squared order. It keeps high harmonics from ringing in a gap.


@dataclass(frozen=True)
class Waves:
    zero: float  # The time of phase zero.
    frequencies: Array  # The main one, and then any second.
    errors: Array
    terms: Array  # Complex, for each harmonic of the main one.
    second: complex
    mean: Array  # By band, like the next.
    share: Array

    def phase(self, time: Array) -> Array:
        return (time - self.zero) * self.frequencies[0] % 1

    def shape(self, phase: Array) -> Array:
        """About the mean, for a band whose share is one."""
        return np.polyval([*self.terms[::-1], 0], np.exp(2j * np.pi * phase)).real

    def lagged_shapes(self, phase: Array, lags: Array) -> Array:
        """`shape(phase - lag)`, with a row for each lag."""
        early, late = (powers_of(np.exp(2j * np.pi * cycles), len(self.terms)) for cycles in (phase, lags))
        return np.ascontiguousarray(late).view(float) @ (early * self.terms).view(float).T

    def second_wave(self, time: Array) -> Array:
        return (self.second * np.exp(2j * np.pi * (time - self.zero) * self.frequencies[-1])).real

    def pooled(self, series: Series) -> Array:
        """The levels, as a band with a mean of zero and a share of one would have them."""
        return (series.level - self.mean[series.band]) / self.share[series.band]


def powers_of(turn: Array, count: int) -> Array:
    """A column for each, from the first. Multiplying is far quicker than an exponential for each."""
    return np.vander(turn, count + 1, increasing=True)[:, 1:]


def fit_waves(series: Series, period: float, second_period: float | None = None) -> Waves:
    bands, span = len(series.bands), np.ptp(series.time)
    frequencies = 1 / np.array([period] if second_period is None else [period, second_period])
    mean = np.array([np.median(series.level[series.band == n]) if n in series.band else 0.0 for n in range(bands)])
    zero = float(np.average(series.time, weights=series.weight))
    waves = Waves(zero, frequencies, np.zeros(len(frequencies)), np.zeros(1, complex), 0j, mean, np.ones(bands))
    trials = (replace(waves, frequencies=np.append(frequencies[0] + step / span, frequencies[1:])) for step in _TRIED)
    count = min(len(series.time), 2 * (series.nights()[-1] + 1)) if len(series.time) < 2000 else len(series.time)
    orders = ((*_best_order(series, trial, count), trial) for trial in trials)
    _, harmonics, waves = min(orders, key=lambda found: found[0])
    waves, trust = replace(waves, terms=np.zeros(harmonics, complex)), np.ones(len(series.time))
    for turn in range(_ROUNDS):
        waves, trust = _improved(series, waves, trust, may_move=0 < turn < _ROUNDS - 1)
    return waves


def _design(series: Series, waves: Waves, harmonics: int) -> Array:
    """Columns for the bands' means, any second wave, and each harmonic."""
    main, *second = np.exp(-2j * np.pi * np.outer(waves.frequencies, series.time - waves.zero))
    turns = np.column_stack([*second, powers_of(main, harmonics)]) * waves.share[series.band, None]
    return np.column_stack([np.eye(len(series.bands))[series.band], turns.view(float)])


def _best_order(series: Series, waves: Waves, count: int) -> tuple[float, int]:
    """The least BIC, and its number of harmonics. In the `count` of points, a night has at most two."""
    most, root = int(np.clip(count // _POINTS_A_HARMONIC, 2, _MOST_HARMONICS)), np.sqrt(series.weight)
    about = series.level - waves.mean[series.band]
    tamed = about.clip(*np.sort(about)[[1, -2]])  # A plain fit must not be led by a wild point.
    design = np.column_stack([_design(series, waves, most), tamed]) * root[:, None]
    normal = design.T @ design
    explained = np.linalg.cholesky(normal + np.diag(np.diag(normal) * 1e-9 + 1e-12))[-1] ** 2
    left = np.cumsum(explained[::-1])[::-1][-2 * most + 1 :: 2]
    criterion = count * np.log(left) + 2 * np.arange(1, most + 1) * np.log(count)
    return float(criterion.min()), int(criterion.argmin()) + 1


def _improved(series: Series, waves: Waves, trust: Array, may_move: bool) -> tuple[Waves, Array]:
    """One round: the linear terms, the shares, the trust in each point, and a step in the frequencies."""
    bands, order, weight = len(series.bands), np.arange(1, len(waves.terms) + 1), series.weight * trust
    design = _design(series, waves, len(order))
    ridge = np.append(np.full(design.shape[1] - 2 * len(order), 1e-9), _RIDGE * order.repeat(2) ** 2)
    about = series.level - waves.mean[series.band]
    solution = np.linalg.solve(design.T * weight @ design + np.diag(ridge), design.T @ (weight * about))
    terms = np.ascontiguousarray(solution[bands:]).view(complex)
    second = terms[0] if len(waves.frequencies) > 1 else 0j
    waves = replace(waves, terms=terms[-len(order) :], second=second, mean=waves.mean + solution[:bands])
    left = about - design @ solution
    squares = series.weight * left**2
    squares /= max(np.median(squares) / 0.5, 1e-12 * np.var(about))
    trust = (_FREEDOM + 1) / (_FREEDOM + squares)

    # What a point's level gains from each frequency, less what the linear terms could make up for.
    elapsed, share = series.time - waves.zero, waves.share[series.band]
    slopes = [replace(waves, terms=1j * order * waves.terms).shape(waves.phase(series.time))]
    slopes += [replace(waves, second=1j * second).second_wave(series.time)] * (len(waves.frequencies) - 1)
    levers, weight = np.column_stack(slopes) * (2 * np.pi * elapsed * share)[:, None], series.weight * trust
    levers -= design @ np.linalg.solve(design.T * weight @ design + np.diag(ridge), design.T * weight @ levers)
    inverse, pulls = np.linalg.pinv(levers.T * weight @ levers), levers * (weight * left)[:, None]
    by_night = np.array([np.bincount(series.nights(), pull) for pull in pulls.T])
    stiffness = np.mean(trust * (_FREEDOM - squares) / (_FREEDOM + squares)) / np.mean(trust)
    # The fit has followed each night a little, and most of all those that say most of the period.
    freedom = max(1 - (2 * len(order) + 4 * len(slopes)) / by_night.shape[1], 0.3)
    errors = np.sqrt(((inverse @ by_night) ** 2).sum(axis=1) / freedom) / max(stiffness, 0.3)
    reach = 0.1 / np.ptp(series.time)
    step = (inverse @ pulls.sum(axis=0)).clip(-reach, reach) * may_move
    shares = _shares(series, waves, weight) if may_move else waves.share
    return replace(waves, frequencies=waves.frequencies + step, errors=errors, share=shares), trust


def _shares(series: Series, waves: Waves, weight: Array) -> Array:
    wave, bands = waves.shape(waves.phase(series.time)) + waves.second_wave(series.time), len(series.bands)
    pull = _SHARE_PULL * np.mean((waves.pooled(series) - wave) ** 2 * weight) + 1e-12 * np.mean(wave**2) + 1e-300
    along = np.bincount(series.band, weight * wave * (series.level - waves.mean[series.band]), bands)
    share = ((along + pull) / (np.bincount(series.band, weight * wave**2, bands) + pull)).clip(0.05)
    return share / share.mean()
