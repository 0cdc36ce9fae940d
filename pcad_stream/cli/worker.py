"""`pcad worker` scores the curves of a live stream."""

from argparse import Namespace

from pcad_stream import settings
from pcad_stream.daemon import logs
from pcad_stream.readers.catalogs.labels import Labels
from pcad_stream.startup.command import configured
from pcad_stream.startup.populations import populations
from pcad_stream.worker.scorer import ScorerSettings
from pcad_stream.worker.service import run_worker


def worker(args: Namespace) -> None:
    logs.configure(configured(args, settings.Serving).log_level)  # Reading a catalogue may warn.
    served, consuming = populations(args), configured(args, settings.Consuming)
    shared = (
        configured(args, settings.Alerting),
        configured(args, settings.Worker),
        configured(args, settings.Reservoir),
        configured(args, settings.Preparing),
        Labels(configured(args, settings.Known)),
    )
    run_worker(
        [ScorerSettings(population.name, population.topics, *shared) for population in served],
        {population.name: population.group(consuming) for population in served},
        configured(args, settings.Kafka),
        consuming,
        configured(args, settings.Redis),
        configured(args, settings.Serving),
    )
