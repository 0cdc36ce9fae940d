"""Compiling all that ingest runs, by putting one made-up alert through it."""

import io

import fastavro

from pcad_stream.feeds import avro, ztf
from pcad_stream.feeds.photometry import by_band, each_point
from pcad_stream.formats import epochs

_CANDIDATE = {"jd": 2_460_000.5, "fid": 1.0, "magpsf": 18.0, "isdiffpos": "t", "magnr": 15.0, "distnr": 0.1}


def warm_up() -> None:
    """Compile ingest's code. Call this before joining the group, since with no cache it can outlast a session."""
    fields = [{"name": name, "type": ["double", "string"]} for name in _CANDIDATE]
    candidate = {"name": "candidate", "type": {"type": "record", "name": "candidate", "fields": fields}}
    packet = io.BytesIO()
    fastavro.writer(packet, {"type": "record", "name": "alert", "fields": [candidate]}, [{"candidate": _CANDIDATE}])
    photometry = ztf.LAYOUT.photometry(avro.only_record(packet.getvalue()))
    list(each_point(photometry))
    [points] = by_band(photometry).values()
    history = epochs.merged(points[:0], points)
    epochs.growth(history, epochs.bounded(history, 0))
    epochs.counted(history)
