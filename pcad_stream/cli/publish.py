"""`pcad publish` and `pcad simulate`."""

import time
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice

from pcad_stream import settings
from pcad_stream.cli.inputs import inputs_of
from pcad_stream.cli.terminal import activity, note
from pcad_stream.daemon import startup
from pcad_stream.errors import UserError
from pcad_stream.formats.curve_message import MAX_MESSAGE_BYTES, Encoding, encode
from pcad_stream.method.points.curve import Curve
from pcad_stream.program.command import configured
from pcad_stream.program.populations import topics_by_band
from pcad_stream.simulate import simulate
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.kafka.clients import require_topics
from pcad_stream.transport.kafka.sender import Sender


def publish(args: Namespace) -> None:
    if topics := topics_by_band(args):
        _publish_each_band(args, topics)
        return
    sender, topic = _connect(args)
    curves = inputs_of(args).of_one_band()
    with closing(sender), activity("Publishing") as progress:
        sent = sender.send_all(_messages(progress.counting(curves), topic, args.encoding))
    note(f"Published {sent:,} curves to {topic}")


def _publish_each_band(args: Namespace, topics: dict[str, str]) -> None:
    kafka, sent, left = configured(args, settings.Kafka), Counter[str](), Counter[str]()
    require_topics(kafka, list(topics.values()))
    bandless = next(iter(topics)) if len(topics) == 1 else ""

    def messages(curves: Iterable[Curve]) -> Iterator[Outgoing]:
        for curve in curves:
            if (topic := topics.get(curve.band or bandless)) is None:
                left[f"band {curve.band}" if curve.band else "no band"] += 1
                continue
            for message in _messages([curve], topic, args.encoding):
                sent[topic] += 1
                yield message

    with closing(Sender(kafka)) as sender, activity("Publishing") as progress:
        sender.send_all(messages(progress.counting(inputs_of(args).curves())))
    for topic, count in sorted(sent.items()):
        note(f"Published {count:,} curves to {topic}")
    if left:
        counts = ", ".join(f"{count:,} of {band}" for band, count in left.most_common())
        doubt = f"PCAD_BANDS names no population for these curves, so they were left out: {counts}"
        if not sent:
            raise UserError(doubt)
        note(f"pcad: warning: {doubt}")


def feed(args: Namespace) -> None:
    sender, topic = _connect(args)
    stop = startup.start(configured(args, settings.Serving))
    curves = simulate(args.count or 2**62, seed=int(time.time()), joint=configured(args, settings.Joint).joint)
    sent, started = 0, time.monotonic()
    note(f"Sending simulated curves to {topic}, {args.rate:,} a second.")
    with closing(sender):
        while batch := sender.send_all(_messages(islice(curves, args.rate), topic, "json")):
            sent += batch
            if sent == args.count or stop.wait(started + sent / args.rate - time.monotonic()):
                break
    note(f"Published {sent:,} simulated curves.")


def _connect(args: Namespace) -> tuple[Sender, str]:
    kafka, topic = configured(args, settings.Kafka), configured(args, settings.Topics).input_topics[0]
    require_topics(kafka, [topic])
    return Sender(kafka), topic


def _messages(curves: Iterable[Curve], topic: str, encoding: Encoding) -> Iterator[Outgoing]:
    for curve in curves:
        if len(message := encode(curve, encoding)) > MAX_MESSAGE_BYTES:
            note(f"pcad: skipped {curve.id}: it takes {len(message):,} bytes; try --encoding packed")
        else:
            yield Outgoing(topic, curve.id.encode(), message)
