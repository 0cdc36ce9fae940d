"""`pcad`: every command's arguments. The work is in the module that each names."""

import importlib
from argparse import BooleanOptionalAction
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pcad_stream import settings
from pcad_stream.cli.arguments import COLUMN_ROLES, amount, date_or_time, moment, page, port, positive
from pcad_stream.method.periods.schedule import PERIOD_RANGE
from pcad_stream.scoring.orders import ORDERS
from pcad_stream.startup.command import Parser, run_command

_FITTING = (settings.Preparing, settings.Training)
_POPULATIONS = (settings.Population, settings.Bands)
_STORE = (settings.Redis, *_POPULATIONS)
_KAFKA = (settings.Kafka, settings.Topics)


def main() -> None:
    args = build_parser().parse_args()
    module, function = args.target.split(":")
    run_command("pcad", lambda: getattr(importlib.import_module(f"pcad_stream.cli.{module}"), function)(args))


def build_parser() -> Parser:
    parser = Parser(prog="pcad", description="Find anomalous periodic variable stars. Start with `pcad demo`.")
    parser.add_argument("--version", action="version", version=f"pcad-stream {version('pcad-stream')}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    _add_local_commands(commands)
    _add_stream_commands(commands)
    _add_mark_commands(_family(commands, "marks", "List, import and export the marks kept in Redis."))
    _add_period_commands(_family(commands, "periods", "List and export the periods that this site has discovered."))
    _add_history_commands(_family(commands, "histories", "Move ingest's histories between the shards of Redis."))
    _add_model_commands(_family(commands, "model", "List, export, import and roll back published models."))
    return parser


def _command(commands: Any, name: str, target: str, summary: str, *groups: type[settings.Group]) -> Parser:
    parser: Parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(target=target)
    parser.add_settings(*groups)
    return parser


def _family(commands: Any, name: str, summary: str) -> Any:
    return commands.add_parser(name, help=summary, description=summary).add_subparsers(metavar="ACTION", required=True)


def _add_inputs(parser: Parser, bands_matter: bool = True, nargs: str = "+") -> None:
    _add_files(parser, bands_matter, nargs)
    periods = parser.add_argument_group(
        "Periods, in days (the first that applies: --period, --catalog, the data, a search)"
    )
    periods.add_argument("--period", type=amount, metavar="DAYS", help="The period of every curve.")
    periods.add_argument("--catalog", type=Path, metavar="FILE", help="A table of periods, matched by id or position.")
    periods.add_argument("--catalog-id-column", metavar="NAME")
    periods.add_argument("--catalog-period-column", metavar="NAME")
    periods.add_argument("--match-radius", type=amount, default=2.0, metavar="ARCSEC", help="To match positions. [2]")
    periods.add_argument("--find-period", action="store_true", help="Search for the periods that are missing.")
    _add_period_range(periods)


def _add_files(parser: Parser, bands_matter: bool, nargs: str) -> None:
    text = "Light curves: files, folders, globs, zip or tar files, or HATS catalogues or their URLs."
    parser.add_argument("inputs", nargs=nargs, metavar="INPUT", help=text)
    reading = parser.add_argument_group("Reading (columns are guessed; to choose one, give its name or number from 1)")
    _add_archive(reading)
    for role in COLUMN_ROLES:
        reading.add_argument(f"--{role}-column", metavar="NAME")
    reading.add_argument("--keep-flagged", action="store_true", help="Keep points that a quality flag would drop.")
    reading.add_argument("--band", help="Use only the curves of this band.")
    if bands_matter:
        reading.add_argument("--any-band", action="store_true", help="Let one model serve curves of every band.")


def _add_period_range(parser: Any) -> None:
    for flag, end, days in zip(("--min-period", "--max-period"), ("Shortest", "Longest"), PERIOD_RANGE, strict=True):
        parser.add_argument(flag, type=amount, default=days, metavar="DAYS", help=f"{end} searched. [{days:g}]")


def _add_archive(parser: Any) -> None:
    text = "The archive that the tables came from, or `general` to guess the columns. An unknown name lists the names."
    parser.add_argument("--archive", metavar="NAME", help=text)


def _add_report(parser: Parser) -> None:
    text = "Write a web page that shows the strangest stars, and works offline. [report.html]"
    parser.add_argument("--report", type=page, nargs="?", const=Path("report.html"), metavar="PAGE", help=text)


def _add_model(parser: Parser, text: str = "A model file. Without one, a model is trained on the input.") -> None:
    either = parser.add_mutually_exclusive_group()
    either.add_argument("--model", type=Path, help=text)
    _add_reference(either)


def _add_reference(parser: Any) -> None:
    text = "Use the model that ships with pcad. It needs no training, names classes, and takes any survey's bands."
    parser.add_argument("--reference", action="store_true", help=text)


def _add_scheduler(parser: Parser) -> None:
    text = "Run on the Dask cluster at, say, tcp://host:8786. There, repeating an interrupted command resumes it."
    parser.add_argument("--scheduler", metavar="ADDRESS", help=text)


def _add_discover(parser: Parser) -> None:
    text = "Start from ZTF's kind of alerts, with no periods, among quasars and constant stars. [PCAD_DISCOVER=false]"
    parser.add_argument("--discover", dest="PCAD_DISCOVER", action=BooleanOptionalAction, help=text)


def _add_top(parser: Parser) -> None:
    parser.add_argument("--top", type=positive, default=15, metavar="M", help="How many stars to print. [15]")


def _add_local_commands(commands: Any) -> None:
    pipeline = (settings.Alerting, *_FITTING)
    demo = _command(commands, "demo", "run:demo", "Run the whole pipeline on a simulated survey.", *pipeline)
    _add_discover(demo)
    run = _command(commands, "run", "run:run", "Run the whole pipeline on your files, with no servers.", *pipeline)
    _add_inputs(run)
    for parser in (demo, run):
        text = "Folder for the results. [pcad-output]"
        parser.add_argument("-o", "--output", type=Path, default=Path("pcad-output"), metavar="DIR", help=text)
        _add_top(parser)

    train = _command(commands, "train", "offline:train", "Train a model on files.", *_FITTING, settings.Known)
    _add_inputs(train)
    train.add_argument("-o", "--output", type=Path, required=True, metavar="MODEL", help="The model file to write.")
    _add_scheduler(train)

    rank = _command(commands, "rank", "offline:rank", "Score files and list the stars, strangest first.", *pipeline)
    _add_inputs(rank)
    rank.add_settings(settings.Known)
    _add_model(rank)
    text = "A marks file, as from `pcad review`. Stars like those marked interesting come first. Kept periods are used."
    rank.add_argument("--marks", type=Path, metavar="FILE", help=text)
    text = "Write every star to this .csv, .parquet, .ecsv or .jsonl file. On a cluster, OUT.parquet is a folder."
    rank.add_argument("-o", "--output", type=Path, metavar="OUT", help=text)
    _add_scheduler(rank)
    _add_report(rank)
    _add_top(rank)
    rank.add_argument(
        "--by",
        choices=ORDERS,
        default="p_value",
        help="The score that chooses the printed stars; local_score prints the top M of each cluster. [p_value]",
    )

    similar = _command(commands, "similar", "offline:similar", "List the stars most like a given star.", *pipeline)
    similar.add_argument("id", metavar="ID", help="The star, which must be in the input.")
    _add_inputs(similar)
    similar.add_settings(settings.Known)
    _add_model(similar)
    _add_top(similar)

    explain = _command(commands, "explain", "explain:explain", "Measure one star, and draw it.", settings.Known)
    explain.add_argument("id", metavar="ID", help="The star, which must be in the input.")
    _add_inputs(explain)
    _add_model(
        explain, "A model file. It adds the p-value, class and family, and the input's stars most like this one."
    )
    text = "A marks file. If it keeps a period for the star, the star is measured at that."
    explain.add_argument("--marks", type=Path, metavar="FILE", help=text)
    explain.add_argument("--next", type=positive, metavar="N", help="Foretell this many maxima or eclipses.")
    text = "Foretell those after this date (UTC), or after this time on the input's own scale. By default, after now."
    explain.add_argument("--after", type=date_or_time, metavar="DATE", help=text)
    explain.add_argument("--json", action="store_true", help="Print one JSON object.")
    explain.add_argument("--figure", type=Path, metavar="FILE", help="Write a figure to this .png, .pdf or .svg file.")
    text = "Write the sheet and the phase plot of a submission to VSX into this folder. [.]"
    explain.add_argument("--vsx", type=Path, nargs="?", const=Path(), metavar="DIR", help=text)

    summary = "Send a star to a TOM or to SkyPortal. With no INPUT, it is sent as it last alerted."
    send = _command(commands, "send", "send:send", summary, settings.FollowUp)
    send.add_argument("id", metavar="ID", help="The star.")
    _add_inputs(send, nargs="*")
    send.add_argument("--to", choices=("tom", "skyportal"), required=True, help="Where to send it.")
    _add_model(send, "A model file. It may correct the period, and says what is odd for the star's kind.")
    send.add_argument("--marks", type=Path, metavar="FILE", help="A marks file, for the star's note and kept period.")
    send.add_settings(*_KAFKA, *_STORE)

    summary = "Find the periodic stars among any objects. With no INPUT, it searches those that ingest asks for."
    search = _command(commands, "search", "search:search", summary)
    _add_files(search, bands_matter=False, nargs="*")
    _add_period_range(search)
    text = "Write a row for every object to this .csv, .parquet, .ecsv or .jsonl file, which --catalog reads."
    search.add_argument("-o", "--output", type=Path, metavar="OUT", help=text)
    _add_scheduler(search)
    _add_top(search)
    search.add_settings(settings.Following, *_KAFKA, settings.Redis, settings.Population)
    search.add_settings(settings.Consuming, settings.Serving)

    summary = "Mark stars as interesting, known or bogus in a browser. With no INPUT, it shows the live alerts."
    review = _command(commands, "review", "review:review", summary, settings.Known, *pipeline)
    _add_inputs(review, nargs="*")
    _add_model(review)
    review.add_argument("--marks", type=Path, metavar="FILE", help="With INPUT, where marks are saved. [marks.csv]")
    review.add_argument("--port", type=port, help="Port on 127.0.0.1; 0 is any. By default the first free from 8650.")
    review.add_argument("--since", type=moment, metavar="TIME", help="The oldest live alert to show, such as 12h.")
    review.add_settings(*_KAFKA, *_STORE, settings.Reservoir, settings.FollowUp)

    inspect = _command(
        commands, "inspect", "inspect:inspect", "Show what is read from files, one line a curve.", settings.Joint
    )
    _add_inputs(inspect, bands_matter=False)
    inspect.add_argument("--json", action="store_true", help="Print JSON Lines.")


def _add_stream_commands(commands: Any) -> None:
    scoring = (
        settings.Alerting,
        settings.Worker,
        settings.Known,
        settings.Consuming,
        settings.Reservoir,
        settings.Preparing,
    )
    summary = "Score curves from Kafka and emit alerts."
    _command(commands, "worker", "worker:worker", summary, *_KAFKA, *_STORE, *scoring, settings.Serving)

    groups: tuple[type[settings.Group], ...]
    groups = (settings.Ingest, settings.SourceKafka, *_KAFKA, settings.Redis, settings.Consuming, settings.Serving)
    ingest = _command(commands, "ingest", "ingest:ingest", "Turn ZTF's or Rubin's alerts into curves.", *groups)
    text = "Read no alerts: add the points in these archive files to each star's stored points, and exit."
    ingest.add_argument("--seed-from", nargs="+", metavar="INPUT", help=text)
    _add_archive(ingest)

    publish = _command(
        commands, "publish", "publish:publish", "Send files to Kafka as curves.", *_KAFKA, settings.Joint
    )
    publish.add_settings(*_POPULATIONS)
    _add_inputs(publish)
    text = "packed is MessagePack with binary arrays: the smallest and fastest. [json]"
    publish.add_argument("--encoding", choices=("json", "msgpack", "packed"), default="json", help=text)

    feed = _command(commands, "simulate", "publish:feed", "Send a simulated survey to Kafka.", *_KAFKA, settings.Joint)
    _add_discover(feed)
    feed.add_argument("--rate", type=positive, default=100, metavar="N", help="Curves or alerts a second. [100]")
    feed.add_argument("--count", type=positive, metavar="N", help="Stop after this many.")

    alerts = _command(commands, "alerts", "alerts:alerts", "Print the alerts so far, and follow new ones.", *_KAFKA)
    alerts.add_settings(settings.Known)
    alerts.add_settings(*_STORE, settings.Alerting, settings.Reservoir)  # But for the bands, only --report reads them.
    _add_time_range(alerts)
    _add_report(alerts)
    alerts.add_argument("--json", action="store_true", help="Print whole alerts as JSON Lines.")
    alerts.add_argument("--no-follow", action="store_true", help="Stop at the end of the topic.")
    alerts.add_argument("--limit", type=positive, metavar="N", help="Stop after this many alerts.")

    summary = "Send the best few alerts to chat or mail."
    groups = (settings.Notify, *_KAFKA, settings.Redis, settings.Consuming, settings.Known, settings.Serving)
    _command(commands, "notify", "notify:notify", summary, *groups)

    summary = "Score a time range of the input topics again, into a file."
    rescore = _command(commands, "rescore", "rescore:rescore", summary, *_KAFKA, *_STORE, settings.Alerting)
    _add_time_range(rescore)
    _add_model(rescore, "A model file. By default the current model in Redis.")
    rescore.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help="The table to write.")
    rescore.add_argument("--alerts-to", metavar="TOPIC", help="Also send an alert for each strange star to this topic.")

    letters = _family(commands, "dead-letters", "List and re-send messages that were malformed or held back.")
    listing = _command(letters, "list", "dead_letters:list_letters", "Print the dead letters.", *_KAFKA)
    listing.add_argument("--json", action="store_true", help="Print whole letters as JSON Lines.")
    resend = _command(letters, "resend", "dead_letters:resend", "Put dead letters back on the input topics.", *_KAFKA)
    resend.add_settings(*_POPULATIONS, settings.Discovering)
    for parser in (listing, resend):
        _add_time_range(parser)
        causes = ("unreadable", "invalid", "too_large", "newer_version", "held_back")
        parser.add_argument("--cause", choices=causes, help="Only the dead letters with this cause.")

    topics = _family(commands, "topics", "Create the Kafka topics.")
    create = _command(topics, "create", "topics:create", "Create the topics that are missing.", *_KAFKA)
    create.add_settings(*_POPULATIONS, settings.Discovering)
    text = "Partitions of each topic, which is also the most workers that can share the load. [6]"
    create.add_argument("--partitions", type=positive, default=6, metavar="N", help=text)
    create.add_argument("--replication-factor", type=positive, metavar="N", help="By default 1 per broker, up to 3.")
    text = "How long Kafka keeps a message: also the longest outage that loses nothing. [14]"
    create.add_argument("--retention-days", type=amount, default=14, metavar="DAYS", help=text)


