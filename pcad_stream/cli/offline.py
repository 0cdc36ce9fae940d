"""`pcad train`, `pcad rank` and `pcad similar`."""

from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext

from pcad_stream import settings
from pcad_stream.batch import cluster, journal
from pcad_stream.batch import rank as ranking
from pcad_stream.batch.catalogs import labels_of
from pcad_stream.batch.compare import StarComparison, apply_marks
from pcad_stream.batch.inputs import Inputs
from pcad_stream.batch.rank import Models, Ranking, RankingResults
from pcad_stream.batch.rows import best_rows
from pcad_stream.batch.second_core import compiling_ahead
from pcad_stream.batch.survey import SurveyRunner
from pcad_stream.cli.chosen_model import chosen_model
from pcad_stream.cli.inputs import inputs_of
from pcad_stream.cli.terminal import TERMINAL, activity, note, print_scores, summary
from pcad_stream.errors import UserError
from pcad_stream.formats import model_file
from pcad_stream.formats.atomic import check_writable
from pcad_stream.formats.records import Score
from pcad_stream.formats.score_table import (
    joined,
    most_interesting_first,
    scores_in,
    strangest_first,
    write_scores,
    write_strangest_first,
)
from pcad_stream.formats.table_file import check_output
from pcad_stream.method.model import Model
from pcad_stream.readers.catalogs.labels import Labels
from pcad_stream.reporting.alert_text import event_for, new_kind_for
from pcad_stream.review.marks_file import read_marks
from pcad_stream.review.page import write_page
from pcad_stream.review.page_contents import PageContents
from pcad_stream.scoring.marks import Lineup, Marks
from pcad_stream.scoring.train import NO_CLASSES, Sampling
from pcad_stream.scoring.verdicts import overruled
from pcad_stream.startup.command import configured

_TOP_STORED = 100  # With the page's stars, so that `--top` and `--report` can change without scoring again.


def train(args: Namespace) -> None:
    check_writable(args.output)
    sampling, known = _sampling(args), configured(args, settings.Known)
    with _survey(args, inputs_of(args)) as survey:
        resumable = args.scheduler is not None
        with journal.beside(args.output, survey.new_state([sampling])) if resumable else nullcontext() as kept:
            model = survey.train(sampling, kept)
            model_file.save(model, args.output)
    _note_findings([model])
    if known.known:
        _note_classes(model)
    note(f"Wrote model {model.version} ({len(model.weights)} centroids, {model.n_stars:,} stars) to {args.output}")


def rank(args: Namespace) -> None:
    _check_outputs(args)
    given = given_model(args)
    inputs = inputs_of(args, given)
    marks = Marks(read_marks(args.marks) if args.marks else ())
    if args.marks and not marks.n_marked:
        note(f"pcad: {args.marks} has no marks, so no star has an interest")
    job, results = _ranked(args, inputs, given, marks)
    if marks.n_marked:
        scores = _by_interest(results, marks)
    else:
        scores = strangest_first(scores_in(best_rows(joined(results.best), args.top)))
    printed = _to_print(args, scores, marks)
    if args.output and not job.packs_rows:
        with activity("Writing"):
            if marks.n_marked:
                write_scores(scores, args.output, marks.of)
            else:
                write_strangest_first(results.rows, args.output)
    if args.report:
        _write_report(args, inputs.title, job, results)
    print_scores(printed, known_types=results.known_types)
    _note_findings(job.models.by_band.values())
    if results.left_out:
        bands = ", ".join(f"{band} ({stars:,} stars)" for band, stars in sorted(results.left_out.items()))
        note(f"pcad: warning: the model never saw these bands, so their points were left out: {bands}")
    left_out = " Marked stars are not printed." if marks.n_marked else ""
    note(summary(results.counts) + left_out + "".join(f" Wrote {path}" for path in (args.output, args.report) if path))


def similar(args: Namespace) -> None:
    comparison = StarComparison(_labels(args))
    given = given_model(args)
    score_inputs(args, inputs_of(args, given), given, comparison.add)
    nearest = comparison.nearest(args.id, args.top, TERMINAL)
    print_scores([score for score, _ in nearest], ("distance", [f"{distance:.2f}" for _, distance in nearest]))


