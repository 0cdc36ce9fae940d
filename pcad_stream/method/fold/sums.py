"""The sums of sines and cosines by which a band's points enter a fit of harmonics. No sort and no grid is needed.

With weights w, phases φ and levels y about their weighted mean, `window[k]` is Σ w exp(2πikφ) and `signal[h - 1]` is
Σ w y exp(2πihφ). A fit's unknowns are each harmonic's cosine and sine in turn, and the band's mean is projected out.
"""

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import inner


@inner()
def add_point(turn: complex, weight: float, level: float, window: Array, signal: Array) -> None:
    """`turn` is exp(2πiφ)."""
    wave = weight + 0j
    for k in range(len(signal)):
        window[k] += wave
        wave *= turn
        signal[k] += level * wave
    for k in range(len(signal), len(window)):
        window[k] += wave
        wave *= turn


@inner()
def fill_normal(window: Array, normal: Array) -> None:
    """The matrix of the normal equations. Their right side is `signal`, taken as pairs of floats."""
    harmonics, over_total = len(window) // 2, 1 / window[0].real
    for j in range(harmonics):
        own = window[j + 1] * over_total
        for k in range(j, harmonics):
            apart, together, other = window[k - j] * 0.5, window[j + k + 2] * 0.5, window[k + 1]
            normal[2 * j, 2 * k] = normal[2 * k, 2 * j] = apart.real + together.real - own.real * other.real
            normal[2 * j, 2 * k + 1] = normal[2 * k + 1, 2 * j] = together.imag + apart.imag - own.real * other.imag
            normal[2 * j + 1, 2 * k] = normal[2 * k, 2 * j + 1] = together.imag - apart.imag - own.imag * other.real
            normal[2 * j + 1, 2 * k + 1] = apart.real - together.real - own.imag * other.imag
            normal[2 * k + 1, 2 * j + 1] = normal[2 * j + 1, 2 * k + 1]


def normals_of(window: Array) -> Array:
    """The same in NumPy, for any number of windows. A band with no points gives zeros."""
    order = np.arange(1, window.shape[-1] // 2 + 1)
    lag = order - order[:, None]
    apart = np.where(lag < 0, window[..., np.abs(lag)].conj(), window[..., np.abs(lag)]) / 2
    together = window[..., order + order[:, None]] / 2
    by_cosine, by_sine = (
        np.ascontiguousarray(part).view(float) for part in (together + apart, 1j * (apart - together))
    )
    products = np.stack([by_cosine, by_sine], axis=-2).reshape(*window.shape[:-1], 2 * len(order), 2 * len(order))
    means = np.ascontiguousarray(window[..., order]).view(float) / np.sqrt(window[..., :1].real + 1e-300)
    return products - means[..., :, None] * means[..., None, :]
