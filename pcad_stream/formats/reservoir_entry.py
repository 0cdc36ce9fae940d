"""A star as it is kept in the reservoir: a version byte, its message's time, and then the star.

Format 2 keeps the points of a curve with times, so that the trainer can correct its period and take a second look
as a worker would. It keeps the prepared curve only where the points cannot give it again.
Format 3 is written only for a curve with `bands`, and always keeps its points, each with its band.

Older releases ignore the last fields of both formats: the position, and the points of a folded curve with a `band`.
"""

import struct
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from pcad_stream.method.engine import Preparation
from pcad_stream.method.fold.absurd import LARGEST_RMS, LONGEST_PERIOD
from pcad_stream.method.fold.prepared import Prepared, regrid
from pcad_stream.method.legacy.kinds import KINDS
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import MOST_LOOKED_AT, Curve, columns, has_times, points_in, thinned, with_points

_ONE_BAND, _JOINT = 2, 3  # The format numbers of new entries.
_HEAD = struct.Struct(">BQ")  # The time, in ms, is big-endian so that the store can compare two entries by their bytes.
_FOLD_1 = struct.Struct(">H5d")  # Format 1: bins, period, rms, noise, noise terms and gaps. Shape and band follow.
_LARGEST_HALF = 60_000  # Values are clipped to this, so that they fit a float16.


class _StoredPoints(msgspec.Struct, array_like=True):
    """A curve's points, packed little-endian into at most eight bytes each."""

    is_flux: bool
    epoch: float
    time: bytes  # float32, as offsets from `epoch`.
    middle: float
    unit: float
    brightness: bytes  # float16, as offsets from `middle` in multiples of `unit`.
    err: bytes | None  # float16, in multiples of `unit`.


class _Fold(msgspec.Struct, array_like=True):
    rms: float
    noise: float
    noise_terms: float
    gaps: float
    shape: bytes  # Little-endian float32.
    timing: list[float]


class _StoredStar(msgspec.Struct, array_like=True):
    band: str | None
    period: float
    points: _StoredPoints | None
    fold: _Fold | None


class _OneBandStar(_StoredStar):
    folded: _StoredPoints | None = None  # A folded curve's points, with phases for times, for a joint model.
    position: tuple[float, float] | None = None


class _JointStar(_StoredStar):
    bands: list[str]
    band_of_point: bytes  # One byte per point, which is an index into `bands`.
    is_folded: bool  # Whether the points have phases for times.
    position: tuple[float, float] | None = None


def encode(curve: Curve, prepared: Prepared, row: int, timestamp_ms: int) -> bytes:
    """Return a star's entry. `row` is the curve's row in `prepared`, and that row must be usable."""
    position = None if curve.ra is None or curve.dec is None else (float(curve.ra), float(curve.dec))
    if curve.bands is not None:
        joint = msgspec.structs.replace(_joint_star(curve), position=position)
        return _HEAD.pack(_JOINT, max(timestamp_ms, 0)) + msgspec.msgpack.encode(joint)
    star = _OneBandStar(
        curve.band, float(prepared.period[row]), _pack(thinned(curve)) if has_times(curve) else None, None
    )
    star.position = position
    if curve.band and curve.phase is not None and curve.values is None:
        star.folded = _pack(_by_phase(curve))
    if star.points is None or points_in(curve) > MOST_LOOKED_AT:
        rms, noise, terms, gaps = (
            float(column[row]) for column in (prepared.rms, prepared.noise, prepared.noise_terms, prepared.gaps)
        )
        shape = prepared.shapes[row].astype("<f4").tobytes()
        star.fold = _Fold(rms, noise, terms, gaps, shape, prepared.timing[row].tolist() if star.points else [])
    return _HEAD.pack(_ONE_BAND, max(timestamp_ms, 0)) + msgspec.msgpack.encode(star)


def is_joint(entry: bytes) -> bool:
    return entry[:1] == bytes([_JOINT])


