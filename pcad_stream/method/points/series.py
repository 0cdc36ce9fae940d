"""A star's usable points in time order, prepared once for its description."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.bands import band_of_each_point, groups_of
from pcad_stream.method.points.curve import Curve, columns, has_times
from pcad_stream.method.points.levels import HUGE
from pcad_stream.units import MAGNITUDES_A_FRACTION

NIGHT_GAP = 0.3  # A pause of so many days ends a night.
_NIGHTLY = 0.3  # The height of the sampling's own peak at one cycle a day.
_SHORTEST_PERIOD = 1e-9  # In days.
_FEWEST_POINTS = 12  # These are needed besides the first of each band and segment.
_ERROR_FLOOR = 0.25  # In squared typical errors. It keeps one point with a tiny error from outvoting the rest.


class NoVariationError(ValueError):
    """Nearly all of a curve's points have one level."""


class FitPoints(NamedTuple):
    """What the compiled fit reads. Each array has a value for every point, in time order."""

    time: Array  # In days from the series' `zero`.
    level: Array  # Fainter is higher. It is counted from its group's median, in units of the series' `scale`.
    variance: Array  # A typical point has 1.
    band: Array  # A place among the series' `bands`.
    group: Array  # The points of one band and one segment are a group, which has a mean of its own.

    def take(self, rows: Array) -> "FitPoints":
        return FitPoints(*(column[rows] for column in self))


@dataclass(frozen=True)
class Series:
    points: FitPoints
    time: Array  # These are the points' times on the curve's own scale.
    zero: float  # The middle of those times.
    scale: float  # About the whole range of the levels, in magnitudes or in flux.
    medians: Array  # Each group has one, in magnitudes or in minus the flux.
    bands: tuple[str, ...]
    in_magnitudes: bool  # It is false only for a flux that is not all positive.
    error: float | None  # The stated error of a typical point, in units of `scale`.

    @cached_property
    def span(self) -> float:
        return float(self.time[-1] - self.time[0])

    @cached_property
    def night(self) -> Array:
        return nights_of(self.time)

    @cached_property
    def has_days(self) -> bool:
        """Whether the points keep to a time of day, as they do from the ground."""
        return bool(abs(np.exp(2j * np.pi * self.points.time).mean()) > _NIGHTLY)

    @cached_property
    def dusks(self) -> Array:
        """The row of each night's first point."""
        return self.night.searchsorted(np.arange(self.night[-1] + 1))


def nights_of(time: Array) -> Array:
    """Return the number of each point's night, for times in order. A run with no daytime in it is cut into days."""
    begins_run = np.ones(len(time), bool)
    begins_run[1:] = time[1:] - time[:-1] > NIGHT_GAP
    day_of_run = np.floor(time - time[begins_run][begins_run.cumsum() - 1])
    begins_run[1:] |= day_of_run[1:] != day_of_run[:-1]
    return begins_run.cumsum() - 1


def foldable_series(curve: Curve) -> Series:
    """Return the curve's series. Raises ValueError, with the cause, if it cannot be described at its period."""
    columns(curve)
    if not has_times(curve):
        raise ValueError("it has no period" if curve.time is not None and not curve.period else "it has no times")
    series = series_of(curve)
    cycles = series.span / (curve.period or np.inf)
    if not (1 <= cycles < 1e10 and (curve.period or 0) > _SHORTEST_PERIOD):
        raise ValueError("its points span less than one period" if cycles < 1 else "its period is absurdly short")
    return series


def usable_rows(curve: Curve) -> Array:
    """Return the rows of the points that have both a time and a brightness."""
    level = np.asarray(curve.flux if curve.mag is None else curve.mag, float)
    return np.flatnonzero((np.abs(np.asarray(curve.time, float)) < 1e12) & (np.abs(level) < HUGE))


def series_of(curve: Curve) -> Series:
    """Return the series of a curve with times.

    Raises ValueError, with the cause, if it has too few points or is flat.
    """
    time, level = np.asarray(curve.time, float), np.asarray(curve.flux if curve.mag is None else curve.mag, float)
    rows = usable_rows(curve)
    rows = rows[np.argsort(time[rows], kind="stable")]
    time, level = time[rows], level[rows]
    names, band, group = _bands_and_groups(curve, rows)
    groups = group.max(initial=0) + 1
    if len(rows) < _FEWEST_POINTS + groups:
        raise ValueError(f"it has {len(rows)} usable points, and {_FEWEST_POINTS + groups} are needed")

    in_magnitudes = curve.mag is not None or bool((level > 0).all())
    err = None if curve.err is None else np.asarray(curve.err, float)[rows]
    if curve.mag is None and in_magnitudes:
        with np.errstate(over="ignore"):
            level, err = -2.5 * np.log10(level), None if err is None else MAGNITUDES_A_FRACTION * err / level
    elif curve.mag is None:
        level = -level
    medians = np.array([_middle(level[group == number]) for number in range(groups)])
    level = level - medians[group]
    ordered = np.sort(level)
    scale = float(ordered[-2] - ordered[1])
    if not scale > 1e-100:
        raise NoVariationError("it does not vary")
    zero = float(time[0] + time[-1]) / 2
    variance, error = _variances(err, len(rows))
    points = FitPoints(time - zero, (level / scale).clip(-1e3, 1e3), variance, band, group)
    return Series(points, time, zero, scale, medians, names, in_magnitudes, error and error / scale)


def averaged(series: Series, days: float) -> Series:
    """Return the series with the points of each night and group averaged over stretches of so many days."""
    points, night = series.points, series.night
    stretch = np.floor((points.time - points.time[series.dusks][night]) / days)
    visit = np.cumsum(np.diff(stretch, prepend=0) != 0) + night
    _, first, mean = np.unique(visit * len(series.medians) + points.group, return_index=True, return_inverse=True)
    weight = np.bincount(mean, 1 / points.variance)
    time, level = (np.bincount(mean, part / points.variance) / weight for part in (points.time, points.level))
    # What the points of a stretch share does not average out.
    variance = (1 + _middle(weight) / weight) / 2
    points = FitPoints(time, level, variance, points.band[first], points.group[first]).take(np.argsort(time))
    return replace(series, points=points, time=points.time + series.zero)


def _bands_and_groups(curve: Curve, rows: Array) -> tuple[tuple[str, ...], Array, Array]:
    names, band = [curve.band or ""], np.zeros(len(rows), np.int64)
    if curve.bands is not None:
        found, band = np.unique(band_of_each_point(curve)[rows], return_inverse=True)
        names = found.tolist()
    if curve.segments is None:
        return tuple(names), band, band
    return tuple(names), band, np.unique(groups_of(curve)[rows], return_inverse=True)[1]


def _variances(err: Array | None, count: int) -> tuple[Array, float | None]:
    """Return each point's variance, where a typical one has 1, and the typical error.

    An error that is not stated is typical.
    """
    if err is None or not (is_stated := (err > 1 / HUGE) & (err < HUGE)).any():
        return np.ones(count), None
    typical = _middle(err[is_stated])
    relative = np.where(is_stated, err, typical) / typical
    return (relative.clip(max=1e4) ** 2 + _ERROR_FLOOR) / (1 + _ERROR_FLOOR), typical


def _middle(values: Array) -> float:
    """Return the middle value, or the upper of two. That is several times as quick as the median."""
    return float(np.partition(values, len(values) // 2)[len(values) // 2])
