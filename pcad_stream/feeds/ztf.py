"""ZTF's alerts."""

import math
from collections.abc import Iterator

from pcad_stream.feeds.avro import Packet
from pcad_stream.feeds.survey import Point, Sky, Survey

_JD_AT_MJD_ZERO = 2_400_000.5
_BANDS = {1: "g", 2: "r", 3: "i"}
_REFERENCE_REACH = 1.4  # In pixels, of about an arcsecond. ALeRCE uses the same.


def total_magnitude(
    difference: float, sigma: float, reference: float, reference_sigma: float, brighter: bool
) -> tuple[float, float] | None:
    """ZTF measures the change from a reference image; the star is the reference source plus or minus that."""
    change, base = 10 ** (-0.4 * difference), 10 ** (-0.4 * reference)
    flux = base + change if brighter else base - change
    return (-2.5 * math.log10(flux), math.hypot(change * sigma, base * reference_sigma) / flux) if flux > 0 else None


def _identify(packet: Packet) -> Sky:
    alert = packet.read("objectId", "candidate")
    return Sky(str(alert["objectId"]), float(alert["candidate"]["ra"]), float(alert["candidate"]["dec"]))


def _photometry(packet: Packet) -> Iterator[Point]:
    alert = packet.read("candidate", "prv_candidates")
    for seen in (alert["candidate"], *(alert.get("prv_candidates") or ())):
        difference, reference, distance, sign = map(seen.get, ("magpsf", "magnr", "distnr", "isdiffpos"))
        if None in (difference, reference, distance, sign):  # A non-detection.
            continue
        if 0 <= distance < _REFERENCE_REACH and 0 < reference < 40 and 0 < difference < 40:
            sigmas = seen.get("sigmapsf") or 0, max(seen.get("sigmagnr") or 0, 0)
            if total := total_magnitude(difference, sigmas[0], reference, sigmas[1], sign in ("t", "1")):
                yield Point(_BANDS.get(seen["fid"]), seen["jd"] - _JD_AT_MJD_ZERO, *total)


ZTF = Survey(_identify, _photometry, ("g", "r", "i"), r"ztf_\d{8}_programid1")
