"""A worker process, from start-up to its last commit."""

import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

from pcad_stream import settings
from pcad_stream.daemon import logs, startup
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.loop import Loop
from pcad_stream.daemon.losses import LossCounter
from pcad_stream.daemon.probes import serve
from pcad_stream.store.connection import connect
from pcad_stream.transport.kafka.clients import require_topics
from pcad_stream.transport.kafka.group import KafkaTransport
from pcad_stream.transport.kafka.sender import Sender
from pcad_stream.transport.kafka.transactions import TransactionalTransport
from pcad_stream.worker.scorer import Scorer, ScorerSettings

_DEFAULT_PORT = 9464


def run_worker(
    configs: Sequence[ScorerSettings],
    groups: Mapping[str, str],
    kafka: settings.Kafka,
    consuming: settings.Consuming,
    redis: settings.Redis,
    serving: settings.Serving,
) -> None:
    """Run until stopped, with a loop, a consumer group and a thread for each population."""
    stop = startup.start(serving)
    client = connect(redis)
    require_topics(kafka, [topic for config in configs for topic in _topics_of(config)])
    healths = Health.of_each([config.population for config in configs], startup.stuck_seconds(kafka))
    scorers = [Scorer(client, health, config) for health, config in zip(healths, configs, strict=True)]
    port = serve(healths, serving, _DEFAULT_PORT)
    loops = {}
    with ExitStack() as transports:
        for config, health, scorer in zip(configs, healths, scorers, strict=True):
            group = groups[config.population]
            transport = transports.enter_context(closing(_transport(config, kafka, consuming, group, health)))
            loops[config.population] = Loop(transport, scorer, health, consuming.batch_size)
            with logs.about(config.population):
                logs.info("worker_started", group=group, topics=config.topics.input_topics, metrics_port=port)
                scorer.tend()  # Loads and warms up the model before any partition is waiting on this process.
        startup.settle_heap()
        with ThreadPoolExecutor(len(loops)) as threads:
            running = threads.map(lambda population: _run(population, loops[population], stop), loops)
            startup.wait_for(stop)
            list(running)
    logs.info("worker_stopped")


def _run(population: str, loop: Loop, stop: threading.Event) -> None:
    try:
        with logs.about(population):
            loop.run(stop)
    finally:  # A loop that fails must not leave the process looking alive.
        stop.set()


def _topics_of(config: ScorerSettings) -> list[str]:
    topics = config.topics
    scores = [topics.scores_topic] if config.worker.emit_scores else []
    return [*topics.input_topics, topics.alerts_topic, topics.dead_letters_topic, *scores]


def _transport(
    config: ScorerSettings, kafka: settings.Kafka, consuming: settings.Consuming, group: str, health: Health
) -> KafkaTransport:
    topics, on_loss = config.topics.input_topics, LossCounter(health.metrics)
    if config.worker.exactly_once:
        return TransactionalTransport(kafka, consuming, group, topics, on_loss)
    return KafkaTransport(kafka, Sender(kafka), consuming, group, topics, on_loss)
