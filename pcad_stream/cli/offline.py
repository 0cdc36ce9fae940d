"""`pcad train`, `pcad rank` and `pcad similar`."""

from argparse import Namespace
from collections.abc import Iterable, Sequence

from pcad_stream import settings
from pcad_stream.archives.labels import Labels
from pcad_stream.cli.inputs import inputs_of
from pcad_stream.cli.terminal import TERMINAL, activity, note, print_scores, summary
from pcad_stream.formats import model_file
from pcad_stream.formats.atomic import check_writable
from pcad_stream.formats.records import Score
from pcad_stream.formats.score_table import check_output, most_interesting_first, write_scores
from pcad_stream.marks import Marks
from pcad_stream.method.curve import Curve
from pcad_stream.offline import rank as ranking
from pcad_stream.offline import train as training
from pcad_stream.offline.compare import Comparison
from pcad_stream.offline.inputs import Inputs
from pcad_stream.program import configured
from pcad_stream.review.findings import Findings
from pcad_stream.review.marks_file import read_marks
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
    inputs, rule = inputs_of(args), configured(args, settings.Alerting)
    marks = Marks(read_marks(args.marks) if args.marks else ())
    if args.marks and not marks:
        note(f"pcad: {args.marks} has no marks, so no star has an interest")
    labels, findings, comparison = Labels(configured(args, settings.Known)), Findings(rule), Comparison()
    observers: list[ranking.Observer] = [lambda verdicts, scores: labels.label_all(scores, verdicts.curves)]
    if args.report:
        observers.append(lambda verdicts, _: findings.add(verdicts))
    if marks:
        observers.append(comparison.add)
    scores = score_inputs(args, inputs, observers)
    if marks:
        comparison.apply(marks, TERMINAL)
        scores = most_interesting_first(scores)
    if args.output:
        with activity("Writing"):
            write_scores(scores, args.output)
    if args.report:
        candidates = findings.candidates()
        for alert, _ in candidates:
            labels.label(alert, alert.ra, alert.dec)
        write_page(args.report, inputs.title, findings, candidates)
    print_scores(_to_print(args, scores, marks))
    left_out = " Marked stars are not printed." if marks else ""
    note(summary(scores) + left_out + "".join(f" Wrote {path}" for path in (args.output, args.report) if path))


def similar(args: Namespace) -> None:
    comparison = Comparison()
    score_inputs(args, inputs_of(args), [comparison.add])
    nearest = comparison.nearest(args.id, args.top, TERMINAL)
    print_scores([score for score, _ in nearest], ("distance", [f"{distance:.2f}" for _, distance in nearest]))


def score_inputs(args: Namespace, inputs: Inputs, observers: Sequence[ranking.Observer]) -> list[Score]:
    """With the model of `--model`, or else with one trained on them."""
    curves: Iterable[Curve]
    if args.model:
        model = model_file.load(args.model)
        if cause := overruled(configured(args, settings.Preparing), model):
            note(f"pcad: {cause}")
        model_for = ranking.one_model(model, args.any_band)
        curves = inputs.curves()
    else:
        curves, model_for = ranking.train_each_band(inputs, *_fitting(args), TERMINAL)
    return ranking.rank(curves, model_for, configured(args, settings.Alerting), observers, TERMINAL)


def _to_print(args: Namespace, scores: list[Score], marks: Marks) -> list[Score]:
    if marks:
        scores = [score for score in scores if not marks.of((score.band, score.id))]
    if args.by == "local_score":
        return [score for members in ranking.top_per_cluster(scores, args.top).values() for score in members]
    return ranking.top(scores, args.top, "interest" if marks and args.by == "p_value" else args.by)


def _fitting(args: Namespace) -> tuple[settings.Preparing, settings.Training]:
    return configured(args, settings.Preparing), configured(args, settings.Training)
