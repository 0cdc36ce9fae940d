"""Fink passes a survey's alert on with more fields, as bare Avro. The message's key is its schema (fink-client 12)."""

from pcad_stream.feeds import avro, rubin, ztf
from pcad_stream.feeds.alert import AlertLayout, Decoded, Feed, Misfit, Packet

# A transfer may hold flat rows. Each pair names the record that a row is taken from, and the fields that a point needs.
_ZTF_ROW = "candidate", "objectId ra dec jd fid isdiffpos magpsf sigmapsf magnr distnr".split()
_RUBIN_ROW = "diaSource", "diaObjectId ra dec midpointMjdTai band scienceFlux scienceFluxErr".split()


def _frames(key: bytes, value: bytes) -> bool:
    return key.startswith(b"{") and b'"fields"' in key


FINK = Feed(
    "fink",
    _frames,
    lambda key, value, _: avro.Bare(value, avro.schema_in(key), 0),
    (ztf.LAYOUT._replace(topics=None), rubin.LAYOUT._replace(topics=None)),
    rubin_topics="_lsst",
)


def open_transferred(schema: bytes, value: bytes) -> tuple[AlertLayout, Packet]:
    """Open a message of a data transfer. It holds a whole packet or, as in any cross-match, a flat row of one point."""
    packet: Packet = avro.Bare(value, avro.schema_in(schema), 0)
    if not any(layout.fits(packet) for layout in FINK.layouts):
        record, needed = _RUBIN_ROW if {"diaObjectId", "diaSourceId"} & set(packet.fields) else _ZTF_ROW
        if missing := [name for name in needed if name not in packet.fields]:
            raise Misfit(f"this topic's rows lack {', '.join(missing)}: choose those fields too at Fink's portal")
        row = packet.read(*packet.fields)
        packet = Decoded(row | {record: row})
    if layout := next((layout for layout in FINK.layouts if layout.fits(packet)), None):
        return layout, packet
    raise Misfit("this topic's rows are not those of ZTF's alerts, nor of Rubin's")
