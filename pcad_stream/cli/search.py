"""`pcad search`. Its two forms are imported apart, since the daemon does without the readers of files."""

from argparse import Namespace

from pcad_stream import settings
from pcad_stream.cli.arguments import period_range_of
from pcad_stream.errors import UserError, require_alert_readers
from pcad_stream.startup.command import configured
from pcad_stream.startup.populations import names_by_band
from pcad_stream.store.connection import connect


def search(args: Namespace) -> None:
    if args.inputs:
        from pcad_stream.cli.search_files import search_files

        search_files(args)
        return
    if args.output or args.scheduler is not None:
        raise UserError("-o and --scheduler need an INPUT to search; for a live site, see `pcad periods export`")
    require_alert_readers("pcad search with no INPUT")
    from pcad_stream.discovery.searcher import SearcherSettings
    from pcad_stream.discovery.service import run_searcher

    config = SearcherSettings(
        configured(args, settings.Following),
        names_by_band(args),
        configured(args, settings.Topics).dead_letters_topic,
        period_range_of(args),
    )
    kafka, consuming = configured(args, settings.Kafka), configured(args, settings.Consuming)
    run_searcher(
        connect(configured(args, settings.Redis)), config, kafka, consuming, configured(args, settings.Serving)
    )
