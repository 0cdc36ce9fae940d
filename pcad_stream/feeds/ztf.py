"""ZTF's alerts, by its schemas 3.2 to 4.02. ZTF measures the change from a reference image.

A flux here is in units of a star of magnitude zero, and NaN if there is none.
"""

import math
from functools import partial

import numpy as np

from pcad_stream.feeds import columns, values
from pcad_stream.feeds.alert import AlertLayout, Packet, Sky, Survey, sky_of
from pcad_stream.feeds.columns import Coded, Number, WantedFields
from pcad_stream.feeds.photometry import FLAGGED, GOOD, NO_REFERENCE, NOT_DETECTED, NOT_POSITIVE, SEEN
from pcad_stream.feeds.values import Record
from pcad_stream.formats.epochs import DETECTION, UNKNOWN
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled, inner
from pcad_stream.units import JD_AT_MJD_ZERO, MAGNITUDES_A_FRACTION

_HEAD = ("objectId", *(f"candidate.{name}" for name in "ra dec decl isdiffpos psfFlux midpointMjdTai".split()))
_SIGNS_OF_A_STAR = tuple(f"candidate.{name}" for name in "rb drb ndethist sgscore1 distpsnr1".split())
_REAL, _REAL_BY_RB = 0.5, 0.3  # These are the limits on `drb` and `rb`. Older alerts have only `rb`.
_STARLIKE, _SAME_SOURCE = 0.3, 2.0  # These limit `sgscore1`, which is 0.5 if unknown, and `distpsnr1`, in arcseconds.
_G, _R, _I = map(ord, "gri")
_SIGNS = {"t": 1, "1": 1, True: 1, "f": -1, "0": -1, False: -1}
_REFERENCE_REACH = 1.4  # In pixels or arcseconds, which are about the same. ALeRCE uses this too.


def _sign(record: Record, name: str) -> float:
    sign = record.get(name)
    if values.is_missing(sign):
        return math.nan
    if sign not in _SIGNS:
        raise values.unknown(name, sign)
    return _SIGNS[sign]


_COLUMNS = (
    Number("fid"),
    columns.mjd("jd", JD_AT_MJD_ZERO),
    columns.magnitude("magnr"),
    columns.magnitude_error("sigmagnr"),
    Number("distnr"),
    columns.magnitude("magpsf"),
    columns.magnitude_error("sigmapsf"),
    Coded("isdiffpos", _sign),
    Number("forcediffimflux"),
    columns.flux_error("forcediffimfluxunc"),
    columns.magnitude("magzpsci"),
    Coded("procstatus", lambda record, name: values.text(record, name) != "0"),
    Number("field", UNKNOWN, DETECTION),
)
CANDIDATE = WantedFields("candidate", (), _COLUMNS)
WHOLE = WantedFields("candidate", ("prv_candidates", "fp_hists"), _COLUMNS)
_FORCED = WHOLE.parts.index("fp_hists")


@inner()
def flux_of(magnitude: float) -> float:
    return 10 ** (-0.4 * magnitude)


@inner()
def reference_of(row: np.void) -> tuple[float, float]:
    """Return the flux of the row's source in the reference image, and its error. The flux is NaN if none is near."""
    flux = flux_of(row["magnr"]) if 0 <= row["distnr"] < _REFERENCE_REACH else math.nan
    return flux, 0.0 if math.isnan(row["sigmagnr"]) else flux * row["sigmagnr"] / MAGNITUDES_A_FRACTION


@inner()
def total(change: float, change_error: float, reference: float, reference_error: float) -> tuple[int, float, float]:
    """Return the fault, magnitude and error of the star, whose flux is that in the reference image plus the change."""
    flux = reference + change
    if flux > 0:
        return GOOD, -2.5 * math.log10(flux), MAGNITUDES_A_FRACTION * math.hypot(change_error, reference_error) / flux
    fault = NOT_DETECTED if math.isnan(change) else NO_REFERENCE if math.isnan(reference) else NOT_POSITIVE
    return fault, math.nan, math.nan


@compiled()
def points_of(table: Array) -> Array:
    """Turn a table of `WHOLE` or `CANDIDATE` into an array of `SEEN`, with a point for each row."""
    points = np.empty(len(table), SEEN)
    for number in range(len(table)):
        row, point = table[number], points[number]
        point["band"] = _G if row["fid"] == 1 else _R if row["fid"] == 2 else _I if row["fid"] == 3 else 0
        point["mjd"], point["source"] = row["jd"], UNKNOWN if math.isnan(row["field"]) else int(row["field"])
        if row["part"] == _FORCED:
            unit = flux_of(row["magzpsci"])
            change, error = row["forcediffimflux"] * unit, row["forcediffimfluxunc"] * unit
        else:
            size = flux_of(row["magpsf"])
            change, error = row["isdiffpos"] * size, size * row["sigmapsf"] / MAGNITUDES_A_FRACTION
        point["fault"], point["mag"], point["err"] = total(change, error, *reference_of(row))
        if row["part"] == _FORCED and row["procstatus"]:
            point["fault"] = FLAGGED
    return points


def identify(packet: Packet) -> Sky | None:
    alert = packet.read(*_HEAD)
    return sky_of(alert, "objectId", alert["candidate"])


def may_be_variable_star(packet: Packet) -> bool:
    """Return False for a bogus detection, a galaxy or a first detection.

    A hostless transient or an asteroid passes, but has no reference source, and so no points.
    """
    candidate = packet.read(*_SIGNS_OF_A_STAR)["candidate"]
    is_under = partial(values.is_under, candidate)
    is_bogus = is_under("rb", _REAL_BY_RB) if values.is_missing(candidate.get("drb")) else is_under("drb", _REAL)
    is_galaxy = is_under("sgscore1", _STARLIKE) and is_under("distpsnr1", _SAME_SOURCE)
    return not (is_bogus or is_galaxy or values.number(candidate, "ndethist") == 1)


def is_enriched(packet: Packet) -> bool:
    """Return whether the packet is Babamul's, which uses ZTF's field names for other contents."""
    candidate = packet.read(*_HEAD)["candidate"]
    return "psfFlux" in candidate or "midpointMjdTai" in candidate or isinstance(candidate.get("isdiffpos"), bool)


def _fits(packet: Packet) -> bool:
    return "candidate" in packet.fields and not is_enriched(packet)


ZTF = Survey("ztf", ("g", "r", "i"), is_tai=False, brightness="magnr+magpsf")
LAYOUT = AlertLayout(
    ZTF, _fits, identify, lambda packet: points_of(packet.table(WHOLE)), may_be_variable_star, r"ztf_\d{8}_programid1"
)