def _add_time_range(parser: Parser) -> None:
    parser.add_argument(
        "--since", type=moment, metavar="TIME", help="A time, as 2026-03-01T18:00 (UTC), or an age: 12h."
    )
    parser.add_argument("--until", type=moment, metavar="TIME", help="The end of the range, in the same form.")


def _add_mark_commands(actions: Any) -> None:
    listing = _command(actions, "list", "marks:list_marks", "List the marks, oldest first.", *_STORE)
    listing.add_argument("--json", action="store_true", help="Print JSON Lines.")
    install = _command(actions, "import", "marks:install", "Add a file's marks to those in Redis.", *_STORE)
    install.add_argument("file", type=Path, metavar="FILE", help="A table with id and mark, and perhaps band and note.")
    install.add_settings(*_KAFKA, settings.Reservoir)  # Where the stars are looked for.
    export = _command(actions, "export", "marks:export", "Write the marks as CSV.", *_STORE)
    export.add_argument("-o", "--output", type=Path, metavar="FILE", help="The CSV file. By default it is printed.")


def _add_period_commands(actions: Any) -> None:
    listing = _command(actions, "list", "periods:list_periods", "List the confirmed periods, newest last.", *_STORE)
    listing.add_argument("--json", action="store_true", help="Print JSON Lines.")
    export = _command(actions, "export", "periods:export", "Write them as a catalogue that --catalog reads.", *_STORE)
    text = "A .csv, .parquet, .ecsv or .jsonl file. By default CSV is printed."
    export.add_argument("-o", "--output", type=Path, metavar="FILE", help=text)


