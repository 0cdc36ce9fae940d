"""Curves made from smooth cycles, by which one model can show another what it takes for ordinary."""

from collections.abc import Sequence

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve


def made_up(
    levels: Array, periods: Array | None, in_magnitudes: bool, noise: float, bands: Sequence[str] = ()
) -> list[Curve]:
    """Return a noisy curve for each star of `levels`, which is (stars, bands, even phases).

    `noise` is as in `Prepared`.
    """
    _, count, bins = levels.shape
    phase, rng, curves = np.tile(np.arange(bins) / bins, count), np.random.default_rng(0), []
    for row, cycles in enumerate(levels):
        err = np.full(cycles.size, cycles.std(axis=1).mean() * np.sqrt(noise * cycles.size))
        level = cycles.ravel() + rng.normal(0, err)
        curve = Curve("", phase=phase, err=err, period=None if periods is None else float(periods[row]))
        curve.mag, curve.flux = (-level, None) if in_magnitudes else (None, level)
        curve.bands = np.repeat(bands, bins) if bands else None
        curves.append(curve)
    return curves
