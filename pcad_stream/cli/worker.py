"""`pcad worker`."""

from argparse import Namespace

from pcad_stream import settings
from pcad_stream.program import configured
from pcad_stream.worker.scorer import ScorerSettings
from pcad_stream.worker.service import run_worker


def worker(args: Namespace) -> None:
    config = ScorerSettings(
        configured(args, settings.Population).population,
        configured(args, settings.Topics),
        configured(args, settings.Alerting),
        configured(args, settings.Worker),
        configured(args, settings.Reservoir),
        configured(args, settings.Preparing),
    )
    run_worker(
        config,
        configured(args, settings.Kafka),
        configured(args, settings.Consuming),
        configured(args, settings.Redis),
        configured(args, settings.Serving),
    )
