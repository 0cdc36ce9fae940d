"""The kinds of star that a model takes for ordinary, rebuilt from its density: one for each component."""

import numpy as np

from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.legacy.density import Mixture
from pcad_stream.method.legacy.features import AMPLITUDE, FINE, HARMONICS, HAS_AMPLITUDE, HAS_PERIOD, PERIOD
from pcad_stream.method.legacy.kinds import KINDS
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.tuning import Tuning

_NOISE_TERMS = 20.0
_RMS_GRID = np.geomspace(1e-6, 1e3, 400)


def typical_stars(centroids: Array, mixture: Mixture, context: int, tuning: Tuning) -> tuple[Prepared, Array]:
    """The stars, and the share of the population that each stands for."""
    count, bins = len(mixture.weight), centroids.shape[1]
    spectrum = np.fft.rfft(centroids[mixture.cluster].astype(float))
    cosines, sines = mixture.mean[:, :HARMONICS], mixture.mean[:, HARMONICS:FINE]
    spectrum[:, 1 : HARMONICS + 1] = (cosines - 1j * sines) * np.sqrt(bins / 2)
    shapes = np.fft.irfft(spectrum, bins)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)

    log_period, stretched_log_rms = mixture.mean[:, [PERIOD, AMPLITUDE]].T / tuning.context_scale
    stretched_grid = np.log10(_RMS_GRID * (1 + (_RMS_GRID / tuning.large_rms) ** 2))
    unknown, zero = np.full(count, np.nan), np.zeros(count)
    stars = Prepared(
        shapes=shapes.astype(np.float32),
        period=10 ** log_period.clip(-12, 12) if context & HAS_PERIOD else unknown,
        rms=np.interp(stretched_log_rms, stretched_grid, _RMS_GRID) if context & HAS_AMPLITUDE else unknown,
        noise=np.full(count, mixture.typical_noise / tuning.noise_inflation),
        noise_terms=np.full(count, _NOISE_TERMS),
        gaps=zero,
        origin=zero,
        scatter=zero,
        reason=np.zeros(count, np.uint8),
        timing=KINDS.not_measured(count),
    )
    return stars, mixture.weight / mixture.weight.sum()
