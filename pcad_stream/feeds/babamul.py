"""Babamul sends an Avro container, in one layout for both surveys (babamul 0.2; BOOM, src/enrichment/babamul.rs).

An alert's history holds only changes of flux. The reference flux comes from the alert's own detection, so only the
history in that detection's band can be used.
"""

import math

import numpy as np

from pcad_stream.feeds import avro, columns, rubin, values, ztf
from pcad_stream.feeds.alert import AlertLayout, Feed, Packet, Sky, sky_of
from pcad_stream.feeds.columns import Number, WantedFields
from pcad_stream.feeds.photometry import NOT_DETECTED, OTHER_BAND, SEEN, UNKNOWN_UNIT
from pcad_stream.formats.epochs import UNKNOWN
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.units import JD_AT_MJD_ZERO, NANOJANSKY_ZERO_POINT

# ZTF's fluxes are called nanojanskys, but the server and its client both use 46.4 for them.
_ZERO_POINTS = (46.4, NANOJANSKY_ZERO_POINT)
_HISTORY = WantedFields(
    None,
    ("prv_candidates", "fp_hists"),
    (columns.BAND, Number("jd"), Number("psfFlux"), columns.flux_error("psfFluxErr")),
)
_RUBIN_CANDIDATE = WantedFields("candidate", (), (*rubin.COLUMNS, Number("templateFlux"), Number("jd")))


def _is_rubin(packet: Packet) -> bool:
    return "midpointMjdTai" in packet.read("candidate")["candidate"]


def _fits(packet: Packet) -> bool:
    return "candidate" in packet.fields and ztf.is_enriched(packet)


def _mjd(history: Array, zero: float) -> Array:
    mjd = history["jd"] - zero
    return np.where((mjd > columns.FIRST_MJD) & (mjd < columns.LAST_MJD), mjd, np.nan)


def _ztf_photometry(packet: Packet) -> Array:
    candidate, history = packet.table(ztf.CANDIDATE), packet.table(_HISTORY)
    detection, reference = ztf.points_of(candidate), [float(value) for value in ztf.reference_of(candidate[0])]
    zero_point = _zero_point(
        float(candidate[0]["magpsf"]), values.number(packet.read("candidate")["candidate"], "psfFlux")
    )
    points = np.zeros(len(history), SEEN)
    points["band"], points["mjd"], points["fault"] = history["band"], _mjd(history, JD_AT_MJD_ZERO), UNKNOWN_UNIT
    if zero_point is not None:
        unit, changes = ztf.flux_of(zero_point), history[["psfFlux", "psfFluxErr"]].tolist()
        points[["fault", "mag", "err"]] = [ztf.total(flux * unit, error * unit, *reference) for flux, error in changes]
    points["fault"][points["band"] != detection["band"]] = OTHER_BAND
    detection["source"] = UNKNOWN  # The history names no ZTF field, so the detection must not either.
    return np.concatenate([detection, points])


def _zero_point(magnitude: float, flux: float | None) -> float | None:
    """Return the zero point of the fluxes, from a detection's magnitude and flux. None if either is missing."""
    if math.isnan(magnitude) or not flux:
        return None
    implied = magnitude + 2.5 * math.log10(abs(flux))
    known = min(_ZERO_POINTS, key=lambda zero_point: abs(zero_point - implied))
    if abs(known - implied) > 0.01:
        raise values.unknown("the zero point of psfFlux", round(implied, 2))
    return known


def _rubin_identify(packet: Packet) -> Sky | None:
    candidate = packet.read("candidate")["candidate"]
    return sky_of(candidate, "diaObjectId", candidate)


def _rubin_photometry(packet: Packet) -> Array:
    candidate, history = packet.table(_RUBIN_CANDIDATE), packet.table(_HISTORY)
    detection = rubin.points_of(candidate)
    [(mjd, jd, template)] = candidate[["midpointMjdTai", "jd", "templateFlux"]].tolist()
    if math.isnan(mjd + jd):
        return detection
    with np.errstate(over="ignore"):
        # The detection has both times, which shows whether `jd` is TAI or UTC.
        times, flux = _mjd(history, jd - mjd), template + history["psfFlux"]
    points = rubin.measured(history["band"], times, flux, history["psfFluxErr"])
    points["fault"][np.isnan(history["psfFlux"])] = NOT_DETECTED
    points["fault"][(points["band"] != detection["band"]) | math.isnan(template)] = OTHER_BAND
    rubin.level_forced(points, history["part"] == _HISTORY.parts.index("fp_hists"))
    # The history repeats the detection without its flags, so that row is left out.
    return np.concatenate([detection, points[history["jd"] != jd]])


BABAMUL = Feed(
    "babamul",
    lambda key, value: avro.is_container(value),
    lambda key, value, _: avro.only_record(value),
    (
        AlertLayout(
            ztf.ZTF,
            lambda packet: _fits(packet) and not _is_rubin(packet),
            ztf.identify,
            _ztf_photometry,
            ztf.may_be_variable_star,
            r"babamul\.ztf\..*\.stellar",
        ),
        AlertLayout(
            rubin.RUBIN,
            lambda packet: _fits(packet) and _is_rubin(packet),
            _rubin_identify,
            _rubin_photometry,
            lambda packet: rubin.is_starlike(packet.read("candidate")["candidate"], {}),
            r"babamul\.lsst\..*\.stellar",
        ),
    ),
    rubin_topics=r"babamul\W+lsst",
)
