"""One star's files, bands and sectors as one curve, for measuring it. Whatever is changed or left out is told."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from importlib.util import find_spec

import numpy as np

from pcad_stream.errors import UserError
from pcad_stream.formats.curve_message import NO_PERIOD
from pcad_stream.method.describe.fit import IN_DOUBT
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.periods.search import EDGE_OF_RANGE, FRACTION_OF_DAY, search
from pcad_stream.method.points.bands import band_of_each_point, end_to_end, groups_of
from pcad_stream.method.points.curve import Curve, columns, points_in, with_points
from pcad_stream.readers.archives.joining import doubts_of_periods
from pcad_stream.readers.archives.options import Reading, ReadOptions
from pcad_stream.readers.archives.plausibility import SAME_STAR_DEGREES
from pcad_stream.readers.archives.read import with_periods
from pcad_stream.readers.archives.times import AT_THE_TELESCOPE, BARYCENTRE, Scale, days_to_barycentre, scale_of
from pcad_stream.units import MAGNITUDES_A_FRACTION

_CENTURY = 36_525.0  # Times that are further apart, in days, are counted from different zeros.
_LIGHT_TIME = 499 / 86_400  # From the Sun to the Earth, in days.
_SMEAR = 0.02  # In cycles. Times that wander by less do no harm.
_FEWEST_IN_A_SEGMENT = 10  # A level of their own would take up much of what fewer points say.
_FASTER = 10  # Periods down to so many times shorter than --min-period are looked for, to refuse a false one.
_DOUBTS_OF_A_PERIOD = {
    FRACTION_OF_DAY: "may be an alias of the day, as from a trend with airmass",
    EDGE_OF_RANGE: "is at the edge of the range that was searched, or of what its span can show",
}
_SEGMENTS = "files, fields, sectors or sessions"
Tell = Callable[[str], None]


def one_star(parts: Sequence[Reading], options: ReadOptions, warn: Tell, note: Tell, to_barycentre: bool) -> Curve:
    """Join readings that share an id into one curve, without changing them. Raises UserError if that cannot be done."""
    parts = [part for part in parts if _checked_points(part.curve)] or parts[:1]
    name = parts[0].curve.id
    if untimed := [part for part in parts if part.curve.time is None or part.curve.values is not None]:
        if len(parts) > 1:
            raise UserError(f"the curves of {name!r} cannot be joined: there are no times in {_files(untimed)}")
        return _with_known_period(replace(parts[0].curve), options)
    parts = _in_one_unit(parts, warn)
    scales = [scale_of(part.curve.time_scale, np.asarray(part.curve.time, float)) for part in parts]
    curves, zero = _from_one_zero(parts, scales, warn)
    for doubt in _doubts(parts):
        warn(f"{name}: {doubt}")
    star = _with_known_period(end_to_end(curves), options)
    part_of = np.repeat(np.arange(len(parts)), list(map(points_in, curves)))
    rows = _unrepeated(star, part_of, warn)
    star, kinds = with_points(star, rows), np.array([scale.kind or "" for scale in scales])[part_of[rows]]
    _settle_segments(star, note)
    if not star.bands.any():
        star.bands = None
    obstacle = _obstacle(star, kinds, zero) if to_barycentre else "a model judges the times as they are given"
    if not obstacle and zero is not None:
        kinds = _move_to_barycentre(star, kinds, zero, note)
    if (moved := set(kinds.tolist())) != {""}:
        star.time_scale = None if "" in moved else Scale("/".join(sorted(moved)), zero).name
    if options.find_period and star.period_source == NO_PERIOD:
        star.period, star.period_source = _searched_period(star, options, warn), "search"
    for doubt in _doubts_of_times(star, moved - {""}, obstacle):
        warn(f"{name}: {doubt}")
    return star


def _checked_points(curve: Curve) -> int:
    try:
        return len(columns(curve)[2])
    except ValueError as error:
        raise UserError(f"{curve.id!r} cannot be measured: {error}") from None


def _files(parts: Iterable[Reading]) -> str:
    files = list(dict.fromkeys(part.file for part in parts))
    return ", ".join(files[:3]) + (f" and {len(files) - 3} more" if len(files) > 3 else "")


def _with_known_period(star: Curve, options: ReadOptions) -> Curve:
    """Give the star any period that is known, and the catalogue's position, which is needed before a search."""
    return next(
        with_periods(iter([Reading(star, "", {}, {})]), replace(options, find_period=False, as_parts=True))
    ).curve


