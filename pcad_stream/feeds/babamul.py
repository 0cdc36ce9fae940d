"""Babamul sends an Avro container, in one layout for both surveys (babamul 0.2; BOOM, src/enrichment/babamul.rs).

Its history holds only changes of flux. The alert's own detection gives the reference, and so only in its own band.
"""

import math
from collections.abc import Iterator

from pcad_stream.feeds import avro, rubin, values, ztf
from pcad_stream.feeds.alert import Feed, Layout, Packet, Point, Sky
from pcad_stream.feeds.values import Record

# ZTF's fluxes are called nanojanskys, but the server and its client both use 46.4 for them.
_ZERO_POINTS = (46.4, rubin.NANOJANSKY_ZERO_POINT)
_OTHER_BAND = "no reference in this band"


def _is_rubin(packet: Packet) -> bool:
    return "midpointMjdTai" in packet.read(*ztf.HEAD)["candidate"]


def _fits(packet: Packet) -> bool:
    return "candidate" in packet.fields and ztf.is_enriched(packet)


def _history(alert: Record) -> Iterator[Record]:
    yield from values.history(alert, "prv_candidates")
    yield from values.history(alert, "fp_hists")


def _ztf_photometry(packet: Packet) -> Iterator[Point]:
    alert = packet.read(*ztf.WHOLE)
    candidate = alert["candidate"]
    own, reference, zero_point = ztf.detection(candidate), ztf.reference_of(candidate), _zero_point(candidate)
    yield own
    for seen in _history(alert):
        band, mjd = values.text(seen, "band"), values.mjd(seen, "jd", ztf.JD_AT_MJD_ZERO)
        if band != own.band or zero_point is None:
            yield Point(band, mjd, fault=_OTHER_BAND if band != own.band else "unit of flux not known")
        else:
            yield ztf.total(band, mjd, ztf.Flux.in_counts(seen, "psfFlux", "psfFluxErr", zero_point), reference)


def _zero_point(candidate: Record) -> float | None:
    """The detection has both a magnitude and a flux, which shows the unit."""
    magnitude, flux = values.magnitude(candidate, "magpsf"), values.number(candidate, "psfFlux")
    if not (magnitude and flux):
        return None
    implied = magnitude + 2.5 * math.log10(abs(flux))
    known = min(_ZERO_POINTS, key=lambda zero_point: abs(zero_point - implied))
    if abs(known - implied) > 0.01:
        raise values.unknown("the zero point of psfFlux", round(implied, 2))
    return known


def _rubin_identify(packet: Packet) -> Sky | None:
    candidate = packet.read(*ztf.HEAD)["candidate"]
    return values.sky(candidate, "diaObjectId", candidate)


def _rubin_photometry(packet: Packet) -> Iterator[Point]:
    alert = packet.read(*ztf.WHOLE)
    candidate = alert["candidate"]
    own, template = rubin.point_of(candidate), values.number(candidate, "templateFlux")
    yield own
    own_jd = values.number(candidate, "jd")
    if own.mjd is None or own_jd is None:
        return
    for seen in _history(alert):
        # The detection has both times, which shows whether `jd` is TAI or UTC.
        band, mjd = values.text(seen, "band"), values.mjd(seen, "jd", own_jd - own.mjd)
        change = values.number(seen, "psfFlux")
        if values.number(seen, "jd") == own_jd:  # The history repeats it, without its flags.
            continue
        if band != own.band or template is None:
            yield Point(band, mjd, fault=_OTHER_BAND)
        elif change is None:
            yield Point(band, mjd, fault="not detected")
        else:
            yield rubin.measured(band, mjd, template + change, values.flux_error(seen, "psfFluxErr"))


BABAMUL = Feed(
    "babamul",
    lambda key, value: avro.is_container(value),
    lambda key, value, _: avro.only_record(value),
    (
        Layout(
            ztf.ZTF,
            lambda packet: _fits(packet) and not _is_rubin(packet),
            ztf.identify,
            _ztf_photometry,
            r"babamul\.ztf\..*\.stellar",
        ),
        Layout(
            rubin.RUBIN,
            lambda packet: _fits(packet) and _is_rubin(packet),
            _rubin_identify,
            _rubin_photometry,
            r"babamul\.lsst\..*\.stellar",
        ),
    ),
    rubin_topics=r"babamul\W+lsst",
)
