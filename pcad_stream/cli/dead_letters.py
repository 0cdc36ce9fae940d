"""`pcad dead-letters` lists the messages that were set aside, and sends them again."""

from argparse import Namespace
from collections.abc import Iterator

from pcad_stream import settings
from pcad_stream.cli.terminal import TERMINAL, note, row
from pcad_stream.formats.records import DeadLetter
from pcad_stream.live_site import resend as resending
from pcad_stream.live_site.subscribe import distinct_records
from pcad_stream.startup.command import configured
from pcad_stream.startup.populations import input_topics
from pcad_stream.transport.kafka.reader import read_topics

_WIDTHS = (28, 13, 8, 0)


def list_letters(args: Namespace) -> None:
    for n, (letter, raw) in enumerate(_letters(args)):
        if n == 0 and not args.json:
            print(row(("source", "cause", "bytes", "detail"), _WIDTHS))
        cells = (resending.place_of(letter), letter.cause, letter.size, letter.detail)
        print(raw.decode() if args.json else row(cells, _WIDTHS))


def resend(args: Namespace) -> None:
    kafka = configured(args, settings.Kafka)
    inputs = [*input_topics(args), configured(args, settings.Discovering).searches_topic]
    sent = resending.resend((letter for letter, _ in _letters(args)), kafka, inputs, TERMINAL)
    note(f"Re-sent {sent:,} messages.")


def _letters(args: Namespace) -> Iterator[tuple[DeadLetter, bytes]]:
    topic = configured(args, settings.Topics).dead_letters_topic
    messages = read_topics(configured(args, settings.Kafka), [topic], args.since, args.until)
    found = distinct_records(messages, DeadLetter, resending.place_of, TERMINAL)
    return ((letter, message.value or b"") for letter, message in found if args.cause in (None, letter.cause))
