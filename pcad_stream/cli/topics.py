"""`pcad topics create` makes the Kafka topics that a site needs."""

from argparse import Namespace

from pcad_stream import settings
from pcad_stream.cli.terminal import note
from pcad_stream.startup.command import configured
from pcad_stream.startup.populations import input_topics
from pcad_stream.transport.kafka.topics import create_topics


def create(args: Namespace) -> None:
    topics = configured(args, settings.Topics)
    names = [*input_topics(args), topics.alerts_topic, topics.scores_topic, topics.dead_letters_topic]
    names += configured(args, settings.Discovering).topics_of_searches
    kafka = configured(args, settings.Kafka)
    created = create_topics(kafka, names, args.partitions, args.replication_factor, args.retention_days, _warn)
    for name in names:
        print(f"{name}: {'created' if name in created else 'already there'}")


def _warn(doubt: str) -> None:
    note(f"pcad: warning: {doubt}")
