"""What the density sees of a curve: its shape aligned to its centroid, its period and its amplitude."""

from dataclasses import dataclass

import numpy as np

from pcad_stream.method.fold.prepared import HAS_AMPLITUDE, HAS_PERIOD, Prepared
from pcad_stream.method.legacy.numbers import FoldTuning
from pcad_stream.method.numerics.arrays import Array, Rows
from pcad_stream.method.numerics.compiling import compiled
from pcad_stream.method.paper.correlate import Correlator, align
from pcad_stream.method.paper.scores import global_score, local_score

HARMONICS = 4
# Columns: a cosine and a sine for each harmonic, the misfit in all higher ones, then the context.
FINE = 2 * HARMONICS
PERIOD, AMPLITUDE = FINE + 1, FINE + 2
N_SHAPE, N_FEATURES = FINE + 1, FINE + 3
_ABSURD = 1e12  # Context is held within this, so that one wild star cannot overflow the density.


@dataclass(frozen=True)
class Features(Rows):
    """What the density sees of some curves. A column has the shape (curves,) unless its comment gives another."""

    values: Array  # (curves, N_FEATURES); NaN marks missing context.
    noise: Array
    cluster: Array
    lag: Array
    global_score: Array
    local_score: Array
    rival: Array  # The next nearest cluster, or -1 if none is close.
    rival_shape: Array  # (curves, N_FEATURES): the shape columns as seen from the rival. The others are unset.


class Describer:
    """Compares prepared curves with the centroids."""

    def __init__(self, centroids: Array, weights: Array, tuning: FoldTuning) -> None:
        self._tuning = tuning
        self._correlator = Correlator(centroids)
        self._weights = weights
        bins = centroids.shape[1]
        angles = 2 * np.pi * np.outer(np.arange(1, HARMONICS + 1), np.arange(2 * bins)) / bins
        # The basis is two cycles long, so that a slice of it is the basis at any lag.
        self._basis = (np.sqrt(2 / bins) * np.vstack([np.cos(angles), np.sin(angles)])).astype(np.float32)
        self._harmonics = centroids.astype(float) @ self._basis[:, :bins].T.astype(float)

    def __call__(self, prepared: Prepared) -> Features:
        tuning = self._tuning
        correlations, lags = self._correlator(prepared.shapes)
        local, cluster = local_score(correlations)
        rival = _rivals(correlations, cluster, tuning.rival_reach)
        noise = tuning.noise_inflation * prepared.noise + tuning.gap_noise * prepared.gaps
        fine_noise = noise * np.maximum(prepared.noise_terms - FINE, 1)
        values, rival_shape = (
            _project(prepared.shapes, self._basis, self._harmonics, correlations, lags, seen_from, fine_noise)
            for seen_from in (cluster, rival)
        )
        period, rms = np.clip([prepared.period, prepared.rms], 1 / _ABSURD, _ABSURD)
        values[:, PERIOD] = tuning.context_scale * np.log10(period)
        values[:, AMPLITUDE] = tuning.context_scale * np.log10(rms * (1 + (rms / tuning.large_rms) ** 2))
        lag = lags[np.arange(len(cluster)), cluster]
        return Features(
            values, noise, cluster, lag, global_score(correlations, self._weights), local, rival, rival_shape
        )


def noise_gain(tuning: FoldTuning) -> Array:
    """Return how much of a curve's noise reaches each column of the features."""
    return np.array([1.0] * FINE + [tuning.fine_noise_gain, tuning.period_noise_gain, tuning.amplitude_noise_gain])


def context_of(features: Features) -> Array:
    """Return which context each curve has, as `HAS_*` bits."""
    known = np.isfinite(features.values)
    return HAS_PERIOD * known[:, PERIOD] + HAS_AMPLITUDE * known[:, AMPLITUDE]


def columns_for(context: int) -> Array:
    """Return the columns of the features that a view with this context uses."""
    extra = [column for column, bit in ((PERIOD, HAS_PERIOD), (AMPLITUDE, HAS_AMPLITUDE)) if context & bit]
    return np.array([*range(N_SHAPE), *extra])


@compiled()
def _rivals(correlations: Array, nearest: Array, reach: float) -> Array:
    rivals = np.full(len(nearest), -1)
    for star in range(len(nearest)):
        to_beat = correlations[star, nearest[star]] - reach
        for cluster in range(correlations.shape[1]):
            if cluster != nearest[star] and correlations[star, cluster] > to_beat:
                rivals[star], to_beat = cluster, correlations[star, cluster]
    return rivals


@compiled(reorder=True)
def _project(
    shapes: Array, basis: Array, harmonics: Array, correlations: Array, lags: Array, clusters: Array, fine_noise: Array
) -> Array:
    """Return each curve's shape columns, aligned to the given cluster. A row is left unset where that is -1."""
    bins = shapes.shape[1]
    values = np.empty((len(shapes), N_FEATURES))
    for star in range(len(shapes)):
        shape, cluster = shapes[star], clusters[star]
        if cluster < 0:
            continue
        correlation = np.float64(correlations[star, cluster])
        misfit = 1 - correlation**2
        for column in range(FINE):
            wave = basis[column, bins - lags[star, cluster] :]
            total = np.float32(0)
            for k in range(bins):
                total += shape[k] * wave[k]
            values[star, column] = total
            misfit -= (total - correlation * harmonics[cluster, column]) ** 2
        values[star, FINE] = np.sqrt(max(misfit - fine_noise[star], 0.0) + 1e-3)
    return values


def reference_harmonics(shapes: Array, lag: Array) -> Array:
    """Compute the first `FINE` columns of `_project` in plain NumPy."""
    harmonics = np.fft.rfft(align(shapes, lag))[:, 1 : HARMONICS + 1] * np.sqrt(2 / shapes.shape[1])
    return np.hstack([harmonics.real, -harmonics.imag])
