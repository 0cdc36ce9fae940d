"""Reading one of the output topics, as a subscriber should."""

from argparse import Namespace
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from typing import TypeVar

import msgspec

from pcad_stream import settings
from pcad_stream.cli.arguments import configured
from pcad_stream.cli.terminal import note
from pcad_stream.transport.kafka_reader import read_topics

_REMEMBERED = 100_000
_R = TypeVar("_R")


def read_records(
    args: Namespace, topic: str, kind: type[_R], identity: Callable[[_R], Hashable], follow: bool = False
) -> Iterator[tuple[_R, bytes]]:
    """Each record in the command's time range, with its bytes, and without the repeats that a replay leaves."""
    seen: OrderedDict[Hashable, None] = OrderedDict()
    for message in read_topics(configured(args, settings.Kafka), [topic], args.since, args.until, follow):
        try:
            record = msgspec.json.decode(message.value or b"", type=kind)
        except (msgspec.DecodeError, ValueError, RecursionError) as error:
            note(f"pcad: skipped {topic} {message.partition}:{message.offset}: {error}")
            continue
        if identity(record) not in seen:
            seen[identity(record)] = None
            if len(seen) > _REMEMBERED:
                seen.popitem(last=False)
            yield record, message.value or b""
