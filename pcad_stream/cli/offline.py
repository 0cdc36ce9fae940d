"""`pcad train` and `pcad rank`: the method with no services."""

from argparse import Namespace
from collections import Counter
from collections.abc import Sequence

from pcad_stream import settings
from pcad_stream.cli.arguments import configured
from pcad_stream.cli.inputs import Inputs
from pcad_stream.cli.terminal import activity, note, print_scores
from pcad_stream.errors import UserError
from pcad_stream.formats import model_file
from pcad_stream.formats.atomic import check_writable
from pcad_stream.formats.records import Score
from pcad_stream.formats.score_table import strangest_first, write_scores
from pcad_stream.method.curve import Curve
from pcad_stream.method.fit import fit
from pcad_stream.method.model import Model
from pcad_stream.method.prepare import Preparation, prepare_curves
from pcad_stream.scoring import judge


def train(args: Namespace) -> None:
    check_writable(args.output)
    model = _train(args, _read(args))
    model_file.save(model, args.output)
    note(f"Wrote model {model.version} ({len(model.weights)} centroids, {model.n_stars:,} stars) to {args.output}")


def rank(args: Namespace) -> None:
    if args.output:
        check_writable(args.output)
    model = model_file.load(args.model) if args.model else None
    curves = _read(args)
    scores = strangest_first(judge(model or _train(args, curves), curves).records())
    if args.output:
        write_scores(scores, args.output)
    print_scores(_top(scores, args.top, args.by))
    note(summary(scores) + (f" Wrote {args.output}" if args.output else ""))


def summary(scores: Sequence[Score]) -> str:
    reasons = Counter(score.reason for score in scores if score.reason)
    unscored = ", ".join(f"{count:,} {reason}" for reason, count in reasons.most_common())
    return f"Scored {len(scores) - reasons.total():,} of {len(scores):,} curves" + (
        f" (unscored: {unscored})." if reasons else "."
    )


def _top(scores: Sequence[Score], m: int, by: str) -> list[Score]:
    ranked = sorted((score for score in scores if score.status == "scored"), key=lambda score: getattr(score, by))
    if by != "local_score":
        return ranked[:m]
    clusters = sorted({score.cluster or 0 for score in ranked})
    return [score for cluster in clusters for score in [s for s in ranked if s.cluster == cluster][:m]]


def _read(args: Namespace) -> list[Curve]:
    with activity("Reading") as reading:
        return list(reading.counting(Inputs(args).curves()))


def _train(args: Namespace, curves: list[Curve]) -> Model:
    preparation = Preparation(**configured(args, settings.Preparing).model_dump())
    options = configured(args, settings.Training).model_dump()
    with activity("Training") as training:
        try:
            model = fit(prepare_curves(curves, preparation), preparation, progress=training.advance, **options)
        except ValueError as error:
            raise UserError(str(error)) from None
    return model_file.seal(model, (curve.band for curve in curves))
