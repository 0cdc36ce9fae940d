"""The list of feeds, and recognising which feed and survey a message is from."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from pcad_stream import settings
from pcad_stream.errors import Unavailable, UserError
from pcad_stream.feeds.alert import AlertLayout, Feed, Misfit, Packet
from pcad_stream.feeds.avro import Schema
from pcad_stream.feeds.babamul import BABAMUL
from pcad_stream.feeds.direct import DIRECT
from pcad_stream.feeds.fink import FINK
from pcad_stream.feeds.lasair import LASAIR
from pcad_stream.formats.curve_message import Malformed

FEEDS = {feed.name: feed for feed in (DIRECT, FINK, LASAIR, BABAMUL)}
SURVEYS = {layout.survey.name: layout.survey for layout in DIRECT.layouts}


def chosen_layout(config: settings.Ingest) -> AlertLayout:
    """Return the layout that the settings choose. Unless PCAD_SURVEY is set, the broker's topic tells the survey."""
    feed, survey = FEEDS[config.feed], config.survey
    if "survey" not in config.model_fields_set and re.search(feed.rubin_topics, config.source_topics or " "):
        survey = "rubin"
    for layout in feed.layouts:
        if layout.survey.name == survey:
            return layout
    raise UserError(f"bad setting PCAD_SURVEY: {feed.name} is read only for {feed.layouts[0].survey.name}")


def open_message(
    feed: Feed, key: bytes, value: bytes, schema_for: Callable[[int], Schema]
) -> tuple[AlertLayout, Packet]:
    """Return a message's layout and packet. Raises Misfit if it is from another feed, and Malformed if from none."""
    if feed.frames(key, value):
        packet = feed.unwrap(key, value, schema_for)
        if layout := _fitting(feed, packet):
            return layout, packet
    for other in FEEDS.values():
        if other is not feed and _is_from(other, key, value):
            raise Misfit(f"PCAD_FEED is {feed.name}, but this message is of the feed {other.name}")
    raise Malformed("unreadable", f"not an alert of the feed {feed.name}, or of any other that PCAD_FEED can name")


def layout_of(packet: Packet) -> AlertLayout:
    """Return the layout of a saved packet, which has no framing to go by."""
    for feed in FEEDS.values():
        if layout := _fitting(feed, packet):
            return layout
    raise Malformed("unreadable", "not an alert of ZTF or Rubin")


@contextmanager
def malformed_on_error() -> Iterator[None]:
    """Turn any unexpected exception into Malformed, so that a damaged alert becomes a dead letter."""
    try:
        yield
    except (Malformed, Unavailable, UserError):
        raise
    except Exception as error:  # Damaged Avro fails in many ways.
        raise Malformed("unreadable", f"a damaged alert: {type(error).__name__}: {error}") from None


def _fitting(feed: Feed, packet: Packet) -> AlertLayout | None:
    return next((layout for layout in feed.layouts if layout.fits(packet)), None)


def _is_from(feed: Feed, key: bytes, value: bytes) -> bool:
    def no_schema(number: int) -> Schema:
        raise Misfit("Confluent's framing is sign enough")

    with suppress(Malformed), malformed_on_error():
        try:
            return feed.frames(key, value) and _fitting(feed, feed.unwrap(key, value, no_schema)) is not None
        except Misfit:
            return True
    return False
