"""Reading one of the output topics, as a subscriber should."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

import msgspec

from pcad_stream.formats import records
from pcad_stream.scoring.progress import Watcher
from pcad_stream.transport.base import Message

_REMEMBERED = 100_000
_R = TypeVar("_R")


def distinct_records(
    messages: Iterable[Message], kind: type[_R], identity: Callable[[_R], Hashable], watcher: Watcher
) -> Iterator[tuple[_R, Message]]:
    """Yield each record with its message, without the repeats that a replay leaves."""
    seen: OrderedDict[Hashable, None] = OrderedDict()
    for message in messages:
        try:
            record = records.decode(message.value or b"", kind)
        except (msgspec.DecodeError, ValueError, RecursionError) as error:
            watcher.note(f"pcad: skipped {message.topic} {message.partition}:{message.offset}: {error}")
            continue
        if identity(record) not in seen:
            seen[identity(record)] = None
            if len(seen) > _REMEMBERED:
                seen.popitem(last=False)
            yield record, message


def distinct_alerts(messages: Iterable[Message], watcher: Watcher) -> Iterator[tuple[records.Alert, bytes]]:
    """Yield each distinct alert with its bytes. An older release's alert has no time, and is given Kafka's."""
    for alert, message in distinct_records(messages, records.Alert, lambda alert: alert.alert_id, watcher):
        alert.alerted_at = alert.alerted_at or records.timestamp(message.timestamp / 1000)
        yield alert, message.value or b""
