"""Compiling all that ingest runs, by putting one made-up alert through it."""

import io

import fastavro

from pcad_stream.feeds import avro, ztf
from pcad_stream.feeds.photometry import by_band, each_point
from pcad_stream.formats import epochs

_CANDIDATE = {"jd": 2_460_000.5, "fid": 1.0, "magpsf": 18.0, "isdiffpos": "t", "magnr": 15.0, "distnr": 0.1}


def warm_up() -> None:
    """Call it before joining the group: with no cache it takes longer than a session may last."""
    fields = [{"name": name, "type": ["double", "string"]} for name in _CANDIDATE]
    candidate = {"name": "candidate", "type": {"type": "record", "name": "candidate", "fields": fields}}
    packet = io.BytesIO()
    fastavro.writer(packet, {"type": "record", "name": "alert", "fields": [candidate]}, [{"candidate": _CANDIDATE}])
    seen = ztf.LAYOUT.photometry(avro.only_record(packet.getvalue()))
    list(each_point(seen))
    [new] = by_band(seen).values()
    history = epochs.merged(new[:0], new)
    epochs.growth(history, epochs.bounded(history, 0))
    epochs.counted(history)
