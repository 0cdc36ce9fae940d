"""Half or twice the period, where that would make a star ordinary but its points cannot settle it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pcad_stream.method.engine import Engine
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.periods.form import like_one_eclipse
from pcad_stream.method.points.curve import Curve

_SCATTER_GROWTH = 1.25  # A refolded curve is not ordinary if it got there by scattering its points.
_MOST_UNLIKE = 0.05  # The share of a fold's power, beyond its noise, by which two halves may differ and be one cycle.


def period_hints(engine: Engine, curves: Sequence[Curve], prepared: Prepared, p_value: Array) -> list[str | None]:
    """For each curve, "half_period" or "double_period" if folding it so would make it ordinary."""
    hints: list[str | None] = [None] * len(curves)
    best = np.maximum(engine.tuning.ordinary_p, 10 * p_value)
    trials = [
        (row, hint, refolded)
        for hint, factor in (("half_period", 0.5), ("double_period", 2.0))
        for row, curve in enumerate(curves)
        if (refolded := _refold(curve, factor))
    ]
    refolds = engine.preparation.prepare([refolded for _, _, refolded in trials])
    repeats, p_values = _repeats_itself(prepared), engine.score(refolds).p_value
    for (row, hint, _), p, scatter, is_eclipse in zip(
        trials, p_values, refolds.scatter, like_one_eclipse(refolds) > 0.5, strict=True
    ):
        is_possible = hint == "double_period" or (repeats[row] and not is_eclipse)
        if is_possible and p > best[row] and scatter <= _SCATTER_GROWTH * prepared.scatter[row]:
            hints[row], best[row] = hint, p
    return hints


def _repeats_itself(prepared: Prepared) -> Array:
    """Narrow eclipses that miss each other at half the period, as an eccentric binary's do, hardly raise the scatter."""
    first, second = np.split(prepared.shapes, 2, axis=1)
    return ((first - second) ** 2).sum(
        axis=1
    ) / 2 < _MOST_UNLIKE + prepared.noise * prepared.noise_terms + prepared.gaps


def _refold(curve: Curve, factor: float) -> Curve | None:
    period = curve.period and min(max(curve.period * factor, 1e-300), 1e300)
    if curve.values is not None:
        return None
    if curve.phase is None:
        return replace(curve, period=period)
    # Phases cannot tell odd cycles from even ones, so they can only be halved.
    return replace(curve, period=period, phase=np.asarray(curve.phase, float) / factor) if factor < 1 else None
