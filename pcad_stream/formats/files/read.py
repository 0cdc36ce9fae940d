"""From paths to curves."""

import csv
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pcad_stream.errors import UserError
from pcad_stream.formats import curve_message
from pcad_stream.method.curve import ARRAY_FIELDS, Curve, columns


@dataclass(frozen=True)
class ReadOptions:
    catalog: Path | None = None


@dataclass
class Reading:
    curve: Curve
    file: str
    columns: dict[str, str]
    dropped: dict[str, int] = field(default_factory=dict)


def read_inputs(inputs: Sequence[str], options: ReadOptions, report: Callable[[str], None]) -> Iterator[Reading]:
    files = []
    for path in map(Path, inputs):
        if not path.exists():
            raise UserError(f"no such file or folder: {path}")
        files += sorted(path.rglob("*.dat")) if path.is_dir() else [path]
    periods = {}
    if options.catalog:
        with options.catalog.open() as text:
            periods = {row["id"]: float(row["period"]) for row in csv.DictReader(text)}
    for path in files:
        try:
            for curve in _read(path):
                if curve.id in periods:
                    curve.period, curve.period_source = periods[curve.id], "catalog"
                elif curve.period is None:
                    curve.period_source = curve_message.NO_PERIOD
                columns(curve)
                yield Reading(curve, str(path), {n: n for n in ARRAY_FIELDS if getattr(curve, n) is not None})
        except ValueError as error:
            report(f"{path}: {error}")


def _read(path: Path) -> Iterator[Curve]:
    if path.suffix == ".parquet":
        import pyarrow.parquet as pq

        for batch in pq.ParquetFile(path).iter_batches(1000):
            for row in batch.to_pylist():
                arrays: dict = {name: np.array(row[name], float) for name in ARRAY_FIELDS if name in row}
                yield Curve(str(row["id"]), **arrays, **{n: row.get(n) for n in ("period", "band", "ra", "dec")})
    elif path.suffix == ".jsonl":
        with path.open("rb") as lines:
            yield from (curve_message.decode(line) for line in lines if line.strip())
    else:
        time, mag, err = np.loadtxt(path, ndmin=2).T
        yield Curve(path.stem, time=time, mag=mag, err=err)
