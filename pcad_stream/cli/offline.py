"""`pcad train` and `pcad rank`: the method with no services, on all cores and in bounded memory."""

import heapq
from argparse import Namespace
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from operator import attrgetter

from pcad_stream import settings
from pcad_stream.cli.arguments import configured
from pcad_stream.cli.inputs import Inputs
from pcad_stream.cli.terminal import activity, note, print_scores
from pcad_stream.cli.training import TrainingSet
from pcad_stream.errors import UserError
from pcad_stream.formats import model_file
from pcad_stream.formats.atomic import check_writable
from pcad_stream.formats.records import Score
from pcad_stream.formats.score_table import check_output, strangest_first, write_scores
from pcad_stream.method.cores import in_parallel
from pcad_stream.method.curve import Curve
from pcad_stream.method.model import Model
from pcad_stream.report.findings import Findings
from pcad_stream.report.page import write_page
from pcad_stream.scoring import Verdicts, batches, judge, points_in, unscored

_POINTS_KEPT = 8_000_000  # A larger input is read a second time instead.
ModelFor = Callable[[str | None], Model | str]  # For a band: its model, or the reason that it has none.


def train(args: Namespace) -> None:
    check_writable(args.output)
    stars = TrainingSet(args)
    with activity("Reading") as reading:
        for batch in batches(reading.counting(Inputs(args).of_one_band()), points_in):
            stars.add(batch)
    model = stars.fit()
    model_file.save(model, args.output)
    note(f"Wrote model {model.version} ({len(model.weights)} centroids, {model.n_stars:,} stars) to {args.output}")


def rank(args: Namespace) -> None:
    if args.output:
        check_output(args.output)
    if args.report:
        check_writable(args.report)
    inputs, findings = Inputs(args), Findings(configured(args, settings.Alerting))
    model_for, curves = (_given_model(args), inputs.curves()) if args.model else _train_each_band(args, inputs)
    scores: list[Score] = []
    with activity("Scoring") as progress:
        for records, judged in in_parallel(partial(_score, model_for), batches(progress.counting(curves), points_in)):
            scores += records
            for verdicts in judged if args.report else ():
                findings.add(verdicts)
    scores = strangest_first(scores)
    if args.output:
        with activity("Writing"):
            write_scores(scores, args.output)
    if args.report:
        write_page(args.report, inputs.title, findings, findings.candidates())
    print_scores(_top(scores, args.top, args.by))
    note(summary(scores) + "".join(f" Wrote {path}" for path in (args.output, args.report) if path))


def summary(scores: Sequence[Score]) -> str:
    reasons = Counter(score.reason for score in scores if score.reason)
    unscored = ", ".join(f"{count:,} {reason}" for reason, count in reasons.most_common())
    advice = " The model is of another band; see --any-band." if "other_band" in reasons else ""
    return f"Scored {len(scores) - reasons.total():,} of {len(scores):,} curves" + (
        f" (unscored: {unscored}).{advice}" if reasons else "."
    )


def _given_model(args: Namespace) -> ModelFor:
    model = model_file.load(args.model)
    return lambda band: model if args.any_band or not (band and model.bands) or band in model.bands else "other_band"


def _train_each_band(args: Namespace, inputs: Inputs) -> tuple[ModelFor, Iterable[Curve]]:
    def population(band: str | None) -> str | None:
        return None if args.any_band else band

    sets: dict[str | None, TrainingSet] = defaultdict(partial(TrainingSet, args))
    kept: list[Curve] = []
    points = 0
    with activity("Reading") as reading:
        for batch in batches(reading.counting(inputs.curves()), points_in):
            for band in {population(curve.band) for curve in batch}:
                sets[band].add([curve for curve in batch if population(curve.band) == band])
            points += sum(map(points_in, batch))
            kept = [*kept, *batch] if points <= _POINTS_KEPT else []
    models: dict[str | None, Model] = {}
    faults: dict[str | None, UserError] = {}
    for band, stars in sets.items():
        try:
            models[band] = stars.fit()
        except UserError as fault:
            faults[band] = fault
    if not models:
        raise next(iter(faults.values()))
    if len(sets) > 1:
        note(f"Each of the {len(sets)} bands is ranked against its own model.")
    for band, cause in faults.items():
        note(f"pcad: band {band} has no model: {cause}")
    return lambda band: models.get(population(band), "no_model"), kept or inputs.curves()


def _score(model_for: ModelFor, curves: list[Curve]) -> tuple[list[Score], list[Verdicts]]:
    groups: dict[Model | str, list[Curve]] = defaultdict(list)
    for curve in curves:
        groups[model_for(curve.band)].append(curve)
    judged = [judge(model, group) for model, group in groups.items() if isinstance(model, Model)]
    left = [unscored(curve, why, None) for why, group in groups.items() if isinstance(why, str) for curve in group]
    return [record for verdicts in judged for record in verdicts.records()] + left, judged


def _top(scores: Sequence[Score], m: int, by: str) -> list[Score]:
    def members(key: object) -> Iterator[Score]:
        return (s for s in scores if s.status == "scored" and key in (None, (s.model_version, s.cluster)))

    clusters = sorted({(s.model_version, s.cluster) for s in members(None)}) if by == "local_score" else [None]
    return [score for key in clusters for score in heapq.nsmallest(m, members(key), key=attrgetter(by))]
