"""Why a curve is strange. This runs only for alerts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pcad_stream.method.arrays import Array
from pcad_stream.method.curve import IS_TIME, IS_VALUES, Curve, columns
from pcad_stream.method.evidence.strangeness import EVIDENCE
from pcad_stream.method.model import Model
from pcad_stream.method.preparation.prepare import Prepared, prepare_curves
from pcad_stream.method.score import Scored, score

_ORDINARY = 0.03  # A refolded curve with a p-value above this is ordinary,
_SCATTER_GROWTH = 1.25  # unless it got there by scattering its points.


@dataclass(frozen=True)
class Explanation:
    why: list[str]  # Strongest first.
    aligned: Array  # The shape, in the phase of its centroid.
    departures: list[tuple[float, float, float]]  # Start, end, and signed peak as a share of the curve's range.
    snr: float
    amplitude: float | None  # Peak to peak, in magnitudes.


def explain(model: Model, curve: Curve, prepared: Prepared, scored: Scored, row: int) -> Explanation:
    evidence = scored.evidence[row]
    strongest, *others = np.argsort(-evidence)
    why = [strongest, *(kind for kind in others if evidence[kind] > max(2.6, evidence[strongest] / 3))]
    aligned = np.roll(prepared.shapes[row], -scored.lag[row]).astype(float)
    residual = aligned - model.centroids[scored.cluster[row]]
    noise = np.sqrt(max(prepared.noise[row] * prepared.noise_terms[row], 1e-12) / len(aligned))
    amplitude = prepared.rms[row] * np.sqrt(len(aligned)) * np.ptp(aligned)
    phase = (fold(curve)[0] + scored.shift[row]) % 1
    return Explanation(
        why=[EVIDENCE[kind] for kind in why],
        aligned=aligned,
        departures=_departures(residual / np.ptp(aligned), noise / np.ptp(aligned), phase),
        snr=float(1 / np.sqrt(max(prepared.noise[row], 1e-12))),
        amplitude=float(amplitude) if np.isfinite(amplitude) else None,
    )


def fold(curve: Curve) -> tuple[Array, Array]:
    """The phase and the brightness, as given, of each usable point."""
    kind, axis, brightness = columns(curve)
    brightness = np.asarray(brightness, float)
    cycles = np.arange(len(brightness)) / len(brightness) if kind & IS_VALUES else np.asarray(axis, float)
    with np.errstate(all="ignore"):
        if kind & IS_TIME:
            cycles = cycles / (curve.period or np.nan)
        usable = (np.abs(cycles) < 1e100) & (np.abs(brightness) < 1e100)
    return cycles[usable] % 1, brightness[usable]


def period_hints(model: Model, curves: Sequence[Curve], prepared: Prepared, p_value: Array) -> list[str | None]:
    """For each curve, "half_period" or "double_period" if folding it so would make it ordinary."""
    hints: list[str | None] = [None] * len(curves)
    best = np.maximum(_ORDINARY, 10 * p_value)
    trials = [
        (row, hint, refolded)
        for hint, factor in (("half_period", 0.5), ("double_period", 2.0))
        for row, curve in enumerate(curves)
        if (refolded := _refold(curve, factor))
    ]
    refolds = prepare_curves([refolded for _, _, refolded in trials], model.preparation)
    for (row, hint, _), p, scatter in zip(trials, score(model, refolds).p_value, refolds.scatter, strict=True):
        if p > best[row] and scatter <= _SCATTER_GROWTH * prepared.scatter[row]:
            hints[row], best[row] = hint, p
    return hints


def _refold(curve: Curve, factor: float) -> Curve | None:
    period = curve.period and min(max(curve.period * factor, 1e-300), 1e300)
    if curve.values is not None:
        return None
    if curve.phase is None:
        return replace(curve, period=period)
    # Phases cannot tell odd cycles from even ones, so they can only be halved.
    return replace(curve, period=period, phase=np.asarray(curve.phase, float) / factor) if factor < 1 else None


def _departures(residual: Array, noise: float, phase: Array) -> list[tuple[float, float, float]]:
    """Up to three stretches where the residual is large, significant, and backed by points."""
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
