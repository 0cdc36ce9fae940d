"""The kinds of star that a model takes for ordinary, rebuilt from its density: one for each component."""

import numpy as np

from pcad_stream.method.fold.prepared import HAS_AMPLITUDE, HAS_PERIOD
from pcad_stream.method.legacy.density import FoldDensity
from pcad_stream.method.legacy.features import AMPLITUDE, FINE, HARMONICS, PERIOD
from pcad_stream.method.legacy.numbers import FoldTuning
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve
from pcad_stream.method.points.made_up import made_up

_RMS_GRID = np.geomspace(1e-6, 1e3, 400)


def typical_stars(
    centroids: Array, mixture: FoldDensity, context: int, tuning: FoldTuning
) -> tuple[list[Curve], Array]:
    """Return a made-up star for each component, and the share of the population that each stands for."""
    bins = centroids.shape[1]
    spectrum = np.fft.rfft(centroids[mixture.cluster].astype(float))
    cosines, sines = mixture.mean[:, :HARMONICS], mixture.mean[:, HARMONICS:FINE]
    spectrum[:, 1 : HARMONICS + 1] = (cosines - 1j * sines) * np.sqrt(bins / 2)
    shapes = np.fft.irfft(spectrum, bins)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)

    log_period, stretched_log_rms = mixture.mean[:, [PERIOD, AMPLITUDE]].T / tuning.context_scale
    stretched_grid = np.log10(_RMS_GRID * (1 + (_RMS_GRID / tuning.large_rms) ** 2))
    period = 10 ** log_period.clip(-12, 12) if context & HAS_PERIOD else None
    rms = np.interp(stretched_log_rms, stretched_grid, _RMS_GRID) if context & HAS_AMPLITUDE else None
    levels = shapes * np.sqrt(bins) * (1 if rms is None else rms[:, None])
    stars = made_up(levels[:, None], period, rms is not None, mixture.typical_noise / tuning.noise_inflation)
    return stars, mixture.weight / mixture.weight.sum()
