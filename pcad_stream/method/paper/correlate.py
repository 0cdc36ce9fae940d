"""Maximised cross-correlation by FFT.

A library FFT works on one short curve at a time and writes every shift to memory. This one runs a block
of curves through each butterfly together, which the compiler vectorises, takes two centroids in each complex
transform, skips the bit-reversal, and keeps only the peaks.
"""

from functools import cache

import numpy as np

from pcad_stream.method.arrays import Array, compiled, inner

_BLOCK = 64


class Correlator:
    """Correlates unit shapes with a fixed set of centroids."""

    def __init__(self, centroids: Array) -> None:
        self._k, bins = centroids.shape
        self._twiddles, reversal = _plan(bins)
        spectra = np.zeros((self._k + self._k % 2, bins), complex)
        spectra[: self._k] = np.fft.fft(centroids.astype(float)).conj()[:, reversal] / bins
        # Correlations are real, so one centroid's can ride in the imaginary part of another's.
        self._pairs = (spectra[0::2] + 1j * spectra[1::2]).astype(np.complex64)

    def __call__(self, shapes: Array) -> tuple[Array, Array]:
        """The best correlation of each shape with each centroid, and the lag for `align` that gives it."""
        if shapes.shape[1] != self._pairs.shape[1]:
            raise ValueError(f"the curves have {shapes.shape[1]} bins but the centroids have {self._pairs.shape[1]}")
        peaks = np.empty((len(shapes), self._k), np.float32)
        lags = np.empty((len(shapes), self._k), np.int32)
        _correlate(np.ascontiguousarray(shapes, np.float32), self._pairs, self._twiddles, peaks, lags)
        return peaks, lags


def align(shapes: Array, lags: Array) -> Array:
    """Rotate each shape so that bin `lag` comes first."""
    bins = shapes.shape[1]
    return np.take_along_axis(shapes, (np.arange(bins) + lags[:, None]) % bins, axis=1)


@cache
def _plan(bins: int) -> tuple[Array, Array]:
    reversal = np.zeros(1, int)
    while len(reversal) < bins:
        reversal = np.concatenate([2 * reversal, 2 * reversal + 1])
    return np.exp(-2j * np.pi * np.arange(bins // 2) / bins).astype(np.complex64), reversal


@inner()
def _forward(real: Array, imag: Array, twiddles: Array, lanes: int) -> None:
    """Decimation in frequency, down the rows: natural order in, bit-reversed out."""
    bins = len(real)
    half = bins // 2
    while half:
        for start in range(0, bins, 2 * half):
            for j in range(half):
                twiddle = twiddles[j * (bins // (2 * half))]
                a, b = np.uint32(start + j), np.uint32(start + j + half)
                for lane in range(lanes):
                    ar, ai, br, bi = real[a, lane], imag[a, lane], real[b, lane], imag[b, lane]
                    real[a, lane], imag[a, lane] = ar + br, ai + bi
                    real[b, lane] = (ar - br) * twiddle.real - (ai - bi) * twiddle.imag
                    imag[b, lane] = (ar - br) * twiddle.imag + (ai - bi) * twiddle.real
        half //= 2


@inner()
def _inverse(real: Array, imag: Array, twiddles: Array, lanes: int) -> None:
    """Decimation in time, down the rows: bit-reversed in, natural order out."""
    bins = len(real)
    half = 1
    while half < bins:
        for start in range(0, bins, 2 * half):
            for j in range(half):
                twiddle = twiddles[j * (bins // (2 * half))]
                a, b = np.uint32(start + j), np.uint32(start + j + half)
                for lane in range(lanes):
                    ar, ai, br, bi = real[a, lane], imag[a, lane], real[b, lane], imag[b, lane]
                    tr = br * twiddle.real + bi * twiddle.imag
                    ti = bi * twiddle.real - br * twiddle.imag
                    real[a, lane], imag[a, lane] = ar + tr, ai + ti
                    real[b, lane], imag[b, lane] = ar - tr, ai - ti
        half *= 2


@inner()
def _peak(correlation: Array, lanes: int, best: Array, where: Array) -> None:
    best[:] = -np.inf
    where[:] = 0
    for lag in range(len(correlation)):
        for lane in range(lanes):
            higher = correlation[lag, lane] > best[lane]
            best[lane] = correlation[lag, lane] if higher else best[lane]
            where[lane] = np.int32(lag) if higher else where[lane]


@compiled()
def _correlate(shapes: Array, pairs: Array, twiddles: Array, peaks: Array, lags: Array) -> None:
    n, bins = shapes.shape
    width = min(n, _BLOCK)
    spectrum_real, spectrum_imag = np.empty((bins, width), np.float32), np.empty((bins, width), np.float32)
    product_real, product_imag = np.empty((bins, width), np.float32), np.empty((bins, width), np.float32)
    best, where = np.empty(width, np.float32), np.empty(width, np.int32)
    for first in range(0, n, _BLOCK):
        lanes = min(_BLOCK, n - first)
        spectrum_imag[:] = 0
        for lane in range(lanes):
            shape = shapes[first + lane]
            for k in range(bins):
                spectrum_real[k, lane] = shape[k]
        _forward(spectrum_real, spectrum_imag, twiddles, lanes)
        for centroid in range(peaks.shape[1]):
            first_of_pair = centroid % 2 == 0
            if first_of_pair:
                for k in range(bins):
                    factor = pairs[centroid // 2, k]
                    for lane in range(lanes):
                        real, imag = spectrum_real[k, lane], spectrum_imag[k, lane]
                        product_real[k, lane] = real * factor.real - imag * factor.imag
                        product_imag[k, lane] = real * factor.imag + imag * factor.real
                _inverse(product_real, product_imag, twiddles, lanes)
            _peak(product_real if first_of_pair else product_imag, lanes, best, where)
            for lane in range(lanes):
                peaks[first + lane, centroid] = min(best[lane], 1.0)
                lags[first + lane, centroid] = where[lane]
