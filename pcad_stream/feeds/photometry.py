"""An alert's points, sorted into those that go into a history and those that are left out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pcad_stream.formats.epochs import POINT
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner

# `band` is the code of its letter, or zero. `mjd` is at the telescope, on the survey's own time scale.
SEEN = np.dtype([("band", "i4"), ("fault", "i4"), ("mjd", "f8"), ("mag", "f8"), ("err", "f8"), ("source", "i8")])

# Why a point has no magnitude.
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


def each_point(seen: Array) -> Iterator[Point]:
    for band, fault, mjd, mag, err, _ in _checked(seen).tolist():
        yield Point(chr(band) if band else None, None if fault == _NO_TIME else mjd, mag, err, FAULTS[fault])


def by_band(seen: Array) -> dict[str, Array]:
    """The good points, and the withdrawn ones that must undo them."""
    bands = dict.fromkeys(seen["band"].tolist())
    return {chr(band): own for band in bands if band and len(own := _kept(seen, band))}


@inner()
def _fault_of(point: np.void) -> int:
    if np.isnan(point["mjd"]):
        return _NO_TIME
    return _ABSURD if point["fault"] == GOOD and not abs(point["mag"]) < _LARGEST_MAGNITUDE else point["fault"]


@compiled()
def _checked(seen: Array) -> Array:
    checked = seen.copy()
    for point in checked:
        point["fault"] = _fault_of(point)
    return checked


@compiled()
def _kept(seen: Array, band: int) -> Array:
    kept, count = np.empty(len(seen), POINT), 0
    for point in seen:
        fault = _fault_of(point)
        if point["band"] == band and fault in (GOOD, WITHDRAWN):
            kept[count]["time"] = point["mjd"]
            kept[count]["mag"] = point["mag"] if fault == GOOD else np.nan
            kept[count]["err"] = point["err"] if fault == GOOD else np.nan
            kept[count]["source"] = point["source"]
            count += 1
    return kept[:count]
