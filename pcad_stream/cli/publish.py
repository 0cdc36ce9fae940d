"""`pcad publish`."""

from argparse import Namespace
from contextlib import closing

from pcad_stream import settings
from pcad_stream.cli.arguments import configured
from pcad_stream.cli.inputs import Inputs
from pcad_stream.cli.terminal import activity, note
from pcad_stream.formats import curve_message
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.kafka_clients import require_topics
from pcad_stream.transport.kafka_sender import Sender


def publish(args: Namespace) -> None:
    kafka, topic = configured(args, settings.Kafka), configured(args, settings.Topics).input_topics[0]
    require_topics(kafka, [topic])
    curves = Inputs(args).of_one_band()
    with closing(Sender(kafka)) as sender, activity("Publishing") as progress:
        sent = sender.send_all(
            Outgoing(topic, curve.id.encode(), curve_message.encode(curve, args.encoding))
            for curve in progress.counting(curves)
        )
    note(f"Published {sent:,} curves to {topic}")
