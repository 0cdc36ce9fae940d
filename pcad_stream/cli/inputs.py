"""The curves that a command's INPUT arguments name."""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pcad_stream.cli.arguments import COLUMN_ROLES
from pcad_stream.cli.terminal import activity, note
from pcad_stream.errors import UserError
from pcad_stream.formats.curve_message import NO_PERIOD
from pcad_stream.formats.files.options import Reading, ReadOptions
from pcad_stream.formats.files.read import read_files, read_inputs
from pcad_stream.method.curve import Curve

_PROBLEMS_SHOWN = 20


class Inputs:
    """Reports what cannot be read and goes on; fails only if nothing can be."""

    def __init__(self, args: Namespace) -> None:
        if args.min_period >= args.max_period:
            raise UserError("--min-period must be less than --max-period")
        output = getattr(args, "output", None)
        if (
            output
            and output.is_file()
            and output.resolve() in {Path(p).resolve() for p in (*args.inputs, args.catalog or ".")}
        ):
            raise UserError(f"cannot write {output}: it is one of the inputs")
        self._paths, self._any_band = args.inputs, getattr(args, "any_band", False)
        self._options = ReadOptions(
            columns=_columns(args, "", COLUMN_ROLES),
            band=args.band,
            keep_flagged=args.keep_flagged,
            period=args.period,
            catalog=args.catalog,
            catalog_columns=_columns(args, "catalog_", ("id", "period")),
            match_radius=args.match_radius,
            find_period=args.find_period,
            period_range=(args.min_period, args.max_period),
        )
        self._reported = False
        self.title = ", ".join(Path(path).name or path for path in args.inputs[:3]) + ", ..." * (len(args.inputs) > 3)

    def readings(self) -> Iterator[Reading]:
        problems: list[str] = []
        count = 0

        def report(problem: str) -> None:
            nonlocal count
            count += 1
            if count <= _PROBLEMS_SHOWN and not self._reported:
                problems.append(problem)

        found = False
        for reading in read_inputs(self._paths, self._options, report):
            found = True
            while problems:
                note(f"pcad: skipped {problems.pop(0)}")
            yield reading
        if not found:
            more = f" (and {count - 1} more problems)" if count > 1 else ""
            band = f" of band {self._options.band}" if self._options.band else ""
            raise UserError(problems[0] + more if problems else f"no curves{band} in {', '.join(self._paths)}")
        for problem in problems:
            note(f"pcad: skipped {problem}")
        if count > _PROBLEMS_SHOWN and not self._reported:
            note(f"pcad: skipped {count - _PROBLEMS_SHOWN} more")
        self._reported = True

    def curves(self) -> Iterator[Curve]:
        """Fails at the end if not one curve could be folded."""
        foldable = False
        for reading in self.readings():
            foldable = foldable or reading.curve.period_source != NO_PERIOD
            yield reading.curve
        if not foldable and not self._options.find_period:
            raise UserError(self._no_periods())

    def of_one_band(self) -> Iterator[Curve]:
        """For commands that feed one model: the commonest band, unless the user has chosen."""
        with activity("Looking through the files") as progress:
            bands: Counter[str | None] = Counter()
            foldable = self._options.supplies_periods
            for reading in progress.counting(read_files(self._paths, self._options, lambda problem: None)):
                bands[reading.curve.band] += 1
                foldable = foldable or reading.curve.time is None or reading.curve.period is not None
        if bands and not foldable:
            raise UserError(self._no_periods())
        if len(bands) < 2 or self._any_band:
            return self.curves()
        (chosen, _), *others = bands.most_common()
        left = ", ".join(f"{count:,} of band {band}" for band, count in others)
        note(f"Using band {chosen}, the commonest, and leaving out {left}. See --band and --any-band.")
        self._options = replace(self._options, band=chosen)
        return (curve for curve in self.curves() if curve.band == chosen)

    def _no_periods(self) -> str:
        if self._options.catalog:
            return f"no star matches {self._options.catalog} by id or position; `pcad inspect` shows the ids"
        return "the curves have no periods: give --catalog, --period or --find-period"


def _columns(args: Namespace, prefix: str, roles: tuple[str, ...]) -> dict[str, str]:
    return {role: name for role in roles if (name := getattr(args, f"{prefix}{role}_column"))}
