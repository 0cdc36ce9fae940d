"""The surveys' own streams. ZTF sends an Avro container; Rubin a zero byte, a schema's id, and bare Avro."""

from collections.abc import Callable

from pcad_stream.feeds import avro, fink, rubin, ztf
from pcad_stream.feeds.alert import Feed, Packet

_HEAD_BYTES = 5


def _frames(key: bytes, value: bytes) -> bool:
    is_confluent = len(value) > _HEAD_BYTES and value[0] == 0 and not fink.FINK.frames(key, value)
    return is_confluent or avro.is_container(value)


def _unwrap(key: bytes, value: bytes, schema_for: Callable[[int], avro.Schema]) -> Packet:
    if avro.is_container(value):
        return avro.only_record(value)
    return avro.Bare(value, schema_for(int.from_bytes(value[1:_HEAD_BYTES])), _HEAD_BYTES)


DIRECT = Feed("survey", _frames, _unwrap, (ztf.LAYOUT, rubin.LAYOUT))
