"""`pcad topics create`."""

from argparse import Namespace

from pcad_stream import settings
from pcad_stream.program import configured
from pcad_stream.transport.kafka.topics import create_topics


def create(args: Namespace) -> None:
    topics = configured(args, settings.Topics)
    names = [*topics.input_topics, topics.alerts_topic, topics.scores_topic, topics.dead_letters_topic]
    created = create_topics(configured(args, settings.Kafka), names, args.partitions, args.replication_factor)
    for name in names:
        print(f"{name}: {'created' if name in created else 'already there'}")
