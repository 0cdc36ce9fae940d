"""Rubin's alerts."""

import math
from collections.abc import Iterator
from typing import Any

from pcad_stream.feeds.avro import Packet
from pcad_stream.feeds.survey import Point, Sky, Survey

_MAG_PER_LOG = 2.5 / math.log(10)
_NANOJANSKY_ZERO_POINT = 31.4
_BAD = ("forced_PsfFlux_flag", "pixelFlags_saturatedCenter", "timeWithdrawnMjdTai")


def _identify(packet: Packet) -> Sky | None:
    source = packet.read("diaSource")["diaSource"]
    name = source.get("diaObjectId")  # Null for a moving object, or zero once Fink has passed it on.
    return Sky(str(name), float(source["ra"]), float(source["dec"])) if name else None


def _photometry(packet: Packet) -> Iterator[Point]:
    alert = packet.read("diaSource", "prvDiaSources", "prvDiaForcedSources")
    sources: list[Any] = [alert["diaSource"], *(alert.get("prvDiaSources") or ())]
    flagged = {source["midpointMjdTai"] for source in sources if any(map(source.get, _BAD))}
    for source in (*sources, *(alert.get("prvDiaForcedSources") or ())):
        flux, mjd = source.get("scienceFlux") or 0, source["midpointMjdTai"]
        if 0 < flux < math.inf and mjd not in flagged and not any(map(source.get, _BAD)):
            err = _MAG_PER_LOG * (source.get("scienceFluxErr") or math.nan) / flux
            yield Point(source.get("band"), float(mjd), _NANOJANSKY_ZERO_POINT - 2.5 * math.log10(flux), err)


RUBIN = Survey(_identify, _photometry, tuple("ugrizy"), r"lsst-alerts.*")
