"""Looking closer at the stars that the first look singles out.

A cheap search of a suspect's residuals may find a wave. Whatever may then reach the top is described, and its
description has the last word on its steps and its further periods.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pcad_stream.method.describe.description import Description, description_of
from pcad_stream.method.describe.modes import DOUBLE_MODES
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.format_4.numbers import KINDS
from pcad_stream.method.format_4.preparation import Preparation4
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve, has_times
from pcad_stream.method.time_order.residuals import residuals_of
from pcad_stream.method.time_order.second_period import second_periods
from pcad_stream.method.time_order.weighing import Waves

_STEPS = {"mean": 0, "amplitude": 1, "phase": 2, "period": 2}  # Places among the kinds that are changes.


def waves_of(curves: Sequence[Curve], preparation: Preparation4) -> Waves:
    residuals, _ = residuals_of(preparation.pooled(preparation.looked_at(curves)), preparation.tuning)
    period, gain = second_periods(residuals, preparation.tuning)
    is_known = np.any([region.holds(residuals.period, period) for region in DOUBLE_MODES], axis=0)
    return Waves(period, np.maximum(gain + preparation.closer.known_ratio * is_known, 0))


def may_reach_top(time_p_value: Array, p_value: Array, preparation: Preparation4) -> Array:
    return np.minimum(p_value, time_p_value) < preparation.closer.described_p


def described(
    curves: Sequence[Curve], stars: Prepared, rows: Array, preparation: Preparation4
) -> tuple[Array, Prepared, Waves]:
    """The rows that can be described; their stars, with the described steps in their timing; and their waves."""
    timed, kept = [row for row in rows.tolist() if has_times(curves[row])], []
    timing, waves = stars.timing[timed], np.zeros((len(timed), 2))
    for place, curve in enumerate(preparation.as_described([curves[row] for row in timed])):
        with suppress(ValueError):
            star, scanned = description_of(curve), timing[place, KINDS.change_columns].reshape(-1, 2)
            timing[place, KINDS.change_columns] = _steps_of(star, scanned, preparation).ravel()
            waves[place] = _wave_of(star)
            kept.append(place)
    rows = np.array(timed, int)[kept]
    return rows, replace(stars.take(rows), timing=timing[kept]), Waves(*waves[kept].T)


def _wave_of(star: Description) -> tuple[float, float]:
    own = [mode.gain for mode in star.modes if mode.kind == "mode"]
    others = [mode.gain for mode in star.modes if mode.kind != "sampling"]
    return star.second_period or np.nan, max(own or others, default=0.0)


def _steps_of(star: Description, scanned: Array, preparation: Preparation4) -> Array:
    """A row for each kind of step, with its size and its sigmas. `scanned` has those of the first look.

    They stand only if the star changes in some way. A fit through both sides of a step hides much of it, so the
    description may also raise one.
    """
    steps = scanned * bool(star.step or star.period_change or star.trend or any(star.wander))
    if step := star.step:
        tuning = preparation.tuning
        certain = 1 - tuning.certain_sigmas / max(step.sigmas, tuning.certain_sigmas)
        recent = 1 - tuning.recency * np.mean(star.series.time >= step.time)
        size = preparation.closer.described_weight * np.log1p(step.moved * certain * recent / tuning.notable_size)
        steps[_STEPS[step.what]] = np.maximum(steps[_STEPS[step.what]], (size, step.sigmas))
    return steps
