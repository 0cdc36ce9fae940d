"""`pcad search`, when it is given files, finds the periodic stars in them."""

import io
import shutil
from argparse import Namespace
from collections import Counter
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import pyarrow.parquet as pq

from pcad_stream.batch import cluster, journal
from pcad_stream.batch.inputs import Inputs
from pcad_stream.batch.search import Searching, surest_first
from pcad_stream.batch.survey import SurveyRunner
from pcad_stream.cli.inputs import inputs_of
from pcad_stream.cli.terminal import note, print_table
from pcad_stream.formats.period_table import SEARCHED
from pcad_stream.formats.table_file import Rows, check_output

_SAID = {"periodic": "periodic", "variable": "variable with no period", "constant": "constant"}
_SAID |= {"unsearched": "that cannot be searched"}


def search_files(args: Namespace) -> None:
    if args.output:
        check_output(args.output)
    inputs = inputs_of(args)
    inputs.options = replace(inputs.options, joint=True, without_periods=True)
    job = Searching(inputs.options.period_range, packs_rows=args.scheduler is not None and bool(args.output))
    if job.packs_rows:
        rows = _resumable(inputs, job, args.scheduler, args.output)
    else:
        with cluster.connected(args.scheduler) if args.scheduler is not None else nullcontext() as workers:
            rows = _written(SurveyRunner(inputs, workers).search(job).rows, args.output)
    _print_surest(rows, args.top)
    counts = Counter(rows["status"].to_pylist())
    summary = ", ".join(f"{counts[status]:,} {words}" for status, words in _SAID.items() if counts[status])
    note(f"Of {len(rows):,} objects: {summary}." + (f" Wrote {args.output}" if args.output else ""))


def _resumable(inputs: Inputs, job: Searching, scheduler: str, output: Path) -> Rows:
    """Search on a cluster.

    The parts wait in a folder beside the output until that is written, so that a run can resume.
    """
    folder = output.with_name(f"{output.name}.unfinished.parquet")
    with cluster.connected(scheduler) as workers:
        survey = SurveyRunner(inputs, workers)
        with journal.in_folder(folder, survey.new_state([job])) as kept:
            survey.search(job, kept)
            rows = _written([pq.read_table(io.BytesIO(part.read_bytes())) for part in kept.parts], output)
    shutil.rmtree(folder)
    return rows


def _written(parts: list[Rows], output: Path | None) -> Rows:
    rows = surest_first(SEARCHED.joined(parts))
    if output:
        SEARCHED.write([rows], output)
    return rows


def _print_surest(rows: Rows, most: int) -> None:
    cells = [
        (row["id"], f"{row['period']:.7g}", f"{row['period_error']:.2g}", f"{row['period_odds']:.1f}", _rival(row))
        for row in rows[:most].to_pylist()
        if row["period"]
    ]
    if cells:
        print_table(("id", "period", "error", "log odds", "nearest rival"), cells)


def _rival(row: dict[str, float]) -> str:
    return f"{row['rival_period']:.7g}, behind by {row['rival_odds']:.1f}" if row["rival_period"] else ""