def score_inputs(
    args: Namespace,
    inputs: Inputs,
    given: Model | None,
    observe: ranking.Observer,
    on_left: ranking.OnLeft = lambda curve, score: None,
) -> list[Score]:
    """Score the input with the given model, or else with one that is trained on it."""
    with compiling_ahead():
        by_band = {"": given} if given else SurveyRunner(inputs, labels=_labels(args)).train_each_band(_sampling(args))
        models = Models(by_band, inputs.any_band, is_given=bool(given))
        return ranking.rank(inputs.curves(), models, configured(args, settings.Alerting), observe, TERMINAL, on_left)


def _note_findings(models: Iterable[Model]) -> None:
    for model in models:
        for event in model.preparation.instrument_events():
            note(event_for(event))
        for kind in model.engine.new_kinds:
            note(f"In training, {new_kind_for(kind)}")


def _note_classes(model: Model) -> None:
    if classes := model.engine.classes:
        note(f"The model names these classes: {', '.join(classes.names)}")
    else:
        note(f"pcad: warning: {NO_CLASSES}")


def _check_outputs(args: Namespace) -> None:
    if args.scheduler is not None and args.marks:
        raise UserError("--marks compares all the stars in one process, so it cannot be used with --scheduler")
    if args.output:
        (check_output if args.scheduler is None else journal.check_folder)(args.output)
    if args.report:
        check_writable(args.report)


def _ranked(args: Namespace, inputs: Inputs, given: Model | None, marks: Marks) -> tuple[Ranking, RankingResults]:
    sampling = _sampling(args)
    rule, known = configured(args, settings.Alerting), configured(args, settings.Known)
    if args.scheduler is not None and known.known:
        known = known.model_copy(update={"known": known.known.absolute()})
    in_parts = bool(args.output) and args.scheduler is not None
    top = max(args.top, _TOP_STORED) if in_parts else args.top
    model = f"{given.version} {given.preparation.any_band}" if given else ""
    with _survey(args, inputs) as survey, ExitStack() as stack:
        kept = None
        if in_parts:
            state = survey.new_state([rule, known, top, None if given else sampling], known.known, model)
            kept = stack.enter_context(journal.in_folder(args.output, state))
        job = Ranking(
            Models({"": given} if given else survey.train_each_band(sampling, kept), inputs.any_band, bool(given)),
            rule,
            known,
            top,
            for_page=bool(args.report) or in_parts,
            marks=marks,
            keeps_rows=bool(args.output or marks.n_marked),
            packs_rows=in_parts,
        )
        return job, survey.rank(job, kept)


@contextmanager
def _survey(args: Namespace, inputs: Inputs) -> Iterator[SurveyRunner]:
    labels = _labels(args)  # A bad catalogue fails before the long work.
    with compiling_ahead() if args.scheduler is None else cluster.connected(args.scheduler) as workers:
        yield SurveyRunner(inputs, workers, labels)


def _labels(args: Namespace) -> Labels | None:
    return labels_of(configured(args, settings.Known))


def given_model(args: Namespace) -> Model | None:
    model = chosen_model(args, args.model)
    if model and (cause := overruled(configured(args, settings.Preparing), model)):
        note(f"pcad: {cause}")
    return model


def _sampling(args: Namespace) -> Sampling:
    return Sampling.of(configured(args, settings.Preparing), configured(args, settings.Training), args.any_band)


def _by_interest(results: RankingResults, marks: Marks) -> list[Score]:
    scores = [score for rows in results.rows for score in scores_in(rows)]
    apply_marks(marks, [score for score in scores if score.model_version], Lineup.join(results.lineups), TERMINAL)
    return most_interesting_first(strangest_first(scores))


def _write_report(args: Namespace, title: str, job: Ranking, results: RankingResults) -> None:
    findings = PageContents(job.rule, {model.version: model for model in job.models.by_band.values()})
    findings.merge(results.page)
    candidates = findings.candidates()
    if labels := labels_of(job.known):
        for alert, *_ in candidates:
            labels.label(alert, alert.ra, alert.dec)
    write_page(args.report, title, findings, candidates, known_types=results.known_types, marks=job.marks)


def _to_print(args: Namespace, scores: list[Score], marks: Marks) -> list[Score]:
    scores = [score for score in scores if not marks.of((score.band, score.id))]
    if args.by == "local_score":
        return [score for members in ranking.top_per_cluster(scores, args.top).values() for score in members]
    return ranking.top(scores, args.top, "interest" if marks.n_marked and args.by == "p_value" else args.by)
