"""`pcad publish` and `pcad simulate`."""

import time
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import count, islice

from pcad_stream import settings
from pcad_stream.cli.inputs import inputs_of
from pcad_stream.cli.terminal import activity, note
from pcad_stream.daemon import startup
from pcad_stream.errors import UserError, require_alert_readers
from pcad_stream.formats.curve_message import MAX_MESSAGE_BYTES, Encoding, encode
from pcad_stream.method.points.curve import Curve
from pcad_stream.simulate import simulate
from pcad_stream.startup.command import configured
from pcad_stream.startup.populations import topics_by_band
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.kafka.clients import require_topics
from pcad_stream.transport.kafka.sender import Sender
from pcad_stream.transport.kafka.topics import create_topics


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
    for topic, curves in sorted(sent.items()):
        note(f"Published {curves:,} curves to {topic}")
    if left:
        counts = ", ".join(f"{curves:,} of {band}" for band, curves in left.most_common())
        doubt = f"PCAD_BANDS names no population for these curves, so they were left out: {counts}"
        if not sent:
            raise UserError(doubt)
        note(f"pcad: warning: {doubt}")


def feed(args: Namespace) -> None:
    discovers, seed = configured(args, settings.Discovering).discover, int(time.time())
    sender, topic, messages = _simulated_alerts(args, seed) if discovers else _simulated_curves(args, seed)
    stop, what = startup.start(configured(args, settings.Serving)), "alerts" if discovers else "curves"
    messages, sent, started = islice(messages, args.count), 0, time.monotonic()
    note(f"Sending simulated {what} to {topic}, {args.rate:,} a second.")
    with closing(sender):
        while batch := sender.send_all(islice(messages, args.rate)):
            sent += batch
            if sent == args.count or stop.wait(started + sent / args.rate - time.monotonic()):
                break
    note(f"Published {sent:,} simulated {what}.")


def _simulated_curves(args: Namespace, seed: int) -> tuple[Sender, str, Iterator[Outgoing]]:
    sender, topic = _connect(args)
    return sender, topic, _messages(simulate(2**62, seed, configured(args, settings.Joint).joint), topic, "json")


def _simulated_alerts(args: Namespace, seed: int) -> tuple[Sender, str, Iterator[Outgoing]]:
    """Return a sender, a topic and the alerts of one simulated field after another.

    They go to the site's Kafka, never a survey's.
    """
    require_alert_readers("pcad simulate --discover")
    from pcad_stream.feeds.simulated import TOPIC, alerts_of, simulated_field

    kafka = configured(args, settings.Kafka)
    create_topics(kafka, [TOPIC], 1, None)
    alerts = (alert for field_seed in count(seed) for alert in alerts_of(simulated_field(field_seed)))
    return Sender(kafka), TOPIC, (Outgoing(TOPIC, key, value) for key, value in alerts)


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
