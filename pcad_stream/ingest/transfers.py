"""Fink's data-transfer topics. Their schema is not in each message's key, but in the keys of the topic TOPIC_schema."""

from pcad_stream import settings
from pcad_stream.errors import Unavailable, UserError
from pcad_stream.transport.kafka.reader import read_topics

SCHEMA_SUFFIX = "_schema"
PREFIXES = ("ftransfer_", "fxmatch_")


class TransferSchemas:
    def __init__(self, source: settings.Kafka) -> None:
        self._source = source
        self._known: dict[str, bytes] = {}

    def __call__(self, topic: str) -> bytes:
        """Return the topic's schema as JSON. Raises Unavailable while Fink has published none."""
        if topic not in self._known:
            try:
                keys = (message.key for message in read_topics(self._source, [topic + SCHEMA_SUFFIX]))
                self._known[topic] = next(filter(None, keys))
            except (StopIteration, UserError):
                raise Unavailable(f"Fink has no schema for {topic} in {topic}{SCHEMA_SUFFIX}") from None
        return self._known[topic]
