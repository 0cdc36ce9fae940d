"""Naming the evidence against a star. This runs only for alerts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pcad_stream.method.engine import Reasons
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import CurveBatch
from pcad_stream.method.time_order.change import times_of_change
from pcad_stream.method.time_order.residuals import whole_and_early
from pcad_stream.method.tuning import Tuning

NOTABLE = 2.6  # Evidence besides the strongest is named above this, if it is also a third of the strongest.


def reasons_for(
    batch: CurveBatch, evidence: Array, columns: Sequence[str], second_period: Array, tuning: Tuning
) -> list[Reasons]:
    """`columns` names those of the evidence: the fold's, then a second period's, scatter's and the other kinds'."""
    dates = np.full(len(evidence), np.nan)
    is_stepped = (evidence[:, np.array(columns) == "change"] > 0).any(axis=1)
    if is_stepped.any():
        batch = replace(batch, period=np.where(is_stepped, batch.period, np.nan))
        whole, early = (times_of_change(fit, tuning) for fit in whole_and_early(batch, tuning))
        dates = np.where(np.isnan(whole), early, whole)
    found = []
    for parts, period, date in zip(evidence, second_period.tolist(), dates.tolist(), strict=True):
        why = _why(parts, columns, is_sudden=not np.isnan(date))
        found.append(Reasons(why, period if "second_period" in why else None, date if "change" in why else None))
    return found


def _why(evidence: Array, columns: Sequence[str], is_sudden: bool) -> list[str]:
    second = columns.index("second_period")
    scatter = second + 1
    names = [name if is_sudden or name != "change" else "modulation" for name in columns]
    # Scatter is the sign of any second signal, so it goes to whichever was found.
    if evidence[second] > 0:
        names[scatter] = "second_period"
    elif evidence[scatter + 1 :].max() > NOTABLE:
        names[scatter] = names[scatter + 1 + evidence[scatter + 1 :].argmax()]
    parts: dict[str, float] = {}
    for name, part in zip(names[:second], evidence[:second], strict=True):
        parts[name] = parts.get(name, 0) + part
    for name, part in zip(names[second:], evidence[second:], strict=True):
        if part > 0:
            parts[name] = np.hypot(parts.get(name, 0), part)
    strongest, *others = sorted(parts, key=lambda name: -parts[name])
    return [strongest, *(name for name in others if parts[name] > max(NOTABLE, parts[strongest] / 3))]


def shows(evidence: Array, columns: Sequence[str], why: str) -> Array:
    return evidence[:, np.array(columns) == why].max(axis=1) > NOTABLE
