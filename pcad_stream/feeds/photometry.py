"""An alert's points, sorted into those that go into a history and those that are left out."""

from collections.abc import Iterable

import numpy as np

from pcad_stream.feeds.alert import WITHDRAWN, Point
from pcad_stream.formats.epochs import POINT
from pcad_stream.method.arrays import Array

_LARGEST_MAGNITUDE = 99


def fault_of(point: Point) -> str:
    """Empty for a good point."""
    if point.mjd is None:
        return "no time"
    return point.fault or ("" if abs(point.mag) < _LARGEST_MAGNITUDE else "absurd flux")


def by_band(points: Iterable[Point]) -> dict[str, Array]:
    """The good points, and the withdrawn ones that must undo them."""
    rows: dict[str, list[tuple[float | None, float, float]]] = {}
    for point in points:
        if point.band and fault_of(point) in ("", WITHDRAWN):
            rows.setdefault(point.band, []).append((point.mjd, point.mag, point.err))
    with np.errstate(over="ignore"):
        return {band: np.array(own, POINT) for band, own in rows.items()}
