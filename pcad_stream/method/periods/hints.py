"""Hinting at half or twice the period, where that would make a star ordinary but its points cannot settle it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pcad_stream.method.engine import Engine
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve

_SCATTER_GROWTH = 1.25  # A refolded curve is not ordinary if it got there by scattering its points.


def period_hints(engine: Engine, curves: Sequence[Curve], prepared: Prepared, p_value: Array) -> list[str | None]:
    """Return for each curve "half_period" or "double_period" if folding it so would make it ordinary, or else None."""
    hints: list[str | None] = [None] * len(curves)
    best = np.maximum(engine.tuning.ordinary_p, 10 * p_value)
    trials = [
        (row, hint, refolded)
        for hint, factor in (("half_period", 0.5), ("double_period", 2.0))
        for row, curve in enumerate(curves)
        if (refolded := _refold(curve, factor))
    ]
    if not trials:
        return hints
    refolds = engine.preparation.prepare([refolded for _, _, refolded in trials])
    may_be_half = engine.may_be_halved(prepared.take(np.array([row for row, _, _ in trials], int)), refolds)
    for (row, hint, _), p, scatter, is_half in zip(
        trials, engine.score(refolds).p_value, refolds.scatter, may_be_half, strict=True
    ):
        is_possible = is_half or hint == "double_period"
        if is_possible and p > best[row] and scatter <= _SCATTER_GROWTH * prepared.scatter[row]:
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
