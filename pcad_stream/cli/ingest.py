"""`pcad ingest`."""

import re
from argparse import Namespace
from contextlib import closing

from pcad_stream import logs, settings
from pcad_stream.cli import daemon
from pcad_stream.cli.arguments import configured
from pcad_stream.cli.terminal import activity, note
from pcad_stream.errors import UserError, optional
from pcad_stream.formats.files.catalog import Catalog
from pcad_stream.formats.files.options import ReadOptions
from pcad_stream.formats.files.read import read_files
from pcad_stream.health import Health, serve
from pcad_stream.ingest.seed import seed
from pcad_stream.store.connection import connect
from pcad_stream.store.history import Histories
from pcad_stream.transport.kafka import KafkaTransport
from pcad_stream.transport.kafka_clients import require_topics
from pcad_stream.transport.kafka_sender import Sender
from pcad_stream.worker.loop import Loop

_DEFAULT_PORT = 9664


def ingest(args: Namespace) -> None:
    optional("fastavro", "pcad ingest")
    from pcad_stream.ingest.bridge import Bridge, curve_topics
    from pcad_stream.ingest.surveys import SURVEYS

    config = configured(args, settings.Ingest)
    if config.catalog is None:
        raise UserError("alerts carry no period: give a catalogue with --catalog or PCAD_CATALOG")
    client, catalog = connect(configured(args, settings.Redis)), Catalog(config.catalog, {}, config.match_radius)
    if args.seed_from:
        _seed(args.seed_from, Histories(client, config), catalog, list(curve_topics(config)))
        return
    stop = daemon.start(args)
    kafka, source = configured(args, settings.Kafka), configured(args, settings.SourceKafka)
    consuming, dead_letters = configured(args, settings.Consuming), configured(args, settings.Topics).dead_letters_topic
    require_topics(kafka, [*curve_topics(config).values(), dead_letters])
    health = Health(config.survey, max(daemon.stuck_seconds(kafka), daemon.stuck_seconds(source)))
    bridge = Bridge(client, health, catalog, config, dead_letters)
    port = serve(health, configured(args, settings.Serving), _DEFAULT_PORT)
    group, pattern = (
        consuming.group_id or f"pcad-ingest.{config.survey}",
        config.source_topics or SURVEYS[config.survey].topics,
    )
    with closing(KafkaTransport(source, Sender(kafka), consuming, group, re.compile(f"(?:{pattern})$"))) as transport:
        logs.info("ingest_started", group=group, topics=pattern, catalog_stars=len(catalog), metrics_port=port)
        Loop(transport, bridge, health, consuming.batch_size).run(stop)
    logs.info("ingest_stopped")


def _seed(inputs: list[str], histories: Histories, catalog: Catalog, bands: list[str]) -> None:
    readings = read_files(inputs, ReadOptions(), lambda problem: note(f"pcad: skipped {problem}"))
    with activity("Seeding") as progress:
        fates = seed(histories, catalog, bands, progress.counting(readings))
    outcome = "Curves: " + (", ".join(f"{count:,} {fate}" for fate, count in fates.most_common()) or "none")
    if not fates["seeded"]:
        raise UserError(f"nothing was seeded. {outcome}")
    note(outcome)
