"""The curves that a command's INPUT arguments name."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from pcad_stream import settings
from pcad_stream.batch.inputs import Inputs
from pcad_stream.cli.arguments import COLUMN_ROLES, period_range_of
from pcad_stream.cli.terminal import TERMINAL
from pcad_stream.errors import UserError
from pcad_stream.method.model import Model
from pcad_stream.readers.archives.options import ReadOptions
from pcad_stream.startup.command import configured


def inputs_of(args: Namespace, model: Model | None = None) -> Inputs:
    """Return the input that the arguments name. A given `model` decides whether a star's bands are joined."""
    is_joint = model.preparation.joint if model else configured(args, settings.Joint).joint
    output = getattr(args, "output", None)
    sources = (*args.inputs, *(getattr(args, name, None) or "." for name in ("catalog", "marks", "PCAD_KNOWN")))
    if output and output.is_file() and output.resolve() in {Path(source).resolve() for source in sources}:
        raise UserError(f"cannot write {output}: it is one of the inputs")
    options = ReadOptions(
        columns=_columns(args, "", COLUMN_ROLES),
        archive=args.archive,
        band=args.band,
        joint=is_joint,
        templates=model.engine if model and is_joint else None,
        keep_flagged=args.keep_flagged,
        period_range=period_range_of(args),
    )
    if "catalog" in args:  # `pcad search` takes no periods.
        options = replace(
            options,
            period=args.period,
            catalog=args.catalog,
            catalog_columns=_columns(args, "catalog_", ("id", "period")),
            match_radius=args.match_radius,
            find_period=args.find_period,
        )
    return Inputs(args.inputs, options, getattr(args, "any_band", False), TERMINAL)


def _columns(args: Namespace, prefix: str, roles: tuple[str, ...]) -> dict[str, str]:
    return {role: name for role in roles if (name := getattr(args, f"{prefix}{role}_column"))}
