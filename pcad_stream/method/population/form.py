"""What a fold's form says of its period. The points alone cannot tell a binary's two equal eclipses from one."""

import numpy as np

from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.paper.correlate import align
from pcad_stream.method.time_order.timing import SIGNAL
from pcad_stream.method.tuning import ECLIPSING_SKEWNESS, Tuning

ECLIPSE = "eclipse"  # One sharp, symmetric minimum: no pulsator has that.
SYMMETRIC = "symmetric"  # One symmetric hump, which may be either.
DISTINCT = "distinct"  # A skewed hump, or several.
_MOST_UNLIKE = 0.05  # The share of a fold's power, beyond its noise, by which two halves may differ and be one cycle.
_SHARP = 1.2  # The skewness of a plainly detached binary.


def skewness_of(shapes: Array) -> Array:
    """Return the skewness of each of the (stars, bins) unit shapes. It is far below zero for a star that eclipses."""
    return np.einsum("ij,ij,ij->i", shapes, shapes, shapes, dtype=float) * np.sqrt(shapes.shape[1])


def has_one_minimum(prepared: Prepared) -> Array:
    depths, noise = _other_dips(prepared)
    return depths.max(axis=1) < np.maximum(0.25 * np.ptp(prepared.shapes.astype(float), axis=1), 5 * noise)


def secondary_minima(prepared: Prepared) -> Array:
    """Return the phase of each fold's second minimum, in cycles after its deepest, or NaN if it has none."""
    depths, noise = _other_dips(prepared)
    is_real = depths.max(axis=1) > np.maximum(0.1 * np.ptp(prepared.shapes, axis=1), 5 * noise)
    return np.where(is_real, depths.argmax(axis=1) / depths.shape[1], np.nan)


def _other_dips(prepared: Prepared) -> tuple[Array, Array]:
    """Return how deep each bin lies in a dip other than the deepest, as (stars, bins) from that one on; and a bin's
    noise.
    """
    shapes = align(prepared.shapes, prepared.shapes.argmin(axis=1)).astype(float)
    rim = np.minimum(np.maximum.accumulate(shapes, axis=1), np.maximum.accumulate(shapes[:, ::-1], axis=1)[:, ::-1])
    return rim - shapes, np.sqrt(prepared.noise * prepared.noise_terms / shapes.shape[1])


def forms_of(prepared: Prepared) -> list[str]:
    shapes, bins = prepared.shapes.astype(float), prepared.shapes.shape[1]
    skewness = skewness_of(shapes)
    harmonics = np.fft.rfft(shapes)[:, 1:5].T * np.sqrt(2 / bins)
    first, second = harmonics[:2]
    height = np.abs(first) + 1e-9
    # A bad night can dig a second minimum, so a strong first harmonic will do as well.
    one_minimum = height > 0.65 * np.abs(harmonics).max(axis=0)
    # The second harmonic, with the first's maximum at phase zero, is imaginary if the rise and the fall differ.
    lopsided = np.abs((second * first.conjugate() ** 2).imag) / height**3
    error = np.sqrt(prepared.noise) / height
    eclipse = (skewness < ECLIPSING_SKEWNESS) | (-skewness > np.maximum(np.maximum(0.05, 1.5 * error), 1.2 * lopsided))
    symmetric = lopsided < np.maximum(0.1, 2.5 * error)
    if len(rows := np.flatnonzero((eclipse | symmetric) & ~one_minimum)):
        one_minimum[rows] = has_one_minimum(prepared.take(rows))
    return np.select([one_minimum & eclipse, one_minimum & symmetric], [ECLIPSE, SYMMETRIC], DISTINCT).tolist()


def is_hopeless(prepared: Prepared, tuning: Tuning) -> Array:
    """Return whether each fold holds hardly any of its curve's variance."""
    return np.exp(2 * prepared.timing[:, SIGNAL]) < tuning.hopeless_fit


def like_one_eclipse(prepared: Prepared) -> Array:
    """Return how much each fold is like one sharp, symmetric eclipse, from 0 to 1."""
    sharpness = (-skewness_of(prepared.shapes) / _SHARP).clip(0, 1)
    if len(rows := np.flatnonzero(sharpness)):
        sharpness[rows] *= np.array(forms_of(prepared.take(rows)), str) == ECLIPSE
    return sharpness


def repeats_itself(prepared: Prepared) -> Array:
    """Return whether the two halves of each fold are alike.

    An eccentric binary's eclipses miss each other at half its period, but hardly raise the scatter.
    """
    first, second = np.split(prepared.shapes, 2, axis=1)
    unlike = ((first - second) ** 2).sum(axis=1) / 2
    return unlike < _MOST_UNLIKE + prepared.noise * prepared.noise_terms + prepared.gaps
