"""`pcad notify` sends the best alerts to chat or mail."""

from argparse import Namespace

from pcad_stream import settings
from pcad_stream.daemon import logs
from pcad_stream.errors import optional
from pcad_stream.readers.catalogs.labels import Labels
from pcad_stream.startup.command import configured


def notify(args: Namespace) -> None:
    for package in ("apprise", "matplotlib"):
        optional(package, "pcad notify")
    from pcad_stream.notify.service import NotifySettings, run_notifier

    config = NotifySettings(
        configured(args, settings.Notify),
        configured(args, settings.Kafka),
        configured(args, settings.Redis),
        configured(args, settings.Consuming),
        configured(args, settings.Topics).alerts_topic,
        configured(args, settings.Serving),
    )
    logs.configure(configured(args, settings.Serving).log_level)  # Reading a catalogue may warn.
    run_notifier(config, Labels(configured(args, settings.Known)))
