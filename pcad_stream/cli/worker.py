"""`pcad worker`."""

from argparse import Namespace
from contextlib import closing

from pcad_stream import logs, settings
from pcad_stream.cli import daemon
from pcad_stream.cli.arguments import configured
from pcad_stream.health import Health, serve
from pcad_stream.store.connection import connect
from pcad_stream.transport.kafka import KafkaTransport
from pcad_stream.transport.kafka_clients import require_topics
from pcad_stream.transport.kafka_sender import Sender
from pcad_stream.transport.kafka_transactions import TransactionalTransport
from pcad_stream.worker.loop import Loop
from pcad_stream.worker.scorer import Scorer, ScorerSettings

_DEFAULT_PORT = 9464


def worker(args: Namespace) -> None:
    stop = daemon.start(args)
    kafka, consuming = configured(args, settings.Kafka), configured(args, settings.Consuming)
    config = ScorerSettings(
        configured(args, settings.Population).population,
        configured(args, settings.Topics),
        configured(args, settings.Alerting),
        configured(args, settings.Worker),
        configured(args, settings.Reservoir),
        configured(args, settings.Preparing),
    )
    topics, group = config.topics, consuming.group_id or f"pcad-worker.{config.population}"
    client = connect(configured(args, settings.Redis))
    outputs = [topics.alerts_topic, topics.dead_letters_topic, *[topics.scores_topic] * config.worker.emit_scores]
    require_topics(kafka, [*topics.input_topics, *outputs])
    health = Health(config.population, daemon.stuck_seconds(kafka))
    scorer = Scorer(client, health, config)
    port = serve(health, configured(args, settings.Serving), _DEFAULT_PORT)
    transport = (
        TransactionalTransport(kafka, consuming, group, topics.input_topics)
        if config.worker.exactly_once
        else KafkaTransport(kafka, Sender(kafka), consuming, group, topics.input_topics)
    )
    with closing(transport):
        logs.info("worker_started", group=group, topics=topics.input_topics, metrics_port=port)
        Loop(transport, scorer, health, consuming.batch_size).run(stop)
    logs.info("worker_stopped")
