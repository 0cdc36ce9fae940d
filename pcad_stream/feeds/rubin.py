"""Rubin's alerts, in its schemas 9 to 11. `scienceFlux` is the flux of the whole star, in nanojanskys."""

import numpy as np

from pcad_stream.feeds import columns, values
from pcad_stream.feeds.alert import AlertLayout, Packet, Sky, Survey, sky_of
from pcad_stream.feeds.columns import Coded, Number, WantedFields
from pcad_stream.feeds.photometry import FLAGGED, GOOD, NO_FLUX, NOT_POSITIVE, SEEN, WITHDRAWN
from pcad_stream.feeds.values import Record
from pcad_stream.formats.epochs import DETECTION, FORCED
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.units import MAGNITUDES_A_FRACTION, NANOJANSKY_ZERO_POINT

_FLAGS = ("forced_PsfFlux_flag", "pixelFlags_saturatedCenter")
# These limits on reliability and extendedness are lenient, since the subtraction of a bright star is seldom clean.
_REAL, _POINTLIKE = 0.2, 0.9
_IN_TEMPLATE = 5.0  # The flux that a star must have in the template, in sigmas.
COLUMNS: tuple[Number | Coded, ...] = (
    columns.BAND,
    columns.mjd("midpointMjdTai"),
    Number("timeWithdrawnMjdTai"),
    *(Coded(flag, values.is_set) for flag in _FLAGS),
    Number("scienceFlux"),
    columns.flux_error("scienceFluxErr"),
)
WHOLE = WantedFields("diaSource", ("prvDiaSources", "prvDiaForcedSources"), COLUMNS)


def measured(band: Array, mjd: Array, flux: Array, error: Array) -> Array:
    """Return an array of `SEEN`, from fluxes and their errors in nanojanskys. All arguments are (points,)."""
    points = np.zeros(len(flux), SEEN)
    points["band"], points["mjd"], points["source"] = band, mjd, DETECTION
    points["fault"] = np.where(flux > 0, GOOD, np.where(np.isnan(flux), NO_FLUX, NOT_POSITIVE))
    with np.errstate(all="ignore"):
        points["mag"] = NANOJANSKY_ZERO_POINT - 2.5 * np.log10(flux)
        points["err"] = MAGNITUDES_A_FRACTION * error / flux
    return points


def points_of(table: Array, forced_part: int | None = None) -> Array:
    """Turn a table of `COLUMNS` into an array of `SEEN`. The rows of `forced_part` are forced sources.

    A forced source has no flags, so it takes those of the detection in the same visit.
    """
    points = measured(table["band"], table["midpointMjdTai"], table["scienceFlux"], table["scienceFluxErr"])
    fault = points["fault"]
    for flag in _FLAGS:
        fault[table[flag] == 1] = FLAGGED
    fault[np.abs(table["timeWithdrawnMjdTai"]) > 0] = WITHDRAWN
    flagged_visits = points["mjd"][(fault == FLAGGED) & (table["part"] != forced_part)]
    fault[(fault == GOOD) & np.isin(points["mjd"], flagged_visits)] = FLAGGED
    level_forced(points, table["part"] == forced_part)
    return points


def level_forced(points: Array, is_forced: Array) -> None:
    """Shift each band's forced sources, in place, to the level of its detections, by the visits that have both.

    A star is detected only when it is far from its template, so a fit would take an eclipse for the offset. With no
    such visit, the forced sources are marked as a source of their own.
    """
    is_good = points["fault"] == GOOD
    for band in np.unique(points["band"][is_forced & is_good]):
        in_band = is_good & (points["band"] == band)
        detected, forced = np.flatnonzero(in_band & ~is_forced), np.flatnonzero(in_band & is_forced)
        _, in_detected, in_forced = np.intersect1d(points["mjd"][detected], points["mjd"][forced], return_indices=True)
        if len(in_detected):
            points["mag"][forced] += np.median(points["mag"][detected[in_detected]] - points["mag"][forced[in_forced]])
        else:
            points["source"][forced] = FORCED


def is_starlike(source: Record, star: Record) -> bool:
    """Return whether a detection and its object may be a variable star.

    A star that varies is in the template, and a hostless transient is not.
    """
    template_error = values.number(source, "templateFluxErr") or 0
    is_new = values.is_under(source, "templateFlux", _IN_TEMPLATE * template_error) and template_error > 0
    is_extended = (values.number(source, "extendedness") or 0) > _POINTLIKE
    is_bogus = values.is_under(source, "reliability", _REAL)
    return not (is_new or is_extended or is_bogus or values.is_under(star, "nDiaSources", 2))


def _may_be_variable_star(packet: Packet) -> bool:
    alert = packet.read("diaSource", "diaObject")
    return is_starlike(alert["diaSource"], alert.get("diaObject") or {})


def _identify(packet: Packet) -> Sky | None:
    source = packet.read("diaSource")["diaSource"]
    return sky_of(source, "diaObjectId", source)


def _photometry(packet: Packet) -> Array:
    return points_of(packet.table(WHOLE), WHOLE.parts.index("prvDiaForcedSources"))


RUBIN = Survey("rubin", tuple("ugrizy"), is_tai=True, brightness="scienceFlux")
LAYOUT = AlertLayout(
    RUBIN, lambda packet: "diaSource" in packet.fields, _identify, _photometry, _may_be_variable_star, r"lsst-alerts.*"
)
