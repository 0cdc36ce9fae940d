"""ZTF's alerts, by its schemas 3.2 to 4.02. ZTF measures the change from a reference image."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from pcad_stream.feeds import values
from pcad_stream.feeds.alert import Layout, Packet, Point, Sky, Survey
from pcad_stream.feeds.values import Record

JD_AT_MJD_ZERO = 2_400_000.5
HEAD = ("objectId", "candidate")
WHOLE = (*HEAD, "prv_candidates", "fp_hists")
_MAG_PER_LOG = 2.5 / math.log(10)
_BANDS: dict[float | None, str] = {1: "g", 2: "r", 3: "i"}
_SIGNS = {"t": 1, "1": 1, True: 1, "f": -1, "0": -1, False: -1}
_REFERENCE_REACH = 1.4  # In pixels or arcseconds, which are about the same. ALeRCE uses this too.


class Flux(NamedTuple):
    """In units of a star of magnitude zero."""

    value: float
    error: float

    @classmethod
    def of(cls, magnitude: float, error: float, sign: int = 1) -> "Flux":
        size = 10 ** (-0.4 * magnitude)
        return cls(sign * size, size * error / _MAG_PER_LOG)

    @classmethod
    def in_counts(cls, record: Record, name: str, error_name: str, zero_point: float | None) -> "Flux | None":
        counts = values.number(record, name)
        if counts is None or zero_point is None:
            return None
        unit = 10 ** (-0.4 * zero_point)
        return cls(counts * unit, values.flux_error(record, error_name) * unit)


def total(band: str | None, mjd: float | None, change: Flux | None, reference: Flux | None) -> Point:
    """The star is its source in the reference image, plus the change."""
    if change is None:
        return Point(band, mjd, fault="not detected")
    if reference is None:
        return Point(band, mjd, fault="no reference source")
    flux = reference.value + change.value
    if flux <= 0:
        return Point(band, mjd, fault="flux not positive")
    return Point(band, mjd, -2.5 * math.log10(flux), _MAG_PER_LOG * math.hypot(change.error, reference.error) / flux)


def reference_of(seen: Record) -> Flux | None:
    magnitude, distance = values.magnitude(seen, "magnr"), values.number(seen, "distnr")
    if magnitude is None or distance is None or not 0 <= distance < _REFERENCE_REACH:
        return None
    return Flux.of(magnitude, values.magnitude_error(seen, "sigmagnr") or 0)


def detection(seen: Record) -> Point:
    magnitude, sign = values.magnitude(seen, "magpsf"), seen.get("isdiffpos")
    if magnitude is None or values.is_missing(sign):
        return total(*_when(seen), None, None)
    if sign not in _SIGNS:
        raise values.unknown("isdiffpos", sign)
    change = Flux.of(magnitude, values.magnitude_error(seen, "sigmapsf") or math.nan, _SIGNS[sign])
    return total(*_when(seen), change, reference_of(seen))


def identify(packet: Packet) -> Sky | None:
    alert = packet.read(*HEAD)
    return values.sky(alert, "objectId", alert["candidate"])


def is_enriched(packet: Packet) -> bool:
    """Babamul keeps ZTF's names for other contents."""
    candidate = packet.read(*HEAD)["candidate"]
    return "psfFlux" in candidate or "midpointMjdTai" in candidate or isinstance(candidate.get("isdiffpos"), bool)


def _fits(packet: Packet) -> bool:
    return "candidate" in packet.fields and not is_enriched(packet)


def _photometry(packet: Packet) -> Iterator[Point]:
    alert = packet.read(*WHOLE)
    yield detection(alert["candidate"])
    yield from map(detection, values.history(alert, "prv_candidates"))
    yield from map(_forced, values.history(alert, "fp_hists"))


def _forced(seen: Record) -> Point:
    if values.text(seen, "procstatus") != "0":
        return Point(*_when(seen), fault="flagged")
    change = Flux.in_counts(seen, "forcediffimflux", "forcediffimfluxunc", values.magnitude(seen, "magzpsci"))
    return total(*_when(seen), change, reference_of(seen))


def _when(seen: Record) -> tuple[str | None, float | None]:
    return _BANDS.get(values.number(seen, "fid")), values.mjd(seen, "jd", JD_AT_MJD_ZERO)


ZTF = Survey("ztf", ("g", "r", "i"), is_tai=False, brightness="magnr+magpsf")
LAYOUT = Layout(ZTF, _fits, identify, _photometry, r"ztf_\d{8}_programid1")
