"""Points that are no measurements: sentinels that stand for "missing", and repeats of an earlier point.

A file, a message and a curve made in Python all lose the same points.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.bands import band_of_each_point
from pcad_stream.method.points.curve import IS_FLUX, IS_VALUES, Curve, CurveBatch, columns, with_points

SENTINEL, REPEATED = "sentinel value", "repeated"
_SENTINELS = np.array(
    [29.999, 99, 99.9, 99.99, 99.999, 99.9999, 100, 999, 999.9, 999.99, 999.999, 9999, 9999.99, 99999]
)
_NOT_SEEN = np.array([0, -1, -9, -9.9, -9.99, -9.999], np.float32)
_SMALLEST = _SENTINELS[0] - 1e-3
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)
_CHANCE_REPEATS = 0.05
_AT_ONCE = 256  # Curves. Their points then stay in the cache.


def is_sentinel(values: Array) -> Array:
    """Return whether each value is one that archives write for "missing", such as 99.99, with either sign."""
    found = (values > _SMALLEST) | (values < -_SMALLEST)
    if found.any():
        size = np.abs(values[found])
        nearest = _SENTINELS[np.searchsorted(_SENTINELS, size * (1 - 2e-7)).clip(max=len(_SENTINELS) - 1)]
        found[found.nonzero()] = np.abs(size / nearest - 1) < 2e-7  # The precision of float32.
    return found


def sentinels(axis: Array, brightness: Array, err: Array | None, is_mag: bool) -> Array:
    """Return whether each point has a sentinel for its time, its brightness or its error."""
    # 99.99 can be a real flux or time, but not a magnitude or its error.
    found = is_sentinel(brightness if is_mag else np.minimum(brightness, 0))
    if not is_mag and found.any() and len(others := brightness[np.isfinite(brightness) & ~found]) > found.sum():
        # Among fluxes that are rounded to whole numbers and reach as low, -99 comes by chance.
        found &= (others % 1 > 0).any() | (brightness < 2 * others.min())
    if (axis < 0).any():
        found |= is_sentinel(np.minimum(axis, 0)) & (axis < -99.5)
    if err is not None:
        no_error = is_sentinel(err) & (err > 0)
        found |= no_error if is_mag else no_error & is_sentinel(brightness)
    return found


def placeholders(brightness: Array, is_mag: bool) -> Array | None:
    """Return a mask of the values, such as zero, that mean "not seen", or None if there can be none.

    They are real among values near zero, as in a difference, and are placeholders among values far from it.
    """
    if not (brightness <= 0).any():
        return None
    with np.errstate(all="ignore"):
        found = np.isin(brightness.astype(np.float32), _NOT_SEEN) if is_mag else brightness == 0
        others = brightness[~found & np.isfinite(brightness) & ~is_sentinel(brightness)] if found.any() else ()
        if len(others) < 3:
            return None
        low, typical = np.quantile(others, (0.02, 0.5))
    return found & (low > (4 if is_mag else abs(typical) / 2))


def repeats(curve: Array, axis: Array, brightness: Array, err: Array | None) -> Array:
    """Return whether each point has the time, brightness and error of an earlier one.

    `curve` numbers each point's curve.
    """
    found = np.zeros(len(axis), bool)
    if ((axis[1:] > axis[:-1]) | (curve[1:] > curve[:-1])).all() and (curve[1:] >= curve[:-1]).all():
        return found
    # Sorting one checksum a point is many times quicker than sorting by every column.
    checksum = curve.astype(np.uint64)
    for column in axis, brightness:
        checksum = (checksum ^ (checksum >> np.uint64(29))) * _SCRAMBLE + column.astype(float).view(np.uint64)
    ordered = np.sort(checksum)
    if len(shared := ordered[1:][ordered[1:] == ordered[:-1]]):
        rows = np.flatnonzero(np.isin(checksum, shared) & np.isfinite(axis) & np.isfinite(brightness))
        points = np.array([np.nan_to_num(part[rows]) for part in (curve, axis, brightness, err) if part is not None])
        order = np.lexsort(points)
        found[rows[order[1:]]] = (points[:, order[1:]] == points[:, order[:-1]]).all(axis=0)
    return found


def beyond_chance(is_repeat: Array, is_folded: bool) -> Array:
    """Return the repeats that count. Rounded phases and magnitudes may coincide, so a folded curve's must be many."""
    return is_repeat & (not is_folded or is_repeat.mean() > _CHANCE_REPEATS)


def cleaned(curves: Sequence[Curve]) -> tuple[list[Curve], Counter[str]]:
    """Return the curves without sentinels and repeats, and how many points were dropped for each cause."""
    kept, dropped = list(curves), Counter[str]()
    for start in range(0, len(kept), _AT_ONCE):
        for row in (start + _suspects(CurveBatch.of(kept[start : start + _AT_ONCE]))).tolist():
            is_unseen, is_repeat = _faults_of(kept[row])
            if (is_dropped := is_unseen | is_repeat).any():
                kept[row] = with_points(kept[row], ~is_dropped)
                dropped += Counter({SENTINEL: int(is_unseen.sum()), REPEATED: int(is_repeat.sum())})
    return kept, dropped


def _suspects(batch: CurveBatch) -> Array:
    """Return the rows of the curves that may have points to drop. Most have none, and so need no closer look."""
    curve = np.repeat(np.arange(len(batch.kind)), np.diff(batch.offsets))
    level = batch.brightness
    is_suspect = sentinels(batch.axis, level, batch.err, is_mag=True) | repeats(curve, batch.axis, level, batch.err)
    is_suspect |= (level == 0) | (level == -1) | ((level <= _NOT_SEEN[2]) & (level > -10))
    rows = np.unique(curve[is_suspect])
    return rows[batch.kind[rows] & IS_VALUES == 0]  # Dropping one of `values` would shift the rest.


def _faults_of(curve: Curve) -> tuple[Array, Array]:
    """Return a mask of the curve's sentinels, and a mask of the other points that are repeats."""
    kind, axis, brightness = columns(curve)
    axis, brightness, is_mag = np.asarray(axis, float), np.asarray(brightness, float), not kind & IS_FLUX
    err = None if curve.err is None else np.asarray(curve.err, float)
    is_unseen = sentinels(axis, brightness, err, is_mag)
    if (zeros := placeholders(brightness, is_mag)) is not None:
        is_unseen |= zeros
    band = np.unique(band_of_each_point(curve), return_inverse=True)[1]
    is_repeat = repeats(band, axis, np.where(is_unseen, np.nan, brightness), err)
    return is_unseen, beyond_chance(is_repeat, curve.phase is not None)
