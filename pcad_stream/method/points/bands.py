"""Converting between a curve for each band, and one curve a star that has a band for each point."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import ARRAY_FIELDS, Curve, bands_of, points_in, with_points


def in_bands(curve: Curve, wanted: Collection[str]) -> Curve:
    names = band_of_each_point(curve)
    if curve.band is None and names is curve.bands and set(names.tolist()).issubset(wanted):
        return curve
    rows = np.logical_or.reduce([names == band for band in wanted], initial=False)
    return replace(curve if rows.all() else with_points(curve, rows), bands=names[rows], band=None)


def split_bands(curve: Curve) -> list[Curve]:
    if curve.bands is None:
        return [curve]
    names = band_of_each_point(curve)
    return [replace(with_points(curve, names == band), bands=None, band=band) for band in bands_of(curve)]


def same_stars(curves: Sequence[Curve]) -> list[list[int]]:
    """Group the rows of the curves by star. Curves are of one star if they share an id and a layout, and no band."""
    stars: list[list[int]] = []
    latest: dict[object, list[int]] = {}
    for row, curve in enumerate(curves):
        is_one_band = curve.band and curve.bands is None and curve.values is None
        key = (curve.id, curve.phase is None, curve.mag is None) if is_one_band else row
        if key not in latest or any(curves[other].band == curve.band for other in latest[key]):
            latest[key] = []
            stars.append(latest[key])
        latest[key].append(row)
    return stars


def join_bands(curves: Sequence[Curve]) -> Curve:
    """Join the curves of one star, as `same_stars` groups them, into one."""
    if not curves[0].band or curves[0].bands is not None or curves[0].values is not None:
        return curves[0]
    return end_to_end(curves)


def end_to_end(curves: Sequence[Curve]) -> Curve:
    """Return one curve of all their points. Its period, position and `meta` are those of the fullest that has them."""
    star = Curve(curves[0].id, bands=np.concatenate([band_of_each_point(curve) for curve in curves]))
    if any(curve.segments is not None for curve in curves):
        labels = (np.full(points_in(curve), "") if curve.segments is None else curve.segments for curve in curves)
        star.segments = np.concatenate([np.asarray(segments, str) for segments in labels])
    if all(curve.time_scale == curves[0].time_scale for curve in curves):
        star.time_scale = curves[0].time_scale
    for name in ARRAY_FIELDS:
        if any(getattr(curve, name) is not None for curve in curves):
            setattr(star, name, np.concatenate([_column(curve, name) for curve in curves]))
    for curve in sorted(curves, key=points_in):
        if curve.period or not star.period:
            star.period, star.period_source = curve.period, curve.period_source
        if curve.ra is not None:
            star.ra, star.dec = curve.ra, curve.dec
        star.meta = star.meta if curve.meta is None else curve.meta
    return star


def one_curve_a_star(curves: Sequence[Curve]) -> list[Curve]:
    return [join_bands([curves[row] for row in rows]) for rows in same_stars(curves)]


def band_of_each_point(curve: Curve) -> Array:
    return np.full(points_in(curve), curve.band or "") if curve.bands is None else np.asarray(curve.bands, str)


def groups_of(curve: Curve) -> Array:
    """Return, for each point, a number that stands for its band and its segment together."""
    band = np.unique(band_of_each_point(curve), return_inverse=True)[1]
    if curve.segments is None:
        return band
    segment = np.unique(np.asarray(curve.segments, str), return_inverse=True)[1]
    return np.unique(band * len(segment) + segment, return_inverse=True)[1]


def _column(curve: Curve, name: str) -> Array:
    values = getattr(curve, name)
    return np.full(points_in(curve), np.nan) if values is None else np.asarray(values, float)
