"""An alert's points, sorted into those that go into a history and those that are left out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pcad_stream.formats.epochs import POINT
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner

# A point as an alert gives it. `band` is the code of its letter, or zero, and `fault` is an index into `FAULTS`.
# `mjd` is at the telescope, on the survey's own time scale. `mag` and `err` are in magnitudes.
SEEN = np.dtype([("band", "i4"), ("fault", "i4"), ("mjd", "f8"), ("mag", "f8"), ("err", "f8"), ("source", "i8")])

# These are the reasons why a point may have no magnitude.
FAULTS = (
    "",
    "withdrawn",
    "flagged",
    "not detected",
    "no reference source",
    "no reference in this band",
    "no scienceFlux",
    "flux not positive",
    "unit of flux not known",
    "no time",
    "absurd flux",
)
(
    GOOD,
    WITHDRAWN,
    FLAGGED,
    NOT_DETECTED,
    NO_REFERENCE,
    OTHER_BAND,
    NO_FLUX,
    NOT_POSITIVE,
    UNKNOWN_UNIT,
    _NO_TIME,
    _ABSURD,
) = range(len(FAULTS))
_LARGEST_MAGNITUDE = 99


class Point(NamedTuple):
    band: str | None
    mjd: float | None
    mag: float
    err: float
    fault: str


def each_point(photometry: Array) -> Iterator[Point]:
    """Yield every point in an array of `SEEN`, with its fault in words. A good point's fault is empty."""
    for band, fault, mjd, mag, err, _ in _checked(photometry).tolist():
        yield Point(chr(band) if band else None, None if fault == _NO_TIME else mjd, mag, err, FAULTS[fault])


def by_band(photometry: Array) -> dict[str, Array]:
    """Split an array of `SEEN` into an array of `POINT` for each band.

    Only the good points are kept, and the withdrawn ones, whose NaN magnitudes must undo earlier points.
    """
    bands = dict.fromkeys(photometry["band"].tolist())
    return {chr(band): points for band in bands if band and len(points := _kept(photometry, band))}


@inner()
def _fault_of(point: np.void) -> int:
    if np.isnan(point["mjd"]):
        return _NO_TIME
    return _ABSURD if point["fault"] == GOOD and not abs(point["mag"]) < _LARGEST_MAGNITUDE else point["fault"]


@compiled()
def _checked(photometry: Array) -> Array:
    checked = photometry.copy()
    for point in checked:
        point["fault"] = _fault_of(point)
    return checked


@compiled()
def _kept(photometry: Array, band: int) -> Array:
    kept, count = np.empty(len(photometry), POINT), 0
    for point in photometry:
        fault = _fault_of(point)
        if point["band"] == band and fault in (GOOD, WITHDRAWN):
            kept[count]["time"] = point["mjd"]
            kept[count]["mag"] = point["mag"] if fault == GOOD else np.nan
            kept[count]["err"] = point["err"] if fault == GOOD else np.nan
            kept[count]["source"] = point["source"]
            count += 1
    return kept[:count]
