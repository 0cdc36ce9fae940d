"""`pcad explain`."""

import json
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from pcad_stream import settings
from pcad_stream.batch.compare import Comparison
from pcad_stream.batch.inputs import Inputs
from pcad_stream.catalogs.labels import Labels
from pcad_stream.cli.inputs import inputs_of
from pcad_stream.cli.offline import given_model, score_inputs
from pcad_stream.cli.terminal import note, printable
from pcad_stream.errors import UserError, optional
from pcad_stream.formats.atomic import check_writable, replacing
from pcad_stream.judging.explaining import explain_star
from pcad_stream.judging.watcher import SILENT
from pcad_stream.judging.words import known_as
from pcad_stream.method.model import Model
from pcad_stream.program.command import configured

_FIGURES = (".png", ".pdf", ".svg")
_MOST_RESEMBLED = 3


def explain(args: Namespace) -> None:
    if args.figure:
        _check_figure(args.figure)
    model = given_model(args)
    inputs = inputs_of(args, model)
    all_bands = Inputs(inputs.paths, replace(inputs.options, joint=True), True, inputs.watcher)
    explanation = explain_star(all_bands.star(args.id), model)
    if model and explanation.p_value is None:
        note("pcad: the model cannot score this star; `pcad rank` gives the reason")
    elif model and not args.find_period:  # Searching every other star's period would take too long.
        explanation.resembles.extend(_resembled(args, inputs, model))
    if args.figure:
        with replacing(args.figure) as draft:
            explanation.plot().savefig(draft, format=args.figure.suffix[1:].lower(), dpi=200)
    print(json.dumps(explanation.to_dict()) if args.json else "\n".join(map(printable, explanation.lines())))
    if args.figure:
        note(f"Wrote {args.figure}")


def _check_figure(path: Path) -> None:
    if path.suffix.lower() not in _FIGURES:
        raise UserError(f"cannot write {path}: its name must end in .png, .pdf or .svg")
    check_writable(path)
    optional("matplotlib", "--figure")


def _resembled(args: Namespace, inputs: Inputs, model: Model) -> list[str]:
    """The input's other stars that are most like it."""
    comparison, inputs.watcher = Comparison(Labels(configured(args, settings.Known))), SILENT
    score_inputs(args, inputs, model, comparison.add)
    try:
        nearest = comparison.nearest(args.id, _MOST_RESEMBLED, SILENT)
    except UserError:  # It is alone, or was judged in a band that is not the model's.
        return []
    return [" = ".join(filter(None, (score.id, known_as(score)))) for score, _ in nearest]
