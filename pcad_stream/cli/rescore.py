"""`pcad rescore`. It joins no group and writes to no topic, so the live system does not notice."""

from argparse import Namespace

from pcad_stream import settings
from pcad_stream.cli.arguments import configured
from pcad_stream.cli.offline import summary
from pcad_stream.cli.terminal import activity, note
from pcad_stream.formats import curve_message, model_file
from pcad_stream.formats.records import Score
from pcad_stream.formats.score_table import check_output, strangest_first, write_scores
from pcad_stream.scoring import batches, judge
from pcad_stream.store.connection import connect
from pcad_stream.store.registry import Registry
from pcad_stream.transport.base import rough_points
from pcad_stream.transport.kafka_reader import read_topics
from pcad_stream.worker.dead_letters import decode_all


def rescore(args: Namespace) -> None:
    check_output(args.output)
    population, topics = configured(args, settings.Population).population, configured(args, settings.Topics)
    if args.model:
        model = model_file.load(args.model)
    else:
        model = Registry(connect(configured(args, settings.Redis)), population).load()
    messages = read_topics(configured(args, settings.Kafka), topics.input_topics, args.since, args.until)
    scores: list[Score] = []
    malformed = 0
    with activity("Scoring") as progress:
        for batch in batches(progress.counting(messages), rough_points):
            curves, _, letters = decode_all(batch, curve_message.decode)
            scores += judge(model, curves).records()
            malformed += len(letters)
    write_scores(strangest_first(scores), args.output)
    note(f"{summary(scores)} Passed over {malformed:,} malformed messages. Wrote {args.output}")
