"""Where a fold leaves its centroid. This runs only for alerts."""

from dataclasses import dataclass

import numpy as np

from pcad_stream.method.engine import Scored
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.model import Model
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import IS_TIME, IS_VALUES, Curve, columns


@dataclass(frozen=True)
class FoldDepartures:
    aligned: Array  # The shape, in the phase of its centroid.
    departures: list[tuple[float, float, float]]  # Start, end, and signed peak as a share of the curve's range.
    snr: float


def explain(model: Model, curve: Curve, prepared: Prepared, scored: Scored, row: int) -> FoldDepartures:
    aligned = np.roll(prepared.shapes[row], -scored.lag[row]).astype(float)
    residual = aligned - model.centroids[scored.cluster[row]]
    noise = np.sqrt(max(prepared.noise[row] * prepared.noise_terms[row], 1e-12) / len(aligned))
    phase = (fold(curve)[0] + scored.shift[row]) % 1
    return FoldDepartures(
        aligned=aligned,
        departures=_departures(residual / np.ptp(aligned), noise / np.ptp(aligned), phase),
        snr=float(prepared.snr[row]),
    )


def fold(curve: Curve) -> tuple[Array, Array, Array | None, Array | None]:
    """Return the usable points' phases, their brightness as given, and their times and bands if the curve has them."""
    kind, axis, brightness = columns(curve)
    brightness = np.asarray(brightness, float)
    cycles = np.arange(len(brightness)) / len(brightness) if kind & IS_VALUES else np.asarray(axis, float)
    with np.errstate(all="ignore"):
        if kind & IS_TIME:
            cycles = cycles / (curve.period or np.nan)
        usable = (np.abs(cycles) < 1e100) & (np.abs(brightness) < 1e100)
    time = np.asarray(axis, float)[usable] if kind & IS_TIME else None
    return (
        cycles[usable] % 1,
        brightness[usable],
        time,
        None if curve.bands is None else np.asarray(curve.bands)[usable],
    )


def told_until(curve: Curve, changed_at: float | None) -> float | None:
    """Return the last time of a curve that shows a change, or None. A change that begins after that is a new one."""
    time = None if changed_at is None else fold(curve)[2]
    return None if time is None else float(time.max())


def _departures(residual: Array, noise: float, phase: Array) -> list[tuple[float, float, float]]:
    """Return up to three stretches where the residual is large, significant, and backed by points."""
    bins = len(residual)
    side = np.sign(residual) * (np.abs(residual) > max(0.5 * np.abs(residual).max(), 2 * noise, 0.01))
    sides, edges = side.tolist(), np.flatnonzero(np.diff(side, prepend=side[-1])).tolist()
    found = []
    for start, end in zip(edges, edges[1:] + edges[:1], strict=True):
        length = (end - start) % bins
        if sides[start] and ((phase - (start - 0.5) / bins) % 1 <= length / bins).any():
            peak = sides[start] * np.abs(residual.take(range(start, start + length), mode="wrap")).max()
            found.append((start / bins, end / bins, float(peak)))
    return sorted(found, key=lambda departure: -abs(departure[2]))[:3]
