"""Looking closer at the stars that the first look singles out.

A cheap search of a suspect's residuals may find a wave. Whatever may then reach the top is described, and its
description has the last word on its steps and its further periods.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pcad_stream.method.describe.description import Description, description_of
from pcad_stream.method.describe.modes import DOUBLE_MODES
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.format_4.numbers import KINDS
from pcad_stream.method.format_4.preparation import Preparation4
from pcad_stream.method.looks.reasons import NOTABLE
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import CORRECTED, Curve, has_times
from pcad_stream.method.time_order.residuals import residuals_of
from pcad_stream.method.time_order.second_period import second_periods
from pcad_stream.method.time_order.weighing import Waves

_STEPS = {"mean": 0, "amplitude": 1, "phase": 2, "period": 2}  # Places among the kinds that are changes.


def waves_of(curves: Sequence[Curve], preparation: Preparation4) -> Waves:
    residuals, _ = residuals_of(preparation.pooled(preparation.looked_at(curves)), preparation.tuning)
    period, gain = second_periods(residuals, preparation.tuning)
    is_known = np.any([region.holds(residuals.period, period) for region in DOUBLE_MODES], axis=0)
    return Waves(period, np.maximum(gain + preparation.closer.known_ratio * is_known, 0))


def may_reach_top(
    curves: Iterable[Curve], evidence: Array, time_p_value: Array, p_value: Array, preparation: Preparation4
) -> Array:
    """A step may prove larger than its scan, and a corrected period may have taken up a part of one."""
    may_have_stepped = evidence[:, -len(KINDS) :][:, KINDS.is_change].max(axis=1) > NOTABLE
    may_have_stepped |= np.array([curve.period_source == CORRECTED for curve in curves], bool)
    is_near_top = np.minimum(p_value, time_p_value) < preparation.closer.described_p
    return is_near_top | (may_have_stepped & np.isfinite(time_p_value))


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

    The scans take a change of timing for one of mean or amplitude as well, by a measure that varies wildly with the
    period. So a scanned step stands only in what the description finds to change.
    """
    step, wander, tuning = star.step, star.wander, preparation.tuning
    what = step.what if step else None
    is_retimed = what == "phase" or star.period_change is not None
    of_mean, of_amplitude = what == "mean" or wander.mean or star.trend, what == "amplitude" or wander.amplitude
    stands = [0, 0, step is not None] if is_retimed else [of_mean, of_amplitude, wander.phase]
    steps = scanned * np.array(stands, bool)[:, None]
    if step:
        certain = 1 - tuning.certain_sigmas / max(step.sigmas, tuning.certain_sigmas)
        recent = 1 - tuning.recency * np.mean(star.series.time >= step.time)
        # Many stars take a new period, and that moves the late points far however small it is.
        belief = (0.5 if what == "period" else 1) * min(step.gain / preparation.closer.sure_gain, 1)
        weight = 1 + belief * (preparation.closer.described_weight - 1)
        size = weight * np.log1p(step.moved * certain * recent / tuning.notable_size)
        steps[_STEPS[step.what]] = np.maximum(steps[_STEPS[step.what]], (size, step.sigmas))
    return steps