def _add_history_commands(actions: Any) -> None:
    groups = settings.Redis, settings.Following
    text = "Spread them over the shards of a cluster. Ingest and search may go on running."
    _command(actions, "spread", "histories:spread", text, *groups)
    text = "Put them and the stars' places where release 0.3.0 reads them. Stop ingest and search first."
    _command(actions, "gather", "histories:gather", text, *groups)


def _add_model_commands(actions: Any) -> None:
    listing = _command(actions, "list", "model:list_models", "List the kept models, newest first.", *_STORE)
    show = _command(actions, "show", "model:show", "Describe a model.", *_STORE)
    for parser in (listing, show):
        parser.add_argument("--json", action="store_true", help="Print JSON Lines.")
    export = _command(actions, "export", "model:export", "Write a model to a file.", *_STORE)
    export.add_argument("-o", "--output", type=Path, required=True, metavar="MODEL", help="The file to write.")
    for parser in (show, export):
        parser.add_argument("version", nargs="?", metavar="VERSION", help="By default the current one.")
    install = _command(actions, "import", "model:install", "Make a model file the current model.", *_STORE)
    either = install.add_mutually_exclusive_group(required=True)
    either.add_argument("file", type=Path, nargs="?", metavar="MODEL", help="From `pcad train` or `pcad model export`.")
    _add_reference(either)
    install.add_argument("--hold", action="store_true", help="Keep it current until `pcad model release`.")
    summary = "Go back to an earlier model, and keep the trainer from replacing it until `pcad model release`."
    rollback = _command(actions, "rollback", "model:rollback", summary, *_STORE)
    rollback.add_argument("version", nargs="?", metavar="VERSION", help="By default the one before the current.")
    _command(actions, "release", "model:release", "Let the trainer publish again after a rollback or --hold.", *_STORE)
