"""The sums of sines and cosines by which a band's points enter a fit of harmonics. No sort and no grid is needed.

With weights w, phases φ and levels y about their weighted mean, `window[k]` is Σ w exp(2πikφ) and `signal[h - 1]` is
Σ w y exp(2πihφ). A fit's unknowns are each harmonic's cosine and sine in turn, and the band's mean is projected out.
"""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import inner


@inner()
def add_point(turn: complex, weight: float, level: float, window: Array, signal: Array) -> None:
    """Add one point to the sums. `turn` is exp(2πiφ). For more than a few points, `fill_sums` is quicker."""
    wave = weight + 0j
    for k in range(len(signal)):
        window[k] += wave
        wave *= turn
        signal[k] += level * wave
    for k in range(len(signal), len(window)):
        window[k] += wave
        wave *= turn


class Turns(NamedTuple):
    """Each point's cosine and sine of phase, and scratch space for a complex number. Loops over these vectorise."""

    cosine: Array
    sine: Array
    real: Array
    imag: Array


@inner()
def turns_in(turns: Turns, start: int, end: int) -> Turns:
    return Turns(turns.cosine[start:end], turns.sine[start:end], turns.real[start:end], turns.imag[start:end])


@inner()
def fill_turns(phase: Array, cosine: Array, sine: Array) -> None:
    """Fill in the cosine and sine of 2π times each phase from 0 to 1, to an accuracy of 1e-10.

    Taylor's series is taken at a quarter of the angle, which is then doubled twice.
    """
    for i in range(len(phase)):
        x = (phase[i] - 0.5) * (np.pi / 2)
        q = x * x
        s = x * (1 - q * (1 / 6 - q * (1 / 120 - q * (1 / 5040 - q * (1 / 362_880 - q * (1 / 39_916_800))))))
        c = np.sqrt(1 - s * s)
        s, c = 2 * s * c, 1 - 2 * s * s
        sine[i], cosine[i] = -2 * s * c, 2 * s * s - 1


@inner(reorder=True)
def fill_sums(turns: Turns, weight: Array, level: Array, window: Array, signal: Array) -> None:
    """Fill `window` and `signal` from one band's points. `turns.real` and `turns.imag` are overwritten."""
    (cosine, sine, real, imag), total = turns, 0.0
    for i in range(len(weight)):
        real[i], imag[i] = weight[i], 0.0
        total += weight[i]
    window[0] = total
    for k in range(1, len(window)):
        of_cosine = of_sine = by_cosine = by_sine = 0.0
        for i in range(len(weight)):
            x, y = real[i] * cosine[i] - imag[i] * sine[i], real[i] * sine[i] + imag[i] * cosine[i]
            of_cosine, of_sine = of_cosine + x, of_sine + y
            by_cosine, by_sine = by_cosine + level[i] * x, by_sine + level[i] * y
            real[i], imag[i] = x, y
        window[k] = complex(of_cosine, of_sine)
        if k <= len(signal):
            signal[k - 1] = complex(by_cosine, by_sine)


@inner()
def fill_values(turns: Turns, fit: Array) -> None:
    """Evaluate the fitted harmonics at each point, and leave the values in `turns.real`."""
    cosine, sine, real, imag = turns
    for i in range(len(real)):
        real[i] = imag[i] = 0.0
    for h in range(len(fit) // 2 - 1, -1, -1):
        of_cosine, of_sine = fit[2 * h], fit[2 * h + 1]
        for i in range(len(real)):
            x, y = real[i] + of_cosine, imag[i] - of_sine
            real[i], imag[i] = x * cosine[i] - y * sine[i], x * sine[i] + y * cosine[i]


@inner()
def fill_normal(window: Array, normal: Array) -> None:
    """Fill in the matrix of the normal equations. Their right side is `signal`, taken as pairs of floats."""
    harmonics, over_total = len(window) // 2, 1 / window[0].real
    for j in range(harmonics):
        mean = window[j + 1] * over_total
        for k in range(j, harmonics):
            apart, together, other = window[k - j] * 0.5, window[j + k + 2] * 0.5, window[k + 1]
            normal[2 * j, 2 * k] = normal[2 * k, 2 * j] = apart.real + together.real - mean.real * other.real
            normal[2 * j, 2 * k + 1] = normal[2 * k + 1, 2 * j] = together.imag + apart.imag - mean.real * other.imag
            normal[2 * j + 1, 2 * k] = normal[2 * k, 2 * j + 1] = together.imag - apart.imag - mean.imag * other.real
            normal[2 * j + 1, 2 * k + 1] = apart.real - together.real - mean.imag * other.imag
            normal[2 * k + 1, 2 * j + 1] = normal[2 * j + 1, 2 * k + 1]


def normals_of(window: Array) -> Array:
    """Do `fill_normal` in NumPy, for any number of windows. A band with no points gives zeros."""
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
