"""`pcad alerts`."""

from argparse import Namespace
from collections.abc import Iterator
from itertools import islice

import msgspec

from pcad_stream import settings
from pcad_stream.cli.arguments import configured
from pcad_stream.cli.terminal import SCORE_HEADER, note, row, score_cells
from pcad_stream.formats.records import Alert
from pcad_stream.transport.kafka_reader import read_topics

_WIDTHS = (22, 8, 6, 6, 7, 9, 0)
_REMEMBERED = 100_000


def alerts(args: Namespace) -> None:
    follow = not (args.no_follow or args.until)
    for n, (alert, raw) in enumerate(islice(_distinct_alerts(args, follow), args.limit)):
        if n == 0 and not args.json:
            print(row(SCORE_HEADER, _WIDTHS))
        print(raw.decode() if args.json else row(score_cells(alert), _WIDTHS), flush=True)


def _distinct_alerts(args: Namespace, follow: bool) -> Iterator[tuple[Alert, bytes]]:
    topic = configured(args, settings.Topics).alerts_topic
    seen: dict[str, None] = {}
    for message in read_topics(configured(args, settings.Kafka), [topic], args.since, args.until, follow):
        try:
            alert = msgspec.json.decode(message.value or b"", type=Alert)
        except (msgspec.DecodeError, ValueError, RecursionError) as error:
            note(f"pcad: skipped {topic} {message.partition}:{message.offset}, which is not an alert: {error}")
            continue
        if alert.alert_id not in seen:
            seen[alert.alert_id] = None
            if len(seen) > _REMEMBERED:
                del seen[next(iter(seen))]
            yield alert, message.value or b""
