"""What a feed's decoder makes of a message."""

import io

import fastavro

from pcad_stream import settings
from pcad_stream.feeds.photometry import each_point
from pcad_stream.feeds.recognise import FEEDS, open_message
from pcad_stream.feeds.registry import SchemaRegistry


def opened(feed, message, **options):
    return open_message(FEEDS[feed], message.key or b"", message.value, SchemaRegistry(settings.Schemas(**options)))


def good_points(feed, message, **options):
    layout, packet = opened(feed, message, **options)
    layout.identify(packet)
    return [point for point in each_point(layout.photometry(packet)) if not point.fault]


def saved(path):
    """A real file's alerts, and their schema."""
    reader = fastavro.reader(io.BytesIO(path.read_bytes()))
    return list(reader), reader.writer_schema
