"""The model that `--model` or `--reference` names."""

from argparse import Namespace
from pathlib import Path

from pcad_stream.cli.terminal import note
from pcad_stream.formats import model_file
from pcad_stream.formats.reference import reference
from pcad_stream.method.model import Model, for_any_band
from pcad_stream.reporting.alert_text import BY_REFERENCE


def chosen_model(args: Namespace, path: Path | None) -> Model | None:
    model = reference() if args.reference else model_file.load(path) if path else None
    if model and model.engine.credit:
        note(f"{BY_REFERENCE} {model.engine.credit}")
    return for_any_band(model) if model and getattr(args, "any_band", False) else model
