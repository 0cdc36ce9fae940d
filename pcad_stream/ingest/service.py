"""An ingest process, from start-up to its last commit."""

import re
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from pcad_stream import settings
from pcad_stream.daemon import logs, startup
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.loop import Loop
from pcad_stream.daemon.losses import LossCounter
from pcad_stream.daemon.probes import serve
from pcad_stream.feeds.recognise import chosen_layout
from pcad_stream.ingest.bridge import Bridge, curve_topics
from pcad_stream.ingest.catalog_keeper import CatalogKeeper
from pcad_stream.ingest.subscription import default_group, topic_pattern
from pcad_stream.ingest.transfers import SCHEMA_SUFFIX, TransferSchemas
from pcad_stream.ingest.warm import warm_up
from pcad_stream.store.connection import Client
from pcad_stream.store.history import GATHERED, Histories
from pcad_stream.store.spread import is_cluster
from pcad_stream.transport.kafka.clients import require_topics
from pcad_stream.transport.kafka.group import KafkaTransport
from pcad_stream.transport.kafka.large_messages import expect_large_messages
from pcad_stream.transport.kafka.sender import Sender

_DEFAULT_PORT = 9664
_FETCH_BYTES = 8 * 2**20  # This holds about a hundred ZTF alerts. More is cheaper, but times out on a slow link.


@dataclass(frozen=True)
class IngestSettings:
    ingest: settings.Ingest
    kafka: settings.Kafka
    source: settings.SourceKafka
    consuming: settings.Consuming
    dead_letters_topic: str
    serving: settings.Serving


def run_ingest(client: Client, keeper: CatalogKeeper, config: IngestSettings) -> None:
    stop = startup.start(config.serving)
    survey, pattern = chosen_layout(config.ingest).survey.name, topic_pattern(config.ingest)
    outputs = [*curve_topics(config.ingest).values(), *config.ingest.topics_of_searches, config.dead_letters_topic]
    require_topics(config.kafka, outputs)
    health = Health(survey, max(startup.stuck_seconds(config.kafka), startup.stuck_seconds(config.source)))
    bridge = Bridge(client, health, keeper, config.ingest, config.dead_letters_topic, TransferSchemas(config.source))
    port = serve([health], config.serving, _DEFAULT_PORT)
    bridge.names.take_up_older_releases()
    if is_cluster(client) and Histories(client, survey, config.ingest).layout() == GATHERED:
        logs.warning(
            "histories_on_one_shard", hint="once no ingest of an earlier release runs: `pcad histories spread`"
        )
    warm_up()
    expect_large_messages()
    group = config.consuming.group_id or default_group(client, config.ingest, config.source.username)
    topics = re.compile(f"(?:{pattern})(?<!{SCHEMA_SUFFIX})$" if config.ingest.feed == "fink" else f"(?:{pattern})$")
    sender, on_loss = Sender(config.kafka), LossCounter(health.metrics)
    transport = KafkaTransport(
        config.source, sender, config.consuming, group, topics, on_loss, _on_unserved, _FETCH_BYTES
    )
    with closing(transport):
        facts: dict[str, Any] = {"feed": config.ingest.feed, "survey": survey, "catalog_stars": len(keeper.catalog)}
        logs.info("ingest_started", group=group, topics=pattern, metrics_port=port, **facts)
        startup.settle_heap()
        Loop(transport, bridge, health, config.consuming.batch_size).run(stop)
    logs.info("ingest_stopped")


def _on_unserved(topic: str, cause: str) -> None:
    logs.warning("topic_shelved", topic=topic, cause=cause, hint="it has probably expired, and is tried again later")
