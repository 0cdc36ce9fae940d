"""What the density sees of a curve: its shape aligned to its centroid, its period and its amplitude."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pcad_stream.method.arrays import Array, compiled
from pcad_stream.method.correlate import Correlator
from pcad_stream.method.prepare import Prepared

HARMONICS = 4
# Columns: a cosine and a sine for each harmonic, the misfit in all higher ones, then the context.
FINE = 2 * HARMONICS
PERIOD, AMPLITUDE = FINE + 1, FINE + 2
N_SHAPE, N_FEATURES = FINE + 1, FINE + 3
# How much of a curve's noise reaches each column.
NOISE_GAIN = np.array([1.0] * FINE + [2.0, 1e-4, 0.02])

_CONTEXT_SCALE = 0.3  # Per decade: puts the context on the scale of the shape, which matters only for seeding.
_NOISE_INFLATION = 1.4  # Points of one night share errors, so the formal noise is too small.
# In magnitudes. Blending makes any amplitude smaller but nothing makes it larger, so above this the scale stretches.
_LARGE_RMS = 0.3
_ABSURD = 1e12  # Context is held within this, so that one wild star cannot overflow the density.
_GAP_NOISE = 0.25
_RIVAL_REACH = 0.15  # In correlation, behind the nearest centroid.


@dataclass(frozen=True)
class Features:
    values: Array  # NaN marks missing context.
    noise: Array
    cluster: Array
    lag: Array
    global_score: Array
    local_score: Array
    rival: Array  # The next nearest cluster, or -1 if none is close,
    rival_shape: Array  # and the shape columns as seen from it.

    def take(self, rows: Array) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))


class Describer:
    """Compares prepared curves with the centroids."""

    def __init__(self, centroids: Array, weights: Array) -> None:
        self._correlator = Correlator(centroids)
        self._weights = weights
        bins = centroids.shape[1]
        angles = 2 * np.pi * np.outer(np.arange(1, HARMONICS + 1), np.arange(2 * bins)) / bins
        # Two cycles long, so that a slice of it is the basis at any lag.
        self._basis = (np.sqrt(2 / bins) * np.vstack([np.cos(angles), np.sin(angles)])).astype(np.float32)
        self._harmonics = centroids.astype(float) @ self._basis[:, :bins].T.astype(float)

    def __call__(self, prepared: Prepared) -> Features:
        n = len(prepared)
        peaks, lags = self._correlator(prepared.shapes)
        noise = _NOISE_INFLATION * prepared.noise + _GAP_NOISE * prepared.gaps
        matches, scores, values = np.empty((3, n), np.int64), np.empty((2, n)), np.empty((2, n, N_FEATURES))
        _match(peaks, lags, self._weights, matches, scores)
        fine_noise = noise * np.maximum(prepared.noise_terms - FINE, 1)
        _project(prepared.shapes, self._basis, self._harmonics, peaks, lags, matches, fine_noise, values)
        period, rms = np.clip([prepared.period, prepared.rms], 1 / _ABSURD, _ABSURD)
        values[0, :, PERIOD] = _CONTEXT_SCALE * np.log10(period)
        values[0, :, AMPLITUDE] = _CONTEXT_SCALE * np.log10(rms * (1 + (rms / _LARGE_RMS) ** 2))
        cluster, rival, lag = matches
        return Features(values[0], noise, cluster, lag, scores[0], scores[1], rival, values[1])


@compiled()
def _match(peaks: Array, lags: Array, weights: Array, matches: Array, scores: Array) -> None:
    """The paper's two scores: the correlation averaged over clusters by their shares, and the best one."""
    for i in range(len(peaks)):
        best, rival, total = 0, -1, weights[0] * peaks[i, 0]
        for j in range(1, len(weights)):
            total += weights[j] * peaks[i, j]
            if peaks[i, j] > peaks[i, best]:
                best, rival = j, best
            elif rival < 0 or peaks[i, j] > peaks[i, rival]:
                rival = j
        matches[0, i], matches[2, i] = best, lags[i, best]
        matches[1, i] = rival if peaks[i, rival] > peaks[i, best] - _RIVAL_REACH else -1
        scores[0, i], scores[1, i] = total, peaks[i, best]


@compiled(reorder=True)
def _project(
    shapes: Array,
    basis: Array,
    harmonics: Array,
    peaks: Array,
    lags: Array,
    matches: Array,
    fine_noise: Array,
    values: Array,
) -> None:
    bins = shapes.shape[1]
    for i in range(len(shapes)):
        shape = shapes[i]
        for side in range(2 if matches[1, i] >= 0 else 1):
            cluster = matches[side, i]
            correlation = np.float64(peaks[i, cluster])
            misfit = 1 - correlation**2
            for h in range(FINE):
                wave = basis[h, bins - lags[i, cluster] :]
                total = np.float32(0)
                for k in range(bins):
                    total += shape[k] * wave[k]
                values[side, i, h] = total
                misfit -= (total - correlation * harmonics[cluster, h]) ** 2
            values[side, i, FINE] = np.sqrt(max(misfit - fine_noise[i], 0.0) + 1e-3)
