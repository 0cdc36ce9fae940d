"""`pcad rescore`."""

from argparse import Namespace

from pcad_stream import settings
from pcad_stream.cli.terminal import activity, note, summary
from pcad_stream.formats import model_file
from pcad_stream.formats.score_table import check_output, write_scores
from pcad_stream.offline import rescore as rescoring
from pcad_stream.program import configured
from pcad_stream.store.connection import connect
from pcad_stream.store.registry import Registry
from pcad_stream.transport.kafka.reader import read_topics


def rescore(args: Namespace) -> None:
    check_output(args.output)
    population, topics = configured(args, settings.Population).population, configured(args, settings.Topics)
    if args.model:
        model = model_file.load(args.model)
    else:
        model = Registry(connect(configured(args, settings.Redis)), population).load()
    messages = read_topics(configured(args, settings.Kafka), topics.input_topics, args.since, args.until)
    with activity("Scoring") as progress:
        scores, malformed = rescoring.rescore(model, progress.counting(messages), configured(args, settings.Alerting))
    write_scores(scores, args.output)
    note(f"{summary(scores)} Passed over {malformed:,} malformed messages. Wrote {args.output}")
