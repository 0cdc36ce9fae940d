"""`pcad-trainer` trains a site's models, once or on a schedule."""

from argparse import Namespace
from typing import TYPE_CHECKING

from pcad_stream import settings
from pcad_stream.daemon import logs, startup
from pcad_stream.errors import UserError
from pcad_stream.startup.command import Parser, configured, run_command
from pcad_stream.startup.populations import populations

if TYPE_CHECKING:
    from pcad_stream.method.current import TypeOf

_DEFAULT_PORT = 9564
_STUCK_SECONDS = 1800


def main() -> None:
    parser = build_parser()
    args = parser.parse_args()
    if args.force and not args.once:
        parser.error("--force needs --once")
    run_command("pcad-trainer", lambda: _run(args))


def build_parser() -> Parser:
    text = "Train models on the reservoir, the workers' sample of recent stars in Redis, and publish them there."
    parser = Parser(prog="pcad-trainer", description=text)
    parser.add_argument("--once", action="store_true", help="Train now and exit, instead of on a schedule.")
    text = "With --once: publish the model even if it has far fewer stars, or kinds of star, than the current one."
    parser.add_argument("--force", action="store_true", help=text)
    parser.add_settings(settings.Redis, settings.Population, settings.Bands, settings.Trainer)
    parser.add_settings(settings.Training, settings.Preparing, settings.Reservoir, settings.Serving)
    parser.add_settings(settings.Alerting, settings.Known)
    return parser


def _run(args: Namespace) -> None:
    from pcad_stream.daemon.health import Health
    from pcad_stream.daemon.probes import serve
    from pcad_stream.store.connection import connect
    from trainer.job import JobSettings, TrainingJob
    from trainer.schedule import run_on_schedule, run_once

    serving = configured(args, settings.Serving)
    healths = Health.of_each([population.name for population in populations(args)], _STUCK_SECONDS)
    shared = (
        configured(args, settings.Trainer),
        configured(args, settings.Training),
        configured(args, settings.Preparing),
        configured(args, settings.Reservoir),
    )
    client = connect(configured(args, settings.Redis))
    logs.configure(serving.log_level)
    options = args.force, configured(args, settings.Alerting), _type_of(args)
    jobs = [TrainingJob(client, health, JobSettings(health.population, *shared, *options)) for health in healths]
    if args.once:
        run_once(jobs)
        return
    stop = startup.start(serving)
    logs.info("trainer_started", metrics_port=serve(healths, serving, _DEFAULT_PORT))
    run_on_schedule(jobs, stop)
    logs.info("trainer_stopped")


def _type_of(args: Namespace) -> "TypeOf | None":
    """Return the lookup of catalogued types, or None.

    A site may set PCAD_KNOWN everywhere, but mount its file only in places.
    """
    from pcad_stream.readers.catalogs.labels import Labels

    try:
        known = configured(args, settings.Known)
        return Labels(known).type_of if known.known else None
    except UserError as fault:
        logs.warning("no_classes", cause=str(fault))
        return None