def _in_one_unit(parts: Sequence[Reading], warn: Tell) -> Sequence[Reading]:
    """Turn any fluxes among magnitudes into magnitudes, at the level of the others in their band."""
    in_mag = [part.curve for part in parts if part.curve.mag is not None]
    if not 0 < len(in_mag) < len(parts):
        return parts
    known, joined = end_to_end(in_mag), []
    for part in parts:
        if (curve := part.curve).mag is None:
            flux, bands = np.asarray(curve.flux, float), band_of_each_point(curve)
            if (flux <= 0).any():
                cause = f"the fluxes in {part.file} are not all positive, so they cannot become magnitudes"
                raise UserError(f"the curves of {curve.id!r} cannot be joined: {cause} like the others")
            mag = -2.5 * np.log10(flux)
            for band in np.intersect1d(bands, known.bands):
                mag[bands == band] += np.nanmedian(known.mag[known.bands == band]) - np.nanmedian(mag[bands == band])
            err = None if curve.err is None else MAGNITUDES_A_FRACTION * np.asarray(curve.err, float) / flux
            curve = replace(curve, mag=mag, flux=None, err=err)
        joined.append(replace(part, curve=replace(curve, flux=None)))
    fluxes = _files(part for part in parts if part.curve.mag is None)
    warn(f"{known.id}: the fluxes in {fluxes} became magnitudes, whose zero point is not known")
    return joined


def _from_one_zero(parts: Sequence[Reading], scales: Sequence[Scale], warn: Tell) -> tuple[list[Curve], float | None]:
    """Return the parts' curves, with a segment for each file and one zero of time; and that zero, if all of them say
    theirs.
    """
    unsure = [part for part, scale in zip(parts, scales, strict=True) if scale.zero is None]
    pairs = zip(parts, scales, strict=True)
    known = [(points_in(part.curve), scale.zero) for part, scale in pairs if scale.zero is not None]
    # It is that of the fullest part. Times that do not say their zero are reduced, so they cannot share a zero of 0.
    zero, curves = max((pair for pair in known if pair[1] or not unsure), default=(0, 0.0))[1], []
    has_phases, has_files = all(part.curve.phase is not None for part in parts), len({p.file for p in parts}) > 1
    for part, scale in zip(parts, scales, strict=True):
        curve = part.curve
        time = np.asarray(curve.time, float) + (0 if scale.zero is None else scale.zero - zero)
        labels = np.full(len(time), "") if curve.segments is None else np.asarray(curve.segments, str)
        segments = np.char.strip(np.char.add(f"{part.file} " * has_files, labels))
        curves.append(replace(curve, time=time, phase=curve.phase if has_phases else None, segments=segments))
    middles = [np.nanmedian(curve.time) for curve in curves if np.isfinite(curve.time).any()]
    if unsure and middles and np.ptp(middles) > _CENTURY:
        raise UserError(
            f"the curves of {curves[0].id!r} cannot be joined: some times are near {min(middles):.0f} and others near"
            f" {max(middles):.0f}, and the zero of those in {_files(unsure)} is not known. Give it in the name of"
            " their column, or in `time_scale`, as in MJD or HJD-2450000"
        )
    silent = [part for part, scale in zip(parts, scales, strict=True) if None in scale]
    if silent and len(set(scales)) > 1:
        warn(f"{curves[0].id}: the times in {_files(silent)} do not say their whole scale, and are taken as they are")
    return curves, None if unsure else zero


def _doubts(parts: Sequence[Reading]) -> Iterable[str]:
    yield from doubts_of_periods(part.curve for part in parts)
    if 0 < len(bare := [part for part in parts if part.curve.err is None]) < len(parts):
        yield f"there are no errors in {_files(bare)}, so those points count as much as a typical one"
    decs = [part.curve.dec for part in parts if part.curve.dec is not None]
    if decs and np.ptp(decs) > SAME_STAR_DEGREES:
        yield f"its positions in {_files(parts)} lie over 30 arcseconds apart, so these may be different stars"
    signed = [part for part in parts if part.curve.mag is None and (np.asarray(part.curve.flux, float) <= 0).any()]
    if signed and len({part.file for part in parts}) > 1:
        yield f"the fluxes in {_files(signed)} are not all positive, so all its fluxes are taken to be in one unit"


