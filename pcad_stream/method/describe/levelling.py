"""Bringing the segments of each band to one level, by the description's fit of the star's fold."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pcad_stream.method.describe.shape import fold_at
from pcad_stream.method.describe.terms import FIRST_MEAN
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.bands import groups_of
from pcad_stream.method.points.curve import Curve
from pcad_stream.method.points.series import Series, foldable_series, usable_rows

# Most sources agree to within the first, in magnitudes. The offsets of the others are spread over the second.
_USUAL_OFFSET, _WIDE_OFFSETS = 0.05, 2.0
_SHARE_WIDE = 0.2


def levelled(curve: Curve) -> Curve:
    """Return the curve with each segment moved to the level of its band's fullest segment.

    A curve that cannot be fitted is left as it is. The curve keeps its segments, so that its description can still fit
    their levels beside any change of the star.
    """
    if curve.segments is None or curve.values is not None:
        return curve
    # A folded curve is fitted as if each point were of a cycle of its own.
    cycles = None if curve.phase is None else np.asarray(curve.phase, float) % 1 + np.arange(len(curve.phase))
    timed = curve if cycles is None else replace(curve, time=cycles, phase=None, period=1.0)
    with suppress(ValueError):
        series = foldable_series(timed)
        if len(series.medians) > len(series.bands):
            group = groups_of(curve)
            offsets = np.zeros(group.max() + 1)
            offsets[np.unique(group[usable_rows(timed)])] = _offsets(series, timed.period or 0)
            return _brighter(curve, offsets[group], series.in_magnitudes)
    return curve


def _offsets(series: Series, period: float) -> Array:
    """Return how much fainter each group is than its band's fullest.

    A poorly measured offset is shrunk towards zero.
    """
    found, points = fold_at(series, 1 / period), series.points
    groups = np.arange(len(series.medians))
    band = np.zeros(len(groups), int)
    band[points.group] = points.band
    fullest = np.array([np.bincount(points.group[points.band == number]).argmax() for number in band])
    means = series.medians + series.scale * found.values[FIRST_MEAN + groups]
    offsets = np.nan_to_num(means - means[fullest])
    if not series.in_magnitudes:
        return offsets
    this, other, covariance = *found.free.searchsorted(FIRST_MEAN + np.array([groups, fullest])), found.covariance
    variance = series.scale**2 * (covariance[this, this] + covariance[other, other] - 2 * covariance[this, other])
    spread = variance.clip(0) + _USUAL_OFFSET**2
    usual = (1 - _SHARE_WIDE) * np.exp(-(offsets**2) / spread / 2) / np.sqrt(2 * np.pi * spread)
    is_usual = usual / (usual + _SHARE_WIDE / _WIDE_OFFSETS)
    return np.nan_to_num(offsets * (1 - is_usual * (1 - _USUAL_OFFSET**2 / spread)))


def _brighter(curve: Curve, offsets: Array, in_magnitudes: bool) -> Curve:
    """Return the curve with each point brighter by its offset.

    A positive flux is scaled, since its unit may differ between segments.
    """
    if curve.mag is not None:
        return replace(curve, mag=np.asarray(curve.mag, float) - offsets)
    flux = np.asarray(curve.flux, float)
    if not in_magnitudes:
        return replace(curve, flux=flux + offsets)
    factor = 10 ** (0.4 * offsets)
    return replace(curve, flux=flux * factor, err=None if curve.err is None else np.asarray(curve.err, float) * factor)
