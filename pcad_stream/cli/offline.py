"""`pcad train` and `pcad rank`."""

from argparse import Namespace
from collections.abc import Iterable

from pcad_stream import settings
from pcad_stream.cli.inputs import inputs_of
from pcad_stream.cli.terminal import TERMINAL, activity, note, print_scores, summary
from pcad_stream.formats import model_file
from pcad_stream.formats.atomic import check_writable
from pcad_stream.formats.score_table import check_output, write_scores
from pcad_stream.method.curve import Curve
from pcad_stream.offline import rank as ranking
from pcad_stream.offline import train as training
from pcad_stream.program import configured
from pcad_stream.review.findings import Findings
from pcad_stream.review.page import write_page
from pcad_stream.scoring import overruled


def train(args: Namespace) -> None:
    check_writable(args.output)
    fitting = _fitting(args)
    model = training.train(inputs_of(args).of_one_band(), *fitting, TERMINAL)
    model_file.save(model, args.output)
    note(f"Wrote model {model.version} ({len(model.weights)} centroids, {model.n_stars:,} stars) to {args.output}")


def rank(args: Namespace) -> None:
    if args.output:
        check_output(args.output)
    if args.report:
        check_writable(args.report)
    inputs = inputs_of(args)
    rule = configured(args, settings.Alerting)
    findings = Findings(rule)
    curves: Iterable[Curve]
    if args.model:
        model = model_file.load(args.model)
        if cause := overruled(configured(args, settings.Preparing), model):
            note(f"pcad: {cause}")
        model_for = ranking.one_model(model, args.any_band)
        curves = inputs.curves()
    else:
        curves, model_for = ranking.train_each_band(inputs, *_fitting(args), TERMINAL)
    scores = ranking.rank(curves, model_for, rule, findings if args.report else None, TERMINAL)
    if args.output:
        with activity("Writing"):
            write_scores(scores, args.output)
    if args.report:
        write_page(args.report, inputs.title, findings, findings.candidates())
    if args.by == "local_score":
        print_scores([score for members in ranking.top_per_cluster(scores, args.top).values() for score in members])
    else:
        print_scores(ranking.top(scores, args.top, args.by))
    note(summary(scores) + "".join(f" Wrote {path}" for path in (args.output, args.report) if path))


def _fitting(args: Namespace) -> tuple[settings.Preparing, settings.Training]:
    return configured(args, settings.Preparing), configured(args, settings.Training)
