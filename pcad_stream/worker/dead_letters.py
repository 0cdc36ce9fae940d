"""Setting malformed messages aside, so that they never stop a batch."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from pcad_stream.formats import records
from pcad_stream.formats.curve_message import Malformed
from pcad_stream.formats.records import DeadLetter, Source
from pcad_stream.transport.base import Message, Outgoing

_T = TypeVar("_T")


def source_of(message: Message) -> Source:
    return Source(message.topic, message.partition, message.offset)


def decode_all(
    messages: Sequence[Message], decode: Callable[[bytes | None], _T]
) -> tuple[list[_T], list[Message], list[DeadLetter]]:
    """What was decoded, the message that each came from, and a dead letter for each of the rest."""
    decoded, sound, letters = [], [], []
    for message in messages:
        try:
            decoded.append(decode(message.value))
            sound.append(message)
        except Malformed as fault:
            letters.append(
                DeadLetter(
                    cause=fault.cause,
                    detail=str(fault),
                    source=source_of(message),
                    key=message.key,
                    value=message.value,
                    size=len(message.value or b""),
                )
            )
    return decoded, sound, letters


def post(letter: DeadLetter, topic: str) -> Outgoing:
    return Outgoing(topic, None, records.encode(letter), if_too_large=records.encode(letter.shortened()))
