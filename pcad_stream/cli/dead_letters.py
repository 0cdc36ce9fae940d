"""`pcad dead-letters ...`."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing

from pcad_stream import settings
from pcad_stream.cli.arguments import configured
from pcad_stream.cli.subscribing import read_records
from pcad_stream.cli.terminal import note, row
from pcad_stream.formats.records import DeadLetter
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.kafka_reader import read_one
from pcad_stream.transport.kafka_sender import Sender

_WIDTHS = (28, 13, 8, 0)


def list_letters(args: Namespace) -> None:
    for n, (letter, raw) in enumerate(_letters(args)):
        if n == 0 and not args.json:
            print(row(("source", "cause", "bytes", "detail"), _WIDTHS))
        print(raw.decode() if args.json else row((_place(letter), letter.cause, letter.size, letter.detail), _WIDTHS))


def resend(args: Namespace) -> None:
    kafka, inputs = configured(args, settings.Kafka), configured(args, settings.Topics).input_topics

    def originals() -> Iterator[Outgoing]:
        for letter, _ in _letters(args):
            source = letter.source
            if source.topic not in inputs:
                note(f"pcad: skipped {_place(letter)}: its topic is not in PCAD_INPUT_TOPICS")
            elif not letter.truncated:
                # Kafka's client refuses a message with neither key nor value.
                yield Outgoing(source.topic, letter.key, letter.value if letter.key else letter.value or b"")
            elif whole := read_one(kafka, source.topic, source.partition, source.offset):
                yield Outgoing(source.topic, whole.key, whole.value)
            else:
                note(f"pcad: skipped {_place(letter)}: the letter is truncated and the original has expired")

    with closing(Sender(kafka)) as sender:
        note(f"Re-sent {sender.send_all(originals()):,} messages.")


def _letters(args: Namespace) -> Iterator[tuple[DeadLetter, bytes]]:
    found = read_records(args, configured(args, settings.Topics).dead_letters_topic, DeadLetter, _place)
    return ((letter, raw) for letter, raw in found if args.cause in (None, letter.cause))


def _place(letter: DeadLetter) -> str:
    return f"{letter.source.topic} {letter.source.partition}:{letter.source.offset}"