def _unrepeated(star: Curve, part_of: Array, warn: Tell) -> Array:
    """Return the rows that repeat no point of an earlier part. A change of zero may have moved a time's last digits."""
    points = np.column_stack([groups_of(replace(star, segments=None)), star.time.round(6), columns(star)[2]])
    _, first, which = np.unique(points, axis=0, return_index=True, return_inverse=True)
    rows = np.flatnonzero(part_of[first[which.ravel()]] == part_of)
    if len(rows) < len(points):
        warn(f"{star.id}: {len(points) - len(rows):,} points are given twice, and count once")
    return rows


def _settle_segments(star: Curve, note: Tell) -> None:
    """Merge the star's small segments, and drop its segments altogether unless some band has several."""
    group, bands = groups_of(star), len(set(star.bands.tolist()))
    is_small = np.bincount(group)[group] < _FEWEST_IN_A_SEGMENT
    star.segments = np.where(is_small, "the rest", star.segments)
    if (levels := len(np.unique(groups_of(star)))) < len(np.unique(group)):
        note(f"{star.id}: {_SEGMENTS} of under {_FEWEST_IN_A_SEGMENT} points in a band share one level")
    if levels > bands:
        note(f"{star.id}: each of its {len(set(star.segments.tolist()))} {_SEGMENTS} has its own level")
    else:
        star.segments = None


def _obstacle(star: Curve, kinds: Array, zero: float | None) -> str | None:
    """Return why the star's times cannot be brought to the barycentre, or None."""
    if zero is None:
        return "their zero is not known"
    if np.isin(kinds, AT_THE_TELESCOPE).any() and not np.isfinite(np.array([star.ra, star.dec], float)).all():
        return "the star has no position; give ra and dec, in its table or in --catalog"
    return None if find_spec("erfa") else "pyerfa is needed for that; install pcad-stream with its `all` extra"


def _move_to_barycentre(star: Curve, kinds: Array, zero: float, note: Tell) -> Array:
    """Move the times in place, and return each one's kind afterwards. Times that are all of one corrected kind stay."""
    given = sorted(set(kinds.tolist()) - {""})
    if len(given) < 2 and not np.isin(given, AT_THE_TELESCOPE).any():
        return kinds
    for kind in given:
        rows = (kinds == kind) & (np.abs(star.time + zero) < 1e7)
        star.time[rows] += days_to_barycentre(kind, star.time[rows] + zero, star.ra or 0, star.dec or 0)
    moved = " and ".join(kind for kind in given if kind != BARYCENTRE)
    note(f"{star.id}: its times in {moved} were brought to the barycentre, as {Scale(BARYCENTRE, zero).name}")
    return np.where(kinds == "", "", BARYCENTRE)


def _searched_period(star: Curve, options: ReadOptions, warn: Tell) -> float:
    """Search for the star's period.

    One star can afford a second search, for a period that is too short for the first.
    """
    shortest, longest = options.period_range
    found = search(star, options.period_range, options.templates, always=True)
    fast = search(star, (shortest / _FASTER, longest), always=True).period
    if fast and fast < shortest:
        raise UserError(f"{star.id!r} seems to vary every {fast:.3g} d, but --min-period is {shortest:g}; lower that")
    if found.refused_period and found.reason in _DOUBTS_OF_A_PERIOD:
        warn(f"{star.id}: its period of {found.refused_period:.5g} d {_DOUBTS_OF_A_PERIOD[found.reason]}")
        return found.refused_period
    if not found.period:
        raise UserError(
            f"no period of {star.id!r} was found from --min-period {shortest:g} to --max-period {longest:g}"
        )
    if found.rivals and found.rivals[0].lead < IN_DOUBT:
        warn(f"{star.id}: a period of {found.rivals[0].period:.6g} d fits nearly as well; give --period to choose it")
    return found.period


def _doubts_of_times(star: Curve, kinds: set[str], obstacle: str | None) -> Iterable[str]:
    is_timed = np.isfinite(star.time)
    if not (star.period and is_timed.any()):
        return
    time, group = star.time[is_timed], groups_of(star)[is_timed]
    wander = _LIGHT_TIME * min(2, 2 * np.pi * np.ptp(time) / 365.25) / star.period
    if len(kinds) > 1:
        yield f"its times mix {' and '.join(sorted(kinds))}, which differ by up to 10 minutes, because {obstacle}"
    elif kinds & set(AT_THE_TELESCOPE) and wander > _SMEAR:
        yield (
            f"its times are at the telescope, so its phase may wander by {wander:.2g} cycles with the season."
            f" They are not brought to the barycentre, because {obstacle}"
        )
    if star.segments is not None and max(np.ptp(time[group == number]) for number in np.unique(group)) < star.period:
        yield "no file, sector or session covers a whole cycle, so their own levels may hide a part of the variation"
