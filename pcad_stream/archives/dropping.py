"""Which points are left out of a curve, and why."""

from collections.abc import Callable, Sequence

import numpy as np

from pcad_stream.archives.layout import UPPER_LIMIT, Fault, Layout
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.tables.table import Table

_SENTINELS = np.array(
    [29.999, 99, 99.9, 99.99, 99.999, 99.9999, 100, 999, 999.9, 999.99, 999.999, 9999, 9999.99, 99999]
)
_NOT_SEEN = np.array([0, -1, -9, -9.9, -9.99, -9.999], np.float32)
_SMALLEST = _SENTINELS[0] - 1e-3


def is_sentinel(values: Array) -> Array:
    found = (values > _SMALLEST) | (values < -_SMALLEST)
    if found.any():
        size = np.abs(values[found])
        nearest = _SENTINELS[np.searchsorted(_SENTINELS, size * (1 - 2e-7)).clip(max=len(_SENTINELS) - 1)]
        found[found.nonzero()] = np.abs(size / nearest - 1) < 2e-7  # The precision of float32.
    return found


def _placeholders(brightness: Array, is_mag: bool) -> Array | None:
    """Zero and the like are real near zero, as in a difference, and mean "not seen" among values far from it."""
    if not (brightness <= 0).any():
        return None
    found = np.isin(brightness.astype(np.float32), _NOT_SEEN) if is_mag else brightness == 0
    others = brightness[~found & np.isfinite(brightness) & ~is_sentinel(brightness)] if found.any() else ()
    if len(others) < 3:
        return None
    low, typical = np.quantile(others, (0.02, 0.5))
    return found & (low > (4 if is_mag else abs(typical) / 2))


def points_to_drop(
    table: Table,
    layout: Layout,
    arrays: dict[str, Array],
    tests: Sequence[Fault],
    per_point: Callable[[str, Array], Array],
) -> dict[str, Array]:
    """Masks of the points to drop. Each point is counted under its first fault only."""
    role = layout.brightness
    if role == "values":  # Dropping one would shift the rest.
        return {}
    column, brightness, axis = layout.columns[role], arrays[role], arrays.get("time", arrays.get("phase"))
    assert axis is not None
    failed = [(fault, per_point(fault.column, fault.test(table, fault.column))) for fault in tests]
    masks = [(fault.why, mask) for fault, mask in failed if fault.why]
    if (limits := table.limits(column)) is not None:
        masks.append((UPPER_LIMIT, limits))
    # 99.99 can be a real flux or time, but not a magnitude or its error.
    sentinel = is_sentinel(brightness if role == "mag" else np.minimum(brightness, 0))
    if (axis < 0).any():
        sentinel |= is_sentinel(np.minimum(axis, 0)) & (axis < -99.5)
    if "err" in arrays:
        no_error = is_sentinel(arrays["err"]) & (arrays["err"] > 0)
        sentinel |= no_error if role == "mag" else no_error & is_sentinel(brightness)
    masks += [("missing value", ~(np.isfinite(brightness) & np.isfinite(axis))), ("sentinel value", sentinel)]
    masks += [(f"flagged in {fault.column}", mask) for fault, mask in failed if not fault.why]
    if (placeholders := _placeholders(brightness, role == "mag")) is not None:
        masks.append(("sentinel value", placeholders))
    faults: dict[str, Array] = {}
    counted = np.zeros(len(brightness), bool)
    for why, mask in masks:
        if mask.any() and (fresh := mask & ~counted).any():
            faults[why] = faults.get(why, False) | fresh
            counted |= fresh
    return faults
