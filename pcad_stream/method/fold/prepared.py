"""Prepared curves: folded, rid of spikes, smoothed, interpolated and normalised."""

from dataclasses import dataclass

import numpy as np

from pcad_stream.method.fold import gridding
from pcad_stream.method.fold.absurd import absurdities
from pcad_stream.method.numerics.arrays import Array, Rows
from pcad_stream.method.points.curve import CurveBatch
from pcad_stream.method.tuning import Tuning, as_record

HAS_PERIOD, HAS_AMPLITUDE = 1, 2  # Bits that say which context a curve has. Colours come with the amplitude.


@dataclass(frozen=True)
class Prepared(Rows):
    """Curves on one even grid of phase. A column has the shape (curves,) unless its comment gives another."""

    shapes: Array  # (curves, bins), of zero mean and unit length; all zero where the curve cannot be judged.
    period: Array  # In days, or NaN.
    rms: Array  # The rms of the smooth curve in magnitudes, or NaN.
    noise: Array  # The variance that the photometry adds to one Fourier coefficient of the shape.
    noise_terms: Array  # How many coefficients carry that noise after smoothing.
    gaps: Array  # The sum of the cubed gaps in phase.
    origin: Array  # The curve's own phase at the first bin, in cycles.
    scatter: Array  # The scatter of one point around the smooth curve, in magnitudes wherever `rms` is known.
    reason: Array  # An index into `gridding.REASONS`; 0 means usable.
    timing: Array  # (curves, columns): the measures of time order, from `EvidenceKinds.measure`.

    def __len__(self) -> int:
        return len(self.reason)

    def refuse(self, rows: Array, reason: Array | int) -> None:
        """Mark these rows as unusable for this reason, and blank their shapes and measures in place."""
        self.reason[rows], self.shapes[rows] = reason, 0
        for column in (self.rms, self.noise, self.noise_terms, self.gaps, self.origin, self.scatter, self.timing):
            column[rows] = np.nan

    @property
    def usable(self) -> Array:
        return self.reason == 0

    @property
    def amplitude(self) -> Array:
        """Each curve's amplitude from peak to peak, in magnitudes, or NaN."""
        return self.rms * np.sqrt(self.shapes.shape[1]) * np.ptp(self.shapes, axis=1)

    @property
    def snr(self) -> Array:
        """Each curve's signal-to-noise ratio: its rms over the noise in one Fourier coefficient."""
        return 1 / np.sqrt(np.maximum(self.noise, 1e-12))


def put_on_grid(batch: CurveBatch, wild: Array, timing: Array, bins: int, min_points: int, tuning: Tuning) -> Prepared:
    """Prepare a batch of curves without the points that `wild` masks. `timing` is only stored in the result."""
    count = len(batch.kind)
    shapes = np.empty((count, bins), np.float32)
    measures = np.full((count, gridding.N_MEASURES), np.nan)
    reasons = np.empty(count, np.uint8)
    gridding.grid_curves(
        batch.offsets,
        batch.axis,
        np.where(wild, np.nan, batch.brightness),
        batch.err,
        batch.period,
        batch.kind,
        min_points,
        as_record(tuning),
        shapes,
        measures,
        reasons,
    )
    rms, noise, noise_terms, gaps, origin, scatter = np.ascontiguousarray(measures.T)
    prepared = Prepared(shapes, batch.period, rms, noise, noise_terms, gaps, origin, scatter, reasons, timing)
    absurdity = absurdities(batch, rms)
    prepared.refuse(absurdity > 0, absurdity[absurdity > 0])
    return prepared


def regrid(shapes: Array, bins: int) -> Array:
    """Resample prepared shapes to another number of bins, and restore their unit length."""
    resampled = np.fft.irfft(np.fft.rfft(shapes), bins)
    return resampled / np.maximum(np.linalg.norm(resampled, axis=-1, keepdims=True), 1e-30)
