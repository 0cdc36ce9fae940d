"""Which points are left out of a curve, and why."""

from collections.abc import Callable, Sequence

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.cleaning import REPEATED, SENTINEL, beyond_chance, placeholders, repeats, sentinels
from pcad_stream.readers.archives.layout import UPPER_LIMIT, ColumnLayout, Fault
from pcad_stream.readers.tables.table import Table


def points_to_drop(
    table: Table,
    layout: ColumnLayout,
    arrays: dict[str, Array],
    tests: Sequence[Fault],
    per_point: Callable[[str, Array], Array],
    curve_of_point: Array,
) -> dict[str, Array]:
    """Return a mask of the points to drop for each cause. Each point is counted under its first fault only."""
    role = layout.brightness
    if role == "values":  # Dropping one would shift the rest.
        return {}
    column, brightness, axis = layout.columns[role], arrays[role], arrays.get("time", arrays.get("phase"))
    assert axis is not None
    failed = [(fault, per_point(fault.column, fault.test(table, fault.column))) for fault in tests]
    masks = [(fault.why, mask) for fault, mask in failed if fault.why]
    if (limits := table.limits(column)) is not None:
        masks.append((UPPER_LIMIT, limits))
    masks.append(("missing value", ~(np.isfinite(brightness) & np.isfinite(axis))))
    masks.append((SENTINEL, sentinels(axis, brightness, arrays.get("err"), role == "mag")))
    masks += [(f"flagged in {fault.column}", mask) for fault, mask in failed if not fault.why]
    if (zeros := placeholders(brightness, role == "mag")) is not None:
        masks.append((SENTINEL, zeros))
    faults: dict[str, Array] = {}
    counted = np.zeros(len(brightness), bool)
    for why, mask in masks:
        if mask.any() and (fresh := mask & ~counted).any():
            faults[why] = faults.get(why, False) | fresh
            counted |= fresh
    is_repeat = repeats(curve_of_point, axis, np.where(counted, np.nan, brightness), arrays.get("err"))
    if is_repeat.any() and (is_repeat := beyond_chance(is_repeat, "time" not in arrays)).any():
        faults[REPEATED] = is_repeat
    return faults
