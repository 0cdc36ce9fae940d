"""A search process, from start-up to its last commit."""

from contextlib import closing

from pcad_stream import settings
from pcad_stream.daemon import logs, startup
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.loop import Loop
from pcad_stream.daemon.losses import LossCounter
from pcad_stream.daemon.probes import serve
from pcad_stream.discovery.searcher import NAME, Searcher, SearcherSettings
from pcad_stream.ingest import warm
from pcad_stream.method.periods import search
from pcad_stream.store.connection import Client
from pcad_stream.transport.kafka.clients import require_topics
from pcad_stream.transport.kafka.group import KafkaTransport
from pcad_stream.transport.kafka.sender import Sender

_DEFAULT_PORT = 9864
_MOST_AT_ONCE = 100  # A search may take a tenth of a second, and a long batch would look like a stuck loop.


def run_searcher(
    client: Client,
    config: SearcherSettings,
    kafka: settings.Kafka,
    consuming: settings.Consuming,
    serving: settings.Serving,
) -> None:
    stop, following = startup.start(serving), config.following
    # With no bands named, the curves' topics cannot be checked here: they depend on the survey that a request names.
    outputs = {following.topic_of(band) for band in ([""] if following.joint else following.bands or ())}
    require_topics(kafka, [following.searches_topic, *outputs, config.dead_letters_topic])
    health = Health(NAME, startup.stuck_seconds(kafka))
    searcher = Searcher(client, health, config)
    port = serve([health], serving, _DEFAULT_PORT)
    search.warm_up()
    warm.warm_up()
    group, topics = consuming.group_id or "pcad-search", [following.searches_topic]
    with closing(
        KafkaTransport(kafka, Sender(kafka), consuming, group, topics, LossCounter(health.metrics))
    ) as transport:
        logs.info("search_started", group=group, topics=topics, metrics_port=port)
        startup.settle_heap()
        Loop(transport, searcher, health, min(consuming.batch_size, _MOST_AT_ONCE)).run(stop)
    logs.info("search_stopped")
