"""Scoring messages again. It joins no group and writes to no topic, so the live system does not notice."""

from collections.abc import Iterable

from pcad_stream.batching import batches
from pcad_stream.daemon.dead_letters import decode_all
from pcad_stream.formats import curve_message
from pcad_stream.formats.records import Score
from pcad_stream.formats.score_table import strangest_first
from pcad_stream.method.model import Model
from pcad_stream.scoring import judge
from pcad_stream.settings import Alerting
from pcad_stream.transport.base import Message

_BYTES_A_POINT = 16


def rescore(model: Model, messages: Iterable[Message], rule: Alerting) -> tuple[list[Score], int]:
    """The scores, strangest first, and how many messages were malformed."""
    scores: list[Score] = []
    malformed = 0
    for batch in batches(messages, lambda message: len(message.value or b"") // _BYTES_A_POINT):
        curves, _, letters = decode_all(batch, curve_message.decode)
        scores += judge(model, curves).records_with_reasons(rule)
        malformed += len(letters)
    return strangest_first(scores), malformed
