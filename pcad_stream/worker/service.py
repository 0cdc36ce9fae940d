"""A worker process, from start-up to its last commit."""

from contextlib import closing

from pcad_stream import settings
from pcad_stream.daemon import logs, startup
from pcad_stream.daemon.health import Health, serve
from pcad_stream.daemon.loop import Loop
from pcad_stream.daemon.losses import LossTally
from pcad_stream.store.connection import connect
from pcad_stream.transport.kafka.clients import require_topics
from pcad_stream.transport.kafka.group import KafkaTransport
from pcad_stream.transport.kafka.sender import Sender
from pcad_stream.transport.kafka.transactions import TransactionalTransport
from pcad_stream.worker.scorer import Scorer, ScorerSettings

_DEFAULT_PORT = 9464


def run_worker(
    config: ScorerSettings,
    kafka: settings.Kafka,
    consuming: settings.Consuming,
    redis: settings.Redis,
    serving: settings.Serving,
) -> None:
    stop = startup.start(serving)
    topics = config.topics
    group = consuming.group_id or f"pcad-worker.{config.population}"
    client = connect(redis)
    outputs = [topics.alerts_topic, topics.dead_letters_topic]
    if config.worker.emit_scores:
        outputs.append(topics.scores_topic)
    require_topics(kafka, [*topics.input_topics, *outputs])
    health = Health(config.population, startup.stuck_seconds(kafka))
    scorer = Scorer(client, health, config)
    port = serve(health, serving, _DEFAULT_PORT)
    on_loss = LossTally(health.metrics)
    transport = (
        TransactionalTransport(kafka, consuming, group, topics.input_topics, on_loss)
        if config.worker.exactly_once
        else KafkaTransport(kafka, Sender(kafka), consuming, group, topics.input_topics, on_loss)
    )
    with closing(transport):
        loop = Loop(transport, scorer, health, consuming.batch_size)
        logs.info("worker_started", group=group, topics=topics.input_topics, metrics_port=port)
        scorer.tend()  # Loads and warms up the model before any partition is waiting on this process.
        startup.settle_heap()
        loop.run(stop)
    logs.info("worker_stopped")
