"""A star's usable points, in all its bands."""

from typing import NamedTuple

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.bands import band_of_each_point
from pcad_stream.method.points.curve import Curve, columns, has_times
from pcad_stream.method.points.levels import HUGE

_FEWEST_POINTS = 12  # Beyond one in each band.
_NIGHT_GAP = 0.3  # Days.


class Series(NamedTuple):
    """A row a point, in time order."""

    time: Array
    level: Array  # Fainter is higher: magnitudes, or minus a flux that is not all positive.
    weight: Array  # 1 for a typical point.
    band: Array  # A place among the `bands`.
    bands: tuple[str, ...]
    in_magnitudes: bool

    def take(self, rows: Array) -> "Series":
        return Series(self.time[rows], self.level[rows], self.weight[rows], self.band[rows], *self[4:])

    def nights(self) -> Array:
        """Each point's number. Points of one night share their errors; a run with no daytime is cut into days."""
        begins = (np.diff(self.time, prepend=-np.inf) > _NIGHT_GAP).astype(int)
        day_of_run = np.floor(self.time - self.time[begins > 0][begins.cumsum() - 1])
        return (begins | (np.diff(day_of_run, prepend=0) != 0)).cumsum() - 1


def series_of(curve: Curve) -> Series:
    """Raises ValueError if the curve cannot be measured."""
    columns(curve)
    if curve.time is None or not has_times(curve):
        raise ValueError("it has no period" if curve.time is not None and not curve.period else "it has no times")
    time, level = np.asarray(curve.time, float), np.asarray(curve.flux if curve.mag is None else curve.mag, float)
    rows = np.flatnonzero((np.abs(time) < 1e12) & (np.abs(level) < HUGE))
    rows = rows[np.argsort(time[rows], kind="stable")]
    time, level = time[rows], level[rows]
    err = np.ones(len(rows)) if curve.err is None else np.asarray(curve.err, float)[rows]
    names, band = np.unique(band_of_each_point(curve)[rows], return_inverse=True)
    if len(rows) < _FEWEST_POINTS + len(names):
        raise ValueError(f"it has {len(rows)} usable points, and {_FEWEST_POINTS + max(len(names), 1)} are needed")
    if np.ptp(time) < (curve.period or 0):
        raise ValueError("its points span less than one period")
    if all(np.ptp(level[band == number]) == 0 for number in range(len(names))):
        raise ValueError("it does not vary")
    in_magnitudes = curve.mag is not None or bool((level > 0).all())
    if curve.mag is None:
        level, err = (
            (-2.5 * np.log10(level), err / level if curve.err is not None else err) if in_magnitudes else (-level, err)
        )
    is_stated = (err > 0) & (err < HUGE)
    relative = np.where(is_stated, err / np.median(err[is_stated]), 1) if is_stated.any() else np.ones(len(err))
    # The floor keeps one point with a tiny error from outvoting the rest.
    return Series(time, level, 1.25 / (relative.clip(max=1e6) ** 2 + 0.25), band, tuple(names.tolist()), in_magnitudes)
