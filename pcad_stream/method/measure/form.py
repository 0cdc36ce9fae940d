"""What the fitted shape says: the epoch, the amplitude, and a pulsator's Fourier terms or a binary's eclipses."""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.measure.waves import Waves
from pcad_stream.method.numerics.arrays import Array

_GRID = np.arange(1000) / 1000
_ECLIPSING = 0.8  # The skewness of the magnitudes.
_LEAST_SECONDARY = 0.1  # As a share of the primary.


class Eclipse(NamedTuple):
    phase: float  # After the primary.
    depth: float  # Below the brightest of the cycle.
    width: float  # In cycles, at half that depth.


class Form(NamedTuple):
    phase_of_epoch: float  # Of the primary eclipse, or of maximum light.
    amplitude: float  # Peak to peak.
    eclipses: list[Eclipse]
    r21: float | None
    phi31: float | None  # In radians, of a cosine series in magnitudes.


def form_of(waves: Waves, phases: Array) -> Form:
    """`phases` are those of the points. Far from them, the fit means nothing."""
    apart = np.abs((_GRID[:, None] - np.unique(phases.round(3)) + 0.5) % 1 - 0.5).min(axis=1)
    is_seen = apart <= max(0.25 / len(waves.terms), apart.min())
    shape = np.interp(_GRID, _GRID[is_seen], waves.shape(_GRID[is_seen]), period=1)
    first, second, third = np.pad(waves.terms, (0, 2))[:3]
    about = shape - shape.mean()
    if abs(second) > abs(first) or np.mean(about**3) > _ECLIPSING * np.std(about) ** 3:
        return Form(_GRID[shape.argmax()], np.ptp(shape), _eclipses(np.roll(shape, -shape.argmax())), None, None)
    r21 = abs(second / first) if second else None
    phi31 = (np.angle(third) - 3 * np.angle(first)) % (2 * np.pi) if third else None
    return Form(_GRID[shape.argmin()], np.ptp(shape), [], r21, phi31)


def _eclipses(shape: Array) -> list[Eclipse]:
    """The shape begins at its faintest."""
    rim = np.maximum(np.minimum.accumulate(shape), np.minimum.accumulate(shape[::-1])[::-1])
    # A detached binary's fit ripples about its level between eclipses, so that is no extreme.
    top = np.median(shape) if np.median(shape) - shape.min() < 0.15 * np.ptp(shape) else shape.min()
    has_secondary = (shape - np.maximum(rim, top)).max() > _LEAST_SECONDARY * (shape[0] - top)
    found = []
    for middle in [0, int((shape - rim).argmax())][: 1 + has_secondary]:
        own = np.roll(shape, -middle) - top
        is_in = own > own[0] / 2
        found.append(Eclipse(_GRID[middle], own[0], (is_in.argmin() + is_in[:0:-1].argmin()) / len(_GRID)))
    return found
