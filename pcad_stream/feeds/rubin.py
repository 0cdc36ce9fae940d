"""Rubin's alerts, by its schemas 9 to 11. `scienceFlux` is the whole star's, in nanojanskys."""

import math
from collections.abc import Iterable, Iterator

from pcad_stream.feeds import values
from pcad_stream.feeds.alert import WITHDRAWN, Layout, Packet, Point, Sky, Survey
from pcad_stream.feeds.values import Record

NANOJANSKY_ZERO_POINT = 31.4
_MAG_PER_LOG = 2.5 / math.log(10)
_FLAGS = ("forced_PsfFlux_flag", "pixelFlags_saturatedCenter")


def measured(band: str | None, mjd: float | None, flux: float | None, error: float) -> Point:
    if flux is None or flux <= 0:
        return Point(band, mjd, fault="no scienceFlux" if flux is None else "flux not positive")
    return Point(band, mjd, NANOJANSKY_ZERO_POINT - 2.5 * math.log10(flux), _MAG_PER_LOG * error / flux)


def point_of(source: Record) -> Point:
    band, mjd = values.text(source, "band"), values.mjd(source, "midpointMjdTai")
    if values.number(source, "timeWithdrawnMjdTai"):
        return Point(band, mjd, fault=WITHDRAWN)
    if any(values.is_set(source, flag) for flag in _FLAGS):
        return Point(band, mjd, fault="flagged")
    return measured(band, mjd, values.number(source, "scienceFlux"), values.flux_error(source, "scienceFluxErr"))


def points_of(sources: Iterable[Record], forced: Iterable[Record]) -> Iterator[Point]:
    """A forced source has no flags, so it takes those of the detection in the same visit."""
    detections = [point_of(source) for source in sources]
    flagged = {point.mjd for point in detections if point.fault == "flagged"}
    for point in (*detections, *map(point_of, forced)):
        yield Point(point.band, point.mjd, fault="flagged") if point.mjd in flagged and not point.fault else point


def _identify(packet: Packet) -> Sky | None:
    source = packet.read("diaSource")["diaSource"]
    return values.sky(source, "diaObjectId", source)


def _photometry(packet: Packet) -> Iterator[Point]:
    alert = packet.read("diaSource", "prvDiaSources", "prvDiaForcedSources")
    sources = [alert["diaSource"], *values.history(alert, "prvDiaSources")]
    return points_of(sources, values.history(alert, "prvDiaForcedSources"))


RUBIN = Survey("rubin", tuple("ugrizy"), is_tai=True, brightness="scienceFlux")
LAYOUT = Layout(RUBIN, lambda packet: "diaSource" in packet.fields, _identify, _photometry, r"lsst-alerts.*")
