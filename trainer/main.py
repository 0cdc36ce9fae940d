"""`pcad-trainer`."""

from argparse import Namespace

from pcad_stream import settings
from pcad_stream.daemon import logs, startup
from pcad_stream.program import Parser, configured, run_command

_DEFAULT_PORT = 9564
_STUCK_SECONDS = 1800


def main() -> None:
    parser = build_parser()
    args = parser.parse_args()
    if args.force and not args.once:
        parser.error("--force needs --once")
    run_command("pcad-trainer", lambda: _run(args))


def build_parser() -> Parser:
    parser = Parser(prog="pcad-trainer", description="Train on the reservoir in Redis and publish the model.")
    parser.add_argument("--once", action="store_true", help="Train now and exit, instead of on a schedule.")
    text = "With --once: publish even a model that knows far less than the current one."
    parser.add_argument("--force", action="store_true", help=text)
    parser.add_settings(settings.Redis, settings.Population, settings.Trainer, settings.Training)
    parser.add_settings(settings.Preparing, settings.Reservoir, settings.Serving)
    return parser


def _run(args: Namespace) -> None:
    from pcad_stream.daemon.health import Health, serve
    from pcad_stream.daemon.redis_guard import RedisGuard
    from pcad_stream.store.connection import connect
    from trainer.job import Job, JobSettings
    from trainer.schedule import run_on_schedule

    population, serving = configured(args, settings.Population).population, configured(args, settings.Serving)
    health = Health(population, _STUCK_SECONDS)
    config = JobSettings(
        population,
        configured(args, settings.Trainer),
        configured(args, settings.Training),
        configured(args, settings.Preparing),
        configured(args, settings.Reservoir),
        args.force,
    )
    client = connect(configured(args, settings.Redis))
    job, redis = Job(client, health, config), RedisGuard(client, population, health)
    if args.once:
        logs.configure(serving.log_level)
        redis.tend()
        job.run()
        return
    stop = startup.start(serving)
    logs.info("trainer_started", metrics_port=serve(health, serving, _DEFAULT_PORT))
    run_on_schedule(job, health, redis, stop)
    logs.info("trainer_stopped")
