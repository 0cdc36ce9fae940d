"""One light curve, and many laid end to end."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

# Bits of `CurveBatch.kind`.
IS_TIME = 1
IS_FLUX = 2
IS_VALUES = 4
HAS_ERR = 8

ARRAY_FIELDS = ("time", "phase", "mag", "flux", "err", "values")
_LABEL_FIELDS = ("bands", "segments")
CORRECTED = "corrected"  # As `period_source`: the model found a better period than the given one.
KEPT = "kept"  # As `period_source`: an astronomer chose the period, so it is never corrected.
MOST_LOOKED_AT = 1000  # Points. It bounds the cost of a description, and of a star in the reservoir.


@dataclass(slots=True, eq=False)
class Curve:
    """A periodic light curve: `phase`, or `time` with `period`, and `mag` or `flux`; or `values` alone.

    The arrays may be any sequences of numbers. NaN and None mark points to drop.
    """

    id: str
    _: KW_ONLY
    time: Any = None
    phase: Any = None
    mag: Any = None
    flux: Any = None
    err: Any = None
    values: Any = None
    period: float | None = None
    period_source: str | None = None
    band: str | None = None
    ra: float | None = None
    dec: float | None = None
    meta: Any = None
    bands: Any = None  # A band's name for each point, in the place of `band`.
    segments: Any = None  # A label for each point: its file, sector or session. Each has its own level.
    time_scale: str | None = None  # Such as "HJD" or "MJD", if the source says.


def points_in(curve: Curve) -> int:
    return len(curve.mag if curve.mag is not None else curve.flux if curve.flux is not None else curve.values)


def points_and_magnitude(curve: Curve) -> tuple[int, float | None]:
    """Return how many points have a brightness, and their median if they are magnitudes."""
    kind, _, brightness = columns(curve)
    levels = np.asarray(brightness, float)
    levels = np.sort(levels[np.isfinite(levels)])
    count = len(levels)
    if kind & (IS_FLUX | IS_VALUES) or not count:
        return count, None
    return count, levels.item(count // 2) / 2 + levels.item((count - 1) // 2) / 2


def has_points(curve: Curve) -> bool:
    return curve.mag is not None or curve.flux is not None


def has_times(curve: Curve) -> bool:
    """Return whether the curve is folded from times, and so can be read in time order or folded at another period."""
    return curve.time is not None and curve.phase is None and curve.values is None and curve.period is not None


def bands_of(curve: Curve) -> list[str]:
    """Return the names of the bands that the curve's points are in, sorted."""
    if curve.bands is None:
        return [curve.band] if curve.band else []
    return sorted(set(np.asarray(curve.bands, str).tolist()))


def thinned(curve: Curve, most: int = MOST_LOOKED_AT) -> Curve:
    """Cut a curve with times to the `most` points.

    They are chosen at random, since every n-th point would make aliases.
    """
    if len(curve.time) <= most:
        return curve
    chosen = np.sort(np.random.default_rng(0).choice(len(curve.time), most, replace=False))
    return with_points(curve, np.argsort(np.asarray(curve.time, float), kind="stable")[chosen])


def with_points(curve: Curve, rows: NDArray[Any] | slice) -> Curve:
    kept: dict[str, Any] = {
        name: np.asarray(a, float)[rows]
        for name in ARRAY_FIELDS
        if (a := getattr(curve, name)) is not None and len(a) == points_in(curve)
    }
    kept |= {name: np.asarray(a)[rows] for name in _LABEL_FIELDS if (a := getattr(curve, name)) is not None}
    return replace(curve, **kept)


def detached(curve: Curve) -> Curve:
    """Return the curve with copies of its arrays, which may be views that would keep a whole file's batch alive."""
    copies: dict[str, Any] = {
        name: np.array(a) for name in (*ARRAY_FIELDS, *_LABEL_FIELDS) if (a := getattr(curve, name)) is not None
    }
    return replace(curve, **copies)


def columns(curve: Curve) -> tuple[int, Any, Any]:
    """Return the curve's kind, its times or phases, and its brightness. Raises ValueError if it is malformed."""
    if curve.period is not None and not 0 < curve.period < math.inf:
        raise ValueError(f"period must be a positive number of days, not {curve.period}")
    if curve.values is not None:
        if curve.mag is not None or curve.flux is not None:
            raise ValueError("give values, or mag or flux, but not both")
        return IS_VALUES, curve.values, curve.values
    kind, axis, brightness = 0, curve.phase, curve.mag
    if brightness is None:
        kind, brightness = IS_FLUX, curve.flux
        if brightness is None:
            raise ValueError("a curve needs mag, flux or values")
    if axis is None:
        kind, axis = kind | IS_TIME, curve.time
        if axis is None:
            raise ValueError("a curve needs phase, or time with period")
    if len(axis) != len(brightness):
        names = ("time" if kind & IS_TIME else "phase", "flux" if kind & IS_FLUX else "mag")
        raise ValueError(f"{names[0]} has {len(axis)} points but {names[1]} has {len(brightness)}")
    if curve.err is not None:
        kind |= HAS_ERR
        if len(curve.err) != len(axis):
            raise ValueError(f"err has {len(curve.err)} points but the curve has {len(axis)}")
    if curve.bands is not None and len(curve.bands) != len(axis):
        raise ValueError(f"bands has {len(curve.bands)} points but the curve has {len(axis)}")
    if curve.segments is not None and len(curve.segments) != len(axis):
        raise ValueError(f"segments has {len(curve.segments)} points but the curve has {len(axis)}")
    return kind, axis, brightness


@dataclass(frozen=True)
class CurveBatch:
    """Many curves laid end to end.

    Curve `i` is the slice `offsets[i]:offsets[i + 1]` of `axis`, `brightness` and `err`.
    """

    offsets: NDArray[np.int64]
    axis: NDArray[np.float64]
    brightness: NDArray[np.float64]
    err: NDArray[np.float64]
    period: NDArray[np.float64]
    kind: NDArray[np.uint8]

    @classmethod
    def of(cls, curves: Sequence[Curve]) -> Self:
        kinds, axes, brightnesses, errs, periods, offsets = [], [], [], [], [], [0]
        for curve in curves:
            try:
                kind, axis, brightness = columns(curve)
            except ValueError as error:
                raise ValueError(f"curve {curve.id!r}: {error}") from None
            kinds.append(kind)
            axes.append(axis)
            brightnesses.append(brightness)
            # Without errors the slot is filled to keep the offsets, and never read.
            errs.append(curve.err if kind & HAS_ERR else brightness)
            periods.append(curve.period or math.nan)
            offsets.append(offsets[-1] + len(axis))
        return cls(
            np.array(offsets, np.int64),
            _join(axes),
            _join(brightnesses),
            _join(errs),
            np.array(periods, np.float64),
            np.array(kinds, np.uint8),
        )


def _join(parts: list[Any]) -> NDArray[np.float64]:
    if not parts:
        return np.empty(0)
    if all(type(part) is memoryview for part in parts) and len({part.format for part in parts}) == 1:
        return np.frombuffer(b"".join(parts), parts[0].format).astype(np.float64)
    joined = np.concatenate(parts, dtype=np.float64, casting="unsafe")
    if joined.ndim != 1:
        raise ValueError("a curve's arrays must be one-dimensional")
    return joined
