"""Fink passes a survey's alert on with more fields, as bare Avro. The message's key is its schema (fink-client 12)."""

from pcad_stream.feeds import avro, rubin, ztf
from pcad_stream.feeds.alert import Feed


def _frames(key: bytes, value: bytes) -> bool:
    return key.startswith(b"{") and b'"fields"' in key


FINK = Feed(
    "fink",
    _frames,
    lambda key, value, _: avro.Bare(value, avro.schema_in(key), 0),
    (ztf.LAYOUT._replace(topics=None), rubin.LAYOUT._replace(topics=None)),
    rubin_topics="_lsst",
)