def timestamp(entry: bytes) -> bytes:
    """Return the time of an entry's message, as big-endian bytes that sort in time order."""
    return entry[1:9]


def decode(entries: Sequence[bytes], preparation: Preparation, ids: Sequence[str] = ()) -> tuple[list[Curve], Prepared]:
    """Return the usable stars, as curves and in prepared form. A curve has no points if its entry kept none.

    Damaged entries and newer formats are left out.
    """
    stars, curves, shapes = [], [], []
    for entry, name in zip(entries, ids or [""] * len(entries), strict=True):
        try:
            star = _open(entry)
            position = getattr(star, "position", None)
            if preparation.joint and isinstance(star, _OneBandStar) and star.folded and star.band:
                band_of_point = bytes(len(star.folded.brightness) // 2)
                star = _JointStar(None, star.period, star.folded, None, [star.band], band_of_point, True)
            if preparation.joint and star.points:  # Unlike the fold, the points say which band they are in.
                star.fold = None
            curve, shape = _curve(star), star.fold and _shape(star.fold, preparation.bins)
        except (ValueError, IndexError, struct.error, msgspec.DecodeError, RecursionError):
            continue
        curve.id, star.points = name, None
        curve.ra, curve.dec = position or (None, None)
        stars.append(star)
        curves.append(curve)
        shapes.append(shape)
    folds = [(star.period, star.fold, shape) for star, shape in zip(stars, shapes, strict=True) if star.fold]
    fold_rows = np.flatnonzero([star.fold is not None for star in stars])
    to_prepare = [Curve("", values=()) if star.fold else curve for star, curve in zip(stars, curves, strict=True)]
    from_folds = preparation.from_folds(_as_prepared(folds, preparation.bins))
    prepared = preparation.prepare(to_prepare).with_rows(fold_rows, from_folds)
    usable = np.flatnonzero(prepared.usable)
    return [curves[row] for row in usable], prepared if prepared.usable.all() else prepared.take(usable)


def _joint_star(curve: Curve) -> _JointStar:
    is_folded = curve.phase is not None
    kept = _by_phase(curve) if is_folded else thinned(curve)
    bands, numbers = np.unique(np.asarray(kept.bands, str)[_usable(kept)], return_inverse=True)
    period, band_of_point = curve.period or np.nan, numbers.astype(np.uint8).tobytes()
    return _JointStar(None, period, _pack(kept), None, bands.tolist(), band_of_point, is_folded)


def _by_phase(curve: Curve) -> Curve:
    """Return a folded curve, thinned, with its phases in place of times."""
    return thinned(replace(curve, time=np.asarray(curve.phase, float) % 1))


def _usable(curve: Curve) -> Array:
    brightness = curve.flux if curve.mag is None else curve.mag
    return (np.abs(np.asarray(curve.time, float)) < 1e100) & (np.abs(np.asarray(brightness, float)) < 1e100)


def _pack(curve: Curve) -> _StoredPoints:
    is_flux = curve.mag is None
    time, brightness = np.asarray(curve.time, float), np.asarray(curve.flux if is_flux else curve.mag, float)
    usable = _usable(curve)
    time, brightness = time[usable], brightness[usable]
    ranked = np.sort(brightness) if len(time) else np.zeros(1)
    middle = float(ranked[len(ranked) // 2])
    unit = float(ranked[len(ranked) * 9 // 10] - ranked[len(ranked) // 10]) or float(np.ptp(ranked)) or 1.0
    epoch = float(np.sort(time)[len(time) // 2]) if len(time) else 0.0

    def as_float16(values: Array) -> bytes:
        return (values / unit).clip(-_LARGEST_HALF, _LARGEST_HALF).astype("<f2").tobytes()

    with np.errstate(all="ignore"):
        err = None if curve.err is None else as_float16(np.asarray(curve.err, float)[usable])
        offsets = (time - epoch).astype("<f4").tobytes()
        return _StoredPoints(is_flux, epoch, offsets, middle, unit, as_float16(brightness - middle), err)


def _open(entry: bytes) -> _StoredStar:
    """Parse an entry of any known format."""
    version, body = _HEAD.unpack_from(entry)[0], entry[_HEAD.size :]
    if version in (_ONE_BAND, _JOINT):
        return msgspec.msgpack.decode(body, type=_JointStar if version == _JOINT else _OneBandStar)
    if version != 1:
        raise ValueError("a newer format")
    bins, period, rms, noise, noise_terms, gaps = _FOLD_1.unpack_from(body)
    end = _FOLD_1.size + 4 * bins
    if len(body) < end:
        raise ValueError("cut short")
    fold = _Fold(rms, noise, noise_terms, gaps, body[_FOLD_1.size : end], [])
    return _StoredStar(body[end:].decode(errors="replace") or None, period, None, fold)


def _curve(star: _StoredStar) -> Curve:
    """Rebuild a stored star's curve. Raises ValueError if the entry is not sound."""
    curve, points = Curve("", band=star.band), star.points
    is_folded = isinstance(star, _JointStar) and star.is_folded
    if star.period <= 0 or not (star.fold or points) or (points and not (is_folded or np.isfinite(star.period))):
        raise ValueError("no star")
    if star.period > LONGEST_PERIOD or (star.fold and star.fold.rms > LARGEST_RMS):
        raise ValueError("an absurd star")
    if points:
        with np.errstate(all="ignore"):
            curve.period, curve.time = star.period, points.epoch + np.frombuffer(points.time, "<f4").astype(float)
            brightness = points.middle + points.unit * np.frombuffer(points.brightness, "<f2").astype(float)
            curve.err = points.unit * np.frombuffer(points.err, "<f2").astype(float) if points.err else None
        curve.flux, curve.mag = (brightness, None) if points.is_flux else (None, brightness)
        if isinstance(star, _JointStar):
            # An array of text takes four bytes for each letter of each point's band.
            names = np.array(star.bands, object if max(map(len, star.bands), default=0) > 2 else str)
            curve.bands = names[np.frombuffer(star.band_of_point, np.uint8)]
        if is_folded:
            curve.phase, curve.time, curve.period = curve.time, None, star.period if star.period > 0 else None
        columns(curve)
        if curve.time is not None and (curve.time[1:] < curve.time[:-1]).any():  # In order, early points are a slice.
            curve = with_points(curve, np.argsort(curve.time, kind="stable"))
    return curve


def _shape(fold: _Fold, bins: int) -> Array:
    """Return a stored fold's shape on a grid of `bins`. Raises ValueError if the fold is not sound."""
    shape = np.frombuffer(fold.shape, "<f4").astype(float)
    if len(shape) < 2 or fold.rms <= 0 or not all(0 <= x < 1e6 for x in (fold.noise, fold.noise_terms, fold.gaps)):
        raise ValueError("measures out of range")
    if len(shape) != bins and np.isfinite(shape).all():
        shape = regrid(shape, bins)
    if not abs(shape @ shape - 1) < 1e-3:
        raise ValueError("not a unit shape")
    return shape


def _as_prepared(folds: list[tuple[float, _Fold, Any]], bins: int) -> Prepared:
    n = len(folds)
    measures = [(period, fold.rms, fold.noise, fold.noise_terms, fold.gaps) for period, fold, _ in folds]
    period, rms, noise, noise_terms, gaps = np.array(measures).reshape(n, 5).T
    shapes = np.array([shape for _, _, shape in folds], np.float32).reshape(n, bins)
    timing = KINDS.not_measured(n)
    for row, (_, fold, _) in enumerate(folds):
        if KINDS.is_sound(np.array(fold.timing)) and np.isfinite(period[row]):
            timing[row] = fold.timing
    return Prepared(
        shapes, period, rms, noise, noise_terms, gaps, np.zeros(n), np.zeros(n), np.zeros(n, np.uint8), timing
    )
