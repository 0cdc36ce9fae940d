"""Lasair sends a filter's row as JSON, with Rubin's alert under `alert` (lasair-lsst, pipeline/filter/util.py)."""

import json
from typing import Any

from pcad_stream.feeds import rubin, values
from pcad_stream.feeds.alert import AlertLayout, Decoded, Feed, Misfit, Packet, Sky, sky_of
from pcad_stream.feeds.columns import WantedFields
from pcad_stream.formats.curve_message import Malformed
from pcad_stream.method.numerics.arrays import Array

SOURCES = "diaSourcesList"
_FORCED = "diaForcedSourcesList"
_WHOLE = WantedFields(None, (SOURCES, _FORCED), rubin.COLUMNS)
_SWITCH = 'in the filter\'s settings at Lasair, set the notification to Kafka with the "full alert"'


def packet_of(row: Any) -> Packet:
    if not isinstance(row, dict):
        raise Malformed("unreadable", "not a JSON object")
    if "lasair_error" in row:
        raise Malformed("invalid", f"Lasair says: {row['lasair_error']!r:.200}")
    return Decoded(row["alert"] if isinstance(row.get("alert"), dict) else row)


def _fits(packet: Packet) -> bool:
    return SOURCES in packet.fields or "UTC" in packet.fields or "diaObjectId" in packet.fields


def _identify(packet: Packet) -> Sky | None:
    alert = packet.read()
    if SOURCES not in alert:
        raise Misfit(f"this is Lasair's plain stream, which has no light curve: {_SWITCH}")
    if "diaObject" not in alert:
        raise Misfit(f"this is Lasair's lite stream, which has only changes of flux, and no scienceFlux: {_SWITCH}")
    star = alert["diaObject"]
    return None if values.is_missing(star) else sky_of(star, "diaObjectId", star)


def _photometry(packet: Packet) -> Array:
    return rubin.points_of(packet.table(_WHOLE), _WHOLE.parts.index(_FORCED))


def _may_be_variable_star(packet: Packet) -> bool:
    alert = packet.read()
    latest = max(values.history(alert, SOURCES), key=lambda row: values.number(row, "midpointMjdTai") or 0, default={})
    return rubin.is_starlike(latest, alert["diaObject"])


LASAIR = Feed(
    "lasair",
    lambda key, value: value.lstrip().startswith(b"{"),
    lambda key, value, _: packet_of(json.loads(value)),  # Lasair writes NaN bare, which Python's parser accepts.
    (AlertLayout(rubin.RUBIN, _fits, _identify, _photometry, _may_be_variable_star),),
    rubin_topics="",
)
