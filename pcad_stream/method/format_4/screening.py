"""Looking closer at the stars that the first look singles out.

A cheap search of a suspect's residuals may find a wave. Whatever may then reach the top is described, and its
description has the last word on its steps and its further periods.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from pcad_stream.method.describe.description import Description, description_of
from pcad_stream.method.describe.modes import has_known_ratio
from pcad_stream.method.format_4.described_evidence import STEPS, WANDERS
from pcad_stream.method.format_4.families import N_FOLD
from pcad_stream.method.format_4.numbers import Closer
from pcad_stream.method.format_4.preparation import Preparation4
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import CORRECTED, Curve, has_times
from pcad_stream.method.time_order.second_period import as_fitted, second_periods
from pcad_stream.method.time_order.weighing import Waves


def waves_of(curves: Sequence[Curve], preparation: Preparation4) -> Waves:
    """Find the strongest wave in each curve's residuals. One at a known double-mode ratio gains extra odds."""
    residuals = preparation.residuals_of(curves)
    period, gain = second_periods(residuals, preparation.tuning, as_fitted(2 * int(preparation.breadth.harmonics) + 1))
    is_known = has_known_ratio(residuals.period, period)
    return Waves(period, np.maximum(gain + preparation.closer.known_ratio * is_known, 0))


def may_reach_top(
    curves: Iterable[Curve], evidence: Array, wave_gain: Array, p_values: tuple[Array, Array], closer: Closer
) -> Array:
    """Mask the stars that must be described. `p_values` are the `time_p_value` and the `p_value`.

    A step or a wave may prove larger than its scan, and a corrected period may have taken up a part of a step.
    """
    parts = evidence[:, N_FOLD:]
    has_sign = (parts[:, STEPS].max(axis=1) > closer.described_step) | (wave_gain > closer.described_gain)
    has_sign |= parts[:, WANDERS][:, -1] > closer.described_wander
    has_sign |= np.array([curve.period_source == CORRECTED for curve in curves], bool)
    return (np.minimum(*p_values) < closer.described_p) | (has_sign & np.isfinite(p_values[0]))


def descriptions_of(
    curves: Sequence[Curve], rows: Array, preparation: Preparation4
) -> Iterator[tuple[int, Description]]:
    """Yield each of these rows that can be described, with its description."""
    timed = [row for row in rows.tolist() if has_times(curves[row])]
    for row, curve in zip(timed, preparation.as_described([curves[row] for row in timed]), strict=True):
        with suppress(ValueError):
            yield row, description_of(curve)
