"""Maximised cross-correlation by FFT.

Curves go through it side by side, each complex transform takes two centroids, and only the peaks are kept.
"""

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner
from pcad_stream.method.numerics.fft import ROW, FftPlan, plan_for, read, times, transform, write
from pcad_stream.method.numerics.lanes import LANES, aligned, if_greater, repeat, store


class Correlator:
    """Correlates unit shapes with a fixed set of centroids."""

    def __init__(self, centroids: Array) -> None:
        self._k, bins = centroids.shape
        self._plan = plan_for(bins)
        spectra = np.zeros((self._k + self._k % 2, bins), complex)
        spectra[: self._k] = np.fft.fft(centroids.astype(float)).conj() / bins
        # Correlations are real, so one centroid's can ride in the imaginary part of another's.
        self._pairs = (spectra[0::2] + 1j * spectra[1::2]).astype(np.complex64)

    def __call__(self, shapes: Array) -> tuple[Array, Array]:
        """Return the best correlation of each shape with each centroid, and the lag for `align`, both as (shapes,
        centroids).
        """
        if shapes.shape[1] != self._pairs.shape[1]:
            raise ValueError(f"the curves have {shapes.shape[1]} bins but the centroids have {self._pairs.shape[1]}")
        peaks = np.empty((len(shapes), self._k), np.float32)
        lags = np.empty((len(shapes), self._k), np.int32)
        _correlate(np.ascontiguousarray(shapes, np.float32), self._pairs, self._plan, peaks, lags)
        return peaks, lags


def align(shapes: Array, lags: Array) -> Array:
    """Rotate each shape so that bin `lag` comes first."""
    bins = shapes.shape[1]
    return np.take_along_axis(shapes, (np.arange(bins) + lags[:, None]) % bins, axis=1)


@inner()
def _peaks(block: Array, row_of: Array, found: Array) -> None:
    """Fill `found` with the highest real parts and their lags, then the same of the imaginary parts."""
    best_real = best_imag = repeat(-np.inf)
    lag_real = lag_imag = repeat(0.0)
    for lag in range(len(row_of)):
        # A forward transform gives the inverse one backwards.
        real, imag = read(block, row_of[np.uint32(len(row_of) - lag if lag else 0)])
        lag_real = if_greater(real, best_real, repeat(lag), lag_real)
        lag_imag = if_greater(imag, best_imag, repeat(lag), lag_imag)
        best_real = if_greater(real, best_real, real, best_real)
        best_imag = if_greater(imag, best_imag, imag, best_imag)
    for row, lanes in enumerate((best_real, lag_real, best_imag, lag_imag)):
        store(found, row * LANES, lanes)


@inner()
def _side_by_side(shapes: Array, block: Array) -> None:
    for k in range(shapes.shape[1]):
        write(block, k, (repeat(0.0), repeat(0.0)))
        for lane in range(len(shapes)):
            block[k * ROW + lane] = shapes[lane, k]


@compiled()
def _correlate(shapes: Array, pairs: Array, plan: FftPlan, peaks: Array, lags: Array) -> None:
    n, bins = shapes.shape
    spectrum, product, found = aligned(bins * ROW), aligned(bins * ROW), aligned(4 * LANES)
    for first in range(0, n, LANES):
        _side_by_side(shapes[first : first + LANES], spectrum)
        transform(spectrum, plan.twiddles)
        for centroid in range(peaks.shape[1]):
            pair, half = divmod(centroid, 2)
            if half == 0:
                for k in range(bins):
                    write(product, k, times(read(spectrum, plan.row_of[k]), pairs[pair, k]))
                transform(product, plan.twiddles)
                _peaks(product, plan.row_of, found)
            for lane in range(min(LANES, n - first)):
                peaks[first + lane, centroid] = min(found[half * ROW + lane], 1.0)
                lags[first + lane, centroid] = found[half * ROW + LANES + lane]


def reference_correlations(shapes: Array, centroids: Array) -> Array:
    """Return every correlation, as (lags, shapes, centroids). A `Correlator` gives the highest, and its lag."""
    return np.stack([np.roll(shapes, -lag, axis=1) @ centroids.T for lag in range(shapes.shape[1])])
