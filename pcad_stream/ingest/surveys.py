"""What each survey's alert says: which object it is, and how bright that has been."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from pcad_stream.ingest.avro import Packet

_JD_AT_MJD_ZERO = 2_400_000.5
_MAG_PER_LOG = 2.5 / math.log(10)
_ZTF_BANDS = {1: "g", 2: "r", 3: "i"}
_ZTF_REFERENCE_REACH = 1.4  # In pixels, of about an arcsecond. ALeRCE uses the same.
_NANOJANSKY_ZERO_POINT = 31.4
_RUBIN_BAD = ("forced_PsfFlux_flag", "pixelFlags_saturatedCenter", "timeWithdrawnMjdTai")


class Sky(NamedTuple):
    name: str
    ra: float | None
    dec: float | None


class Point(NamedTuple):
    band: str | None
    mjd: float
    mag: float
    err: float


class Survey(NamedTuple):
    identify: Callable[[Packet], Sky | None]  # Cheap, since most alerts are not followed.
    photometry: Callable[[Packet], Iterator[Point]]
    bands: tuple[str, ...]
    topics: str


def total_magnitude(
    difference: float, sigma: float, reference: float, reference_sigma: float, brighter: bool
) -> tuple[float, float] | None:
    """ZTF measures the change from a reference image; the star is the reference source plus or minus that."""
    change, base = 10 ** (-0.4 * difference), 10 ** (-0.4 * reference)
    flux = base + change if brighter else base - change
    return (-2.5 * math.log10(flux), math.hypot(change * sigma, base * reference_sigma) / flux) if flux > 0 else None


def _ztf_identify(packet: Packet) -> Sky:
    alert = packet.read("objectId", "candidate")
    return Sky(str(alert["objectId"]), float(alert["candidate"]["ra"]), float(alert["candidate"]["dec"]))


def _ztf_photometry(packet: Packet) -> Iterator[Point]:
    alert = packet.read("candidate", "prv_candidates")
    for seen in (alert["candidate"], *(alert.get("prv_candidates") or ())):
        difference, reference, distance, sign = map(seen.get, ("magpsf", "magnr", "distnr", "isdiffpos"))
        if None in (difference, reference, distance, sign):  # A non-detection.
            continue
        if 0 <= distance < _ZTF_REFERENCE_REACH and 0 < reference < 40 and 0 < difference < 40:
            sigmas = seen.get("sigmapsf") or 0, max(seen.get("sigmagnr") or 0, 0)
            if total := total_magnitude(difference, sigmas[0], reference, sigmas[1], sign in ("t", "1")):
                yield Point(_ZTF_BANDS.get(seen["fid"]), seen["jd"] - _JD_AT_MJD_ZERO, *total)


def _rubin_identify(packet: Packet) -> Sky | None:
    source = packet.read("diaSource")["diaSource"]
    name = source.get("diaObjectId")  # Null for a moving object, or zero once Fink has passed it on.
    return Sky(str(name), float(source["ra"]), float(source["dec"])) if name else None


def _rubin_photometry(packet: Packet) -> Iterator[Point]:
    alert = packet.read("diaSource", "prvDiaSources", "prvDiaForcedSources")
    sources: list[Any] = [alert["diaSource"], *(alert.get("prvDiaSources") or ())]
    flagged = {source["midpointMjdTai"] for source in sources if any(map(source.get, _RUBIN_BAD))}
    for source in (*sources, *(alert.get("prvDiaForcedSources") or ())):
        flux, mjd = source.get("scienceFlux") or 0, source["midpointMjdTai"]
        if 0 < flux < math.inf and mjd not in flagged and not any(map(source.get, _RUBIN_BAD)):
            err = _MAG_PER_LOG * (source.get("scienceFluxErr") or math.nan) / flux
            yield Point(source.get("band"), float(mjd), _NANOJANSKY_ZERO_POINT - 2.5 * math.log10(flux), err)


SURVEYS = {
    "ztf": Survey(_ztf_identify, _ztf_photometry, ("g", "r", "i"), r"ztf_\d{8}_programid1"),
    "rubin": Survey(_rubin_identify, _rubin_photometry, tuple("ugrizy"), r"lsst-alerts.*"),
}
