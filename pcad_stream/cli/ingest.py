"""`pcad ingest` turns a survey's alerts into light curves, or seeds their histories from files."""

from argparse import Namespace

from pcad_stream import settings
from pcad_stream.batch.inputs import Inputs
from pcad_stream.cli.terminal import TERMINAL, activity, note
from pcad_stream.daemon import logs
from pcad_stream.errors import UserError, require_alert_readers
from pcad_stream.ingest.catalog_keeper import CatalogKeeper
from pcad_stream.readers.archives.options import ReadOptions
from pcad_stream.readers.catalogs.catalog import Catalog
from pcad_stream.startup.command import configured
from pcad_stream.store.connection import Client, connect
from pcad_stream.store.history import Histories


def ingest(args: Namespace) -> None:
    require_alert_readers("pcad ingest")
    from pcad_stream.ingest.service import IngestSettings, run_ingest

    config = configured(args, settings.Ingest)
    if config.catalog is None and args.seed_from:
        raise UserError("only a catalogue's stars can be seeded: give one with --catalog or PCAD_CATALOG")
    if config.catalog is None and not config.discover:
        raise UserError("alerts carry no period: give a catalogue with --catalog or PCAD_CATALOG, or set PCAD_DISCOVER")
    client = connect(configured(args, settings.Redis))
    if args.seed_from:
        _seed(args.seed_from, args.archive, client, CatalogKeeper(config.catalog, config.match_radius).catalog, config)
        return
    logs.configure(configured(args, settings.Serving).log_level)  # Reading a catalogue may warn.
    service = IngestSettings(
        config,
        configured(args, settings.Kafka),
        configured(args, settings.SourceKafka),
        configured(args, settings.Consuming),
        configured(args, settings.Topics).dead_letters_topic,
        configured(args, settings.Serving),
    )
    run_ingest(client, CatalogKeeper(config.catalog, config.match_radius), service)


def _seed(inputs: list[str], archive: str | None, client: Client, catalog: Catalog, config: settings.Ingest) -> None:
    from pcad_stream.feeds.recognise import chosen_layout
    from pcad_stream.ingest.bridge import curve_topics
    from pcad_stream.ingest.naming import Names
    from pcad_stream.live_site.seed import seed

    survey = chosen_layout(config).survey
    histories = Histories(client, survey.name, config)
    names = Names(client, survey.name, catalog, config, curve_topics(config))
    readings = Inputs(inputs, ReadOptions(archive=archive, as_parts=True), True, TERMINAL).readings()
    with activity("Seeding") as progress:
        fates = seed(histories, catalog, names, survey, curve_topics(config), progress.counting(readings))
    outcome = "Curves: " + (", ".join(f"{count:,} {fate}" for fate, count in fates.most_common()) or "none")
    if not fates["seeded"]:
        raise UserError(f"nothing was seeded. {outcome}")
    note(outcome)
