"""`pcad explain` measures one star, and draws it."""

import json
import re
from argparse import Namespace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from pcad_stream import settings
from pcad_stream.batch.compare import StarComparison
from pcad_stream.batch.inputs import Inputs
from pcad_stream.cli.inputs import inputs_of
from pcad_stream.cli.offline import given_model, score_inputs
from pcad_stream.cli.terminal import OTHER_BANDS, note, printable
from pcad_stream.errors import UserError, optional
from pcad_stream.formats.atomic import check_writable, replacing
from pcad_stream.formats.measurements import Prediction
from pcad_stream.method.model import Model
from pcad_stream.method.points.curve import Curve
from pcad_stream.readers.archives.times import scale_of
from pcad_stream.readers.catalogs.labels import Labels
from pcad_stream.reporting.alert_text import known_as
from pcad_stream.reporting.predictions import julian_date, predictions
from pcad_stream.review.marks_file import read_marks
from pcad_stream.scoring.explaining import Explanation, explain_star, lacks_its_bands
from pcad_stream.scoring.marks import Marks
from pcad_stream.scoring.progress import SILENT
from pcad_stream.startup.command import configured

_FIGURES = (".png", ".pdf", ".svg")
_MOST_RESEMBLED = 3


def explain(args: Namespace) -> None:
    if args.figure:
        _check_figure(args.figure)
    model = given_model(args)
    inputs = inputs_of(args, model)
    curve = inputs.star(args.id, to_barycentre=model is None)
    if args.marks:
        [curve] = Marks(read_marks(args.marks)).at_kept_periods([curve])
    if model and lacks_its_bands(model, curve):
        note(f"pcad: the star is measured but not judged. {OTHER_BANDS}")
        model = None
    explanation = explain_star(curve, model)
    if args.next or args.after:
        explanation.next.extend(_predicted(args, curve, explanation))
    if model and explanation.p_value is None:
        note("pcad: the model cannot score this star; `pcad rank` gives the reason")
    elif model and not args.find_period:  # Searching every other star's period would take too long.
        explanation.resembles.extend(_resembled(args, inputs, model))
    if args.figure:
        with replacing(args.figure) as draft:
            explanation.plot().savefig(draft, format=args.figure.suffix[1:].lower(), dpi=200)
    written = _write_for_vsx(args.vsx, curve, explanation) if args.vsx else []
    print(json.dumps(explanation.to_dict()) if args.json else "\n".join(map(printable, explanation.lines())))
    for path in filter(None, (args.figure, *written)):
        note(f"Wrote {path}")


def _write_for_vsx(folder: Path, curve: Curve, star: Explanation) -> list[Path]:
    for package in ("matplotlib", "erfa"):
        optional(package, "--vsx")
    from pcad_stream.follow_up.vsx import sheet_for

    sheet, stem = sheet_for(curve, star._record), re.sub(r"[^\w+-]", "_", star.id)[:100]
    folder.mkdir(parents=True, exist_ok=True)
    with replacing(text := folder / f"{stem}-vsx.txt") as draft:
        draft.write_text("".join(f"{name:19} {printable(words)}\n" for name, words in sheet.items()), "utf-8")
    with replacing(plot := folder / f"{stem}-vsx.png") as draft:
        star._plot_phase(f"Epoch HJD {sheet['Epoch (HJD)']}").savefig(draft, format="png", dpi=150)
    return [text, plot]


def _predicted(args: Namespace, curve: Curve, star: Any) -> list[Prediction]:
    """Return the next maxima or eclipses.

    By default they follow this moment, or the last point if the time has no known zero.
    """
    time = np.asarray(curve.time, float)
    zero, after = scale_of(curve.time_scale, time).zero, args.after
    if isinstance(after, datetime) and zero is None:
        raise UserError("the input does not name its time scale, so give --after as a time on that scale")
    if after is None:
        after = np.nanmax(time) if zero is None else datetime.now(UTC).replace(tzinfo=None)
    after = julian_date(after) - (zero or 0) if isinstance(after, datetime) else after
    return predictions(star, float(after), args.next or 1, zero)


def _check_figure(path: Path) -> None:
    if path.suffix.lower() not in _FIGURES:
        raise UserError(f"cannot write {path}: its name must end in .png, .pdf or .svg")
    check_writable(path)
    optional("matplotlib", "--figure")


def _resembled(args: Namespace, inputs: Inputs, model: Model) -> list[str]:
    """Return the names of the input's other stars that are most like this one."""
    comparison, inputs.watcher = StarComparison(Labels(configured(args, settings.Known))), SILENT
    score_inputs(args, inputs, model, comparison.add)
    try:
        nearest = comparison.nearest(args.id, _MOST_RESEMBLED, SILENT)
    except UserError:  # It is alone, or was judged in a band that is not the model's.
        return []
    return [" = ".join(filter(None, (score.id, known_as(score)))) for score, _ in nearest]
