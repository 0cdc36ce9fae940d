"""Score records as a file: CSV, Parquet, ECSV or JSON Lines, by its suffix."""

import csv
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pcad_stream.errors import UserError, optional
from pcad_stream.formats import records
from pcad_stream.formats.atomic import check_writable, replacing
from pcad_stream.formats.records import Explained, Score
from pcad_stream.formats.spreadsheet import disarmed

_S = TypeVar("_S", bound=Score)
_COLUMNS: dict[str, Any] = {"id": str, "status": str, "reason": str, "p_value": float, "global_score": float}
_COLUMNS |= {"local_score": float, "cluster": int, "shift": float, "model_version": str, "band": str}
_COLUMNS |= {"period": float, "period_source": str, "schema_version": int}
_COLUMNS |= {"shape_p_value": float, "time_p_value": float, "given_period": float}
_SCORE_CELLS = attrgetter(*_COLUMNS)
_COLUMNS |= {"why": str, "hint": str, "second_period": float, "changed_at": float}
_COLUMNS |= {"interest": float, "known_name": str, "known_type": str}
_ROWS_AT_ONCE = 100_000


def strangest_first(scores: Iterable[_S]) -> list[_S]:
    return sorted(scores, key=lambda score: 2.0 if score.p_value is None else score.p_value)


def most_interesting_first(scores: Iterable[_S]) -> list[_S]:
    return sorted(scores, key=lambda score: 1.0 if score.interest is None else -score.interest)


def check_output(path: Path) -> None:
    check_writable(path)
    if path.suffix.lower() not in _WRITERS:
        raise UserError(f"cannot write {path}: its name must end in .csv, .parquet, .ecsv or .jsonl")
    if path.suffix.lower() == ".ecsv":
        optional("astropy", "ECSV files")


def write_scores(scores: Sequence[Score], path: Path) -> None:
    check_output(path)
    with replacing(path) as draft:
        _WRITERS[path.suffix.lower()](scores, draft)


def _cells(score: Score) -> tuple[Any, ...]:
    reasons: tuple[Any, ...] = (None, None, None, None)
    if isinstance(score, Explained):
        reasons = (" ".join(score.why), score.hint, score.second_period, score.changed_at)
    return (*_SCORE_CELLS(score), *reasons, score.interest, score.known_name, score.known_type)


def _by_column(scores: Sequence[Score]) -> dict[str, Sequence[Any]]:
    columns = list(zip(*map(_cells, scores), strict=True)) or [()] * len(_COLUMNS)
    return dict(zip(_COLUMNS, columns, strict=True))


def _csv(scores: Sequence[Score], path: Path) -> None:
    text = [list(_COLUMNS).index(name) for name in ("id", "band", "period_source", "known_name", "known_type")]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(_COLUMNS)
        for score in scores:
            row = list(_cells(score))
            for n in text:
                row[n] = row[n] and disarmed(row[n])
            writer.writerow(row)


def _json_lines(scores: Sequence[Score], path: Path) -> None:
    with path.open("wb") as file:
        file.writelines(records.encode(score) + b"\n" for score in scores)


def _parquet(scores: Sequence[Score], path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    types = {str: pa.string(), float: pa.float64(), int: pa.int32()}
    schema = pa.schema([(name, types[kind]) for name, kind in _COLUMNS.items()])
    with pq.ParquetWriter(path, schema) as writer:
        for start in range(0, len(scores), _ROWS_AT_ONCE):
            writer.write(pa.table(_by_column(scores[start : start + _ROWS_AT_ONCE]), schema))


def _ecsv(scores: Sequence[Score], path: Path) -> None:
    from astropy.table import MaskedColumn, Table

    table = Table()
    for name, cells in _by_column(scores).items():
        kind = _COLUMNS[name]
        values = np.array([kind() if cell is None else cell for cell in cells], kind)
        table[name] = MaskedColumn(values, mask=[cell is None for cell in cells])
    table.write(path, format="ascii.ecsv", overwrite=True)


_WRITERS: dict[str, Callable[[Sequence[Score], Path], None]] = {"": _csv, ".csv": _csv, ".parquet": _parquet}
_WRITERS |= {".ecsv": _ecsv, ".jsonl": _json_lines}
