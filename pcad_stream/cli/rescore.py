"""`pcad rescore` scores a time range of the input topics again."""

from argparse import Namespace
from contextlib import closing

from pcad_stream import settings
from pcad_stream.cli.chosen_model import chosen_model
from pcad_stream.cli.terminal import activity, note, summary
from pcad_stream.errors import UserError
from pcad_stream.formats import records
from pcad_stream.formats.score_table import write_scores
from pcad_stream.formats.table_file import check_output
from pcad_stream.live_site import rescore as rescoring
from pcad_stream.scoring.marks import Marks
from pcad_stream.startup.command import configured
from pcad_stream.startup.populations import only_population
from pcad_stream.store.connection import connect
from pcad_stream.store.marks import MarkStore
from pcad_stream.store.registry import Registry
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.kafka.clients import require_topics
from pcad_stream.transport.kafka.reader import read_topics
from pcad_stream.transport.kafka.sender import Sender


def rescore(args: Namespace) -> None:
    check_output(args.output)
    population, topics, _ = only_population(args)
    kafka, rule, topic = configured(args, settings.Kafka), configured(args, settings.Alerting), args.alerts_to
    if topic in topics.input_topics:
        raise UserError("--alerts-to cannot be one of PCAD_INPUT_TOPICS")
    if topic:
        require_topics(kafka, [topic])
    model, marks = chosen_model(args, args.model), Marks()
    if model is None:
        client = connect(configured(args, settings.Redis))
        model, marks = Registry(client, population).load(), Marks(MarkStore(client, population).current())
    messages = read_topics(kafka, topics.input_topics, args.since, args.until)
    with activity("Scoring") as progress:
        counted = progress.counting(messages)
        scores, alerts, malformed = rescoring.rescore(model, counted, rule, population, bool(topic), marks)
    write_scores(scores, args.output, marks.of)
    note(f"{summary(scores)} Passed over {malformed:,} malformed messages. Wrote {args.output}")
    if topic:
        with closing(Sender(kafka)) as sender:
            sent = sender.send_all(Outgoing(topic, alert.id.encode(), records.encode(alert)) for alert in alerts)
        note(f"Sent {sent:,} alerts to {topic}")
