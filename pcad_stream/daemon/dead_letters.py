"""Setting malformed messages aside, so that they never stop a batch."""

import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from pcad_stream.daemon import logs, metrics
from pcad_stream.daemon.surge import Surge
from pcad_stream.formats import records
from pcad_stream.formats.curve_message import CAUSES, Malformed
from pcad_stream.formats.records import DeadLetter, Source
from pcad_stream.transport.base import Message, Outgoing

_LOG_SECONDS = 10.0
_T = TypeVar("_T")


def source_of(message: Message) -> Source:
    return Source(message.topic, message.partition, message.offset)


def decode_all(
    messages: Sequence[Message], decode: Callable[[bytes | None], _T]
) -> tuple[list[_T], list[Message], list[DeadLetter]]:
    """Return what was decoded, the message that each came from, and a dead letter for each of the other messages."""
    decoded, sound, letters = [], [], []
    for message in messages:
        try:
            decoded.append(decode(message.value))
            sound.append(message)
        except Malformed as fault:
            letters.append(letter_for(message, fault.cause, str(fault)))
    return decoded, sound, letters


def letter_for(message: Message, cause: str, detail: str) -> DeadLetter:
    source, size = source_of(message), len(message.value or b"")
    return DeadLetter(cause=cause, detail=detail, source=source, key=message.key, value=message.value, size=size)


def post(letter: DeadLetter, topic: str) -> Outgoing:
    # A compacted topic needs a key, and keeps only the last of each: so one that no other letter has.
    key = f"{letter.source.topic}:{letter.source.partition}:{letter.source.offset}".encode()
    return Outgoing(topic, key, records.encode(letter), if_too_large=records.encode(letter.shortened()))


class DeadLetterCounter:
    def __init__(self, record: metrics.Metrics) -> None:
        self._record = record
        self.surge = Surge(record, "dead_letter_run", share=0.2, hint="has the upstream format changed?")
        self._log_due = 0.0
        record.start_at_zero(metrics.DEAD_LETTERS, CAUSES)

    def count(self, messages: int, letters: Sequence[DeadLetter]) -> None:
        self.surge.add(messages, len(letters))
        for letter in letters:
            self._record(metrics.DEAD_LETTERS, letter.cause).inc()
        if letters and time.monotonic() >= self._log_due:
            self._log_due = time.monotonic() + _LOG_SECONDS
            logs.warning("dead_letters", count=len(letters), example=letters[0].detail, topic=letters[0].source.topic)
