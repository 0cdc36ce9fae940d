"""A curve with fewer of its points: as it was when it was younger, or as many as a model is calibrated for."""

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve, has_times, with_points
from pcad_stream.method.points.levels import HUGE

_FEWEST_CYCLES = 3


def first_points(curve: Curve, count: int) -> Curve:
    """Return the curve with its earliest `count` points, or with as many at random if it has no times."""
    rows = _in_order(curve)[:count] if curve.phase is None else _at_random(_in_order(curve), count)
    # Training holds each star at several lengths, and a slice takes no room.
    return with_points(curve, slice(len(rows)) if np.array_equal(rows, np.arange(len(rows))) else rows)


def last_points(curve: Curve, count: int) -> Curve:
    """Return the curve with its latest `count` points.

    They are chosen at random if it has no times, or if the latest are too close together to cover its cycle.
    """
    rows = _in_order(curve)
    if (
        has_times(curve)
        and len(rows)
        and np.ptp(np.asarray(curve.time, float)[rows[-count:]]) / _FEWEST_CYCLES > curve.period
    ):
        return with_points(curve, rows[-count:])
    return with_points(curve, _at_random(rows, count))


def _in_order(curve: Curve) -> Array:
    """Return the rows of the curve's usable points, in order of time or of phase."""
    level = np.asarray(curve.flux if curve.mag is None else curve.mag, float)
    axis = np.asarray(curve.time if curve.phase is None else curve.phase, float)
    rows = np.argsort(axis, kind="stable")
    return rows[(np.abs(level[rows]) < HUGE) & (np.abs(axis[rows]) < HUGE)]


def _at_random(rows: Array, count: int) -> Array:
    return rows[np.sort(np.random.default_rng(0).permutation(len(rows))[:count])]
