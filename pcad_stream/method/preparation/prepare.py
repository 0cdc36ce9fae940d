"""Preparation: fold, remove spikes, smooth, interpolate and normalise."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Self

import numpy as np

from pcad_stream.method.arrays import Array
from pcad_stream.method.curve import Curve, CurveBatch
from pcad_stream.method.evidence.timing import N_TIMING, measure_timing
from pcad_stream.method.preparation import gridding
from pcad_stream.method.preparation.absurd import absurdities
from pcad_stream.method.time_order.residuals import residuals_of
from pcad_stream.method.tuning import CURRENT, Tuning, as_record

_CHUNK = 512


@dataclass(frozen=True)
class Preparation:
    """The settings of preparation. A model carries them, so that scoring matches training."""

    bins: int = 256
    min_points: int = 15
    correct_periods: bool = field(default=True, compare=False)  # It makes no difference to what `prepare` gives.
    tuning: Tuning = CURRENT

    def __post_init__(self) -> None:
        if not 32 <= self.bins <= 2048 or self.bins & (self.bins - 1):
            raise ValueError(f"bins must be a power of two from 32 to 2048, not {self.bins}")
        if not 5 <= self.min_points <= 1_000_000:
            raise ValueError(f"min_points must be from 5 to 1,000,000, not {self.min_points}")


@dataclass(frozen=True)
class Prepared:
    """Curves on one grid, a row each."""

    shapes: Array  # Zero mean and unit length; all zero where the curve cannot be judged.
    period: Array  # Days, or NaN.
    rms: Array  # Of the smooth curve in magnitudes, or NaN.
    noise: Array  # Variance that the photometry adds to one Fourier coefficient of the shape.
    noise_terms: Array  # How many coefficients carry that noise after smoothing.
    gaps: Array  # Sum of the cubed gaps in phase.
    origin: Array  # The curve's own phase at the first bin.
    scatter: Array  # Of one point around the smooth curve.
    reason: Array  # Index into `gridding.REASONS`; 0 is usable.
    timing: Array  # What `measure_timing` gives.

    def __len__(self) -> int:
        return len(self.reason)

    @property
    def usable(self) -> Array:
        return self.reason == 0

    @property
    def amplitude(self) -> Array:
        """Peak to peak, in magnitudes, or NaN."""
        return self.rms * np.sqrt(self.shapes.shape[1]) * np.ptp(self.shapes, axis=1)

    @property
    def snr(self) -> Array:
        """Of the whole curve: its rms over the noise in one Fourier coefficient."""
        return 1 / np.sqrt(np.maximum(self.noise, 1e-12))

    def take(self, rows: Array | slice) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(cls)))


def prepare(batch: CurveBatch, preparation: Preparation) -> Prepared:
    n, tuning = len(batch.kind), preparation.tuning
    timing, brightness = np.full((n, N_TIMING), np.nan), batch.brightness
    if tuning.reads_time_order:
        residuals, wild = residuals_of(batch, tuning)
        timing, brightness = measure_timing(residuals, tuning), np.where(wild, np.nan, brightness)
    shapes = np.empty((n, preparation.bins), np.float32)
    measures = np.full((n, gridding.N_MEASURES), np.nan)
    reasons = np.empty(n, np.uint8)
    gridding.grid_curves(
        batch.offsets,
        batch.axis,
        brightness,
        batch.err,
        batch.period,
        batch.kind,
        preparation.min_points,
        as_record(tuning),
        shapes,
        measures,
        reasons,
    )
    absurdity = absurdities(batch, measures[:, gridding.RMS])
    if (absurd := absurdity > 0).any():
        reasons[absurd], shapes[absurd], measures[absurd], timing[absurd] = absurdity[absurd], 0, np.nan, np.nan
    rms, noise, noise_terms, gaps, origin, scatter = np.ascontiguousarray(measures.T)
    return Prepared(shapes, batch.period, rms, noise, noise_terms, gaps, origin, scatter, reasons, timing)


def prepare_curves(curves: Sequence[Curve], preparation: Preparation) -> Prepared:
    """A few curves at a time, so that their points are still in the cache when they are used."""
    starts = range(0, max(len(curves), 1), _CHUNK)
    parts = [prepare(CurveBatch.of(curves[start : start + _CHUNK]), preparation) for start in starts]
    return parts[0] if len(parts) == 1 else Prepared.join(parts)


def regrid(shapes: Array, bins: int) -> Array:
    """Prepared shapes on another grid."""
    resampled = np.fft.irfft(np.fft.rfft(shapes), bins)
    return resampled / np.maximum(np.linalg.norm(resampled, axis=-1, keepdims=True), 1e-30)
