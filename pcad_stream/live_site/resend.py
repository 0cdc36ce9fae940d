"""Putting dead letters back on their input topics."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import closing

from pcad_stream import settings
from pcad_stream.formats.records import DeadLetter
from pcad_stream.scoring.progress import Watcher
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.kafka.reader import read_one
from pcad_stream.transport.kafka.sender import Sender


def resend(letters: Iterable[DeadLetter], kafka: settings.Kafka, inputs: Collection[str], watcher: Watcher) -> int:
    def originals() -> Iterator[Outgoing]:
        for letter in letters:
            source = letter.source
            if source.topic not in inputs:
                watcher.note(f"pcad: skipped {place_of(letter)}: its topic is not in PCAD_INPUT_TOPICS")
            elif not letter.truncated:
                # Kafka's client refuses a message with neither key nor value.
                yield Outgoing(source.topic, letter.key, letter.value if letter.key else letter.value or b"")
            elif whole := read_one(kafka, source.topic, source.partition, source.offset):
                yield Outgoing(source.topic, whole.key, whole.value)
            else:
                watcher.note(f"pcad: skipped {place_of(letter)}: the letter is truncated and the original has expired")

    with closing(Sender(kafka)) as sender:
        return sender.send_all(originals())


def place_of(letter: DeadLetter) -> str:
    return f"{letter.source.topic} {letter.source.partition}:{letter.source.offset}"
