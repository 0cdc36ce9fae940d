"""Score records as a table, and as a file: CSV, Parquet, ECSV or JSON Lines, by its suffix."""

import io
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from msgspec.structs import asdict

from pcad_stream.formats import records
from pcad_stream.formats.atomic import replacing
from pcad_stream.formats.mark import Key, Mark
from pcad_stream.formats.records import Explained, Score
from pcad_stream.formats.table_file import JSON_LINES, Rows, TableKind
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.cores import in_parallel

MarkOf = Callable[[Key], Mark | None]
_S = TypeVar("_S", bound=Score)
_COLUMNS: dict[str, Any] = {"id": str, "status": str, "reason": str, "p_value": float, "global_score": float}
_COLUMNS |= {"local_score": float, "cluster": int, "shift": float, "model_version": str, "band": str}
_COLUMNS |= {"period": float, "period_source": str, "schema_version": int}
_COLUMNS |= {"shape_p_value": float, "time_p_value": float, "given_period": float}
_SCORE_CELLS = attrgetter(*_COLUMNS)
_COLUMNS |= {"why": str, "hint": str, "second_period": float, "changed_at": float}
_COLUMNS |= {"interest": float, "known_name": str, "known_type": str, "bands": str}
_COLUMNS |= {"family": str, "family_share": float, "period_ratio": float}
_COLUMNS |= {"ra": float, "dec": float, "n_points": int, "magnitude": float, "amplitude": float}
_COLUMNS |= {"mark": str, "note": str}  # A `Score` lacks these two.
_COLUMNS |= {"twins": int, "star_type": str, "star_type_probability": float}
_OF_KIND = ("twins", "star_type", "star_type_probability")
_OF_STAR = ("ra", "dec", "n_points", "magnitude", "amplitude")
_OF_FAMILY = ("family", "family_share", "period_ratio")
REASON_COLUMNS = ("why", "hint", "second_period", "changed_at", *_OF_FAMILY)
_USERS_TEXT = ("id", "band", "period_source", "known_name", "known_type", "bands", "note", "star_type")
SCORES = TableKind(_COLUMNS, _USERS_TEXT)
_ROWS_AT_ONCE = 100_000


@dataclass
class Counts:
    """How many curves were judged, had their periods corrected, or were left unscored."""

    curves: int = 0
    corrected: int = 0
    unscored: dict[str, int] = field(default_factory=dict)  # The number of unscored curves, by reason.

    @staticmethod
    def of(scores: Sequence[Score]) -> "Counts":
        corrected = sum(score.given_period is not None for score in scores)
        return Counts(len(scores), corrected, Counter(score.reason for score in scores if score.reason))

    @staticmethod
    def of_rows(rows: Rows) -> "Counts":
        corrected = len(rows) - rows["given_period"].null_count
        return Counts(len(rows), corrected, Counter(rows["reason"].drop_null().to_pylist()))

    def __add__(self, other: "Counts") -> "Counts":
        unscored = Counter(self.unscored) + Counter(other.unscored)
        return Counts(self.curves + other.curves, self.corrected + other.corrected, dict(unscored))


def strangest_first(scores: Iterable[_S]) -> list[_S]:
    return sorted(scores, key=lambda score: 2.0 if score.p_value is None else score.p_value)


def most_interesting_first(scores: Iterable[_S]) -> list[_S]:
    return sorted(scores, key=lambda score: 1.0 if score.interest is None else -score.interest)


def write_scores(scores: Sequence[Score], path: Path, mark_of: MarkOf | None = None) -> None:
    tables = (with_marks(table_of(scores[start:end]), mark_of) for start, end in _blocks(len(scores)))
    _write(path, lambda: scores, lambda: tables, mark_of)


def with_marks(rows: Rows, mark_of: MarkOf | None) -> Rows:
    """Return the table with its `mark` and `note` columns filled in from `mark_of`, if that is given."""
    if mark_of is None:
        return rows
    cells = [_mark_cells(mark_of(key)) for key in zip(rows["band"].to_pylist(), rows["id"].to_pylist(), strict=True)]
    columns = dict(zip(rows.column_names, rows.columns, strict=True))
    return from_columns(len(rows), columns | {name: [row[name] for row in cells] for name in ("mark", "note")})


def write_strangest_first(parts: Sequence[Rows], path: Path) -> None:
    rows = joined(parts)
    order, columns = order_by(rows, "p_value"), [_in_one_piece(column) for column in rows.columns]

    def block(span: tuple[int, int]) -> Rows:
        return rows.from_arrays([column.take(order[slice(*span)]) for column in columns], schema=rows.schema)

    def blocks() -> Iterator[Rows]:
        return in_parallel(block, _blocks(len(rows)))

    _write(path, lambda: (score for table in blocks() for score in scores_in(table)), blocks)


def as_parquet(parts: Sequence[Rows]) -> bytes:
    """Return the tables as the bytes of one Parquet file, with the strangest stars first."""
    rows, file = joined(parts), io.BytesIO()
    SCORES.write_parquet([rows.take(order_by(rows, "p_value"))], file)
    return file.getvalue()


def order_by(rows: Rows, name: str) -> Array:
    """Return the row numbers that sort a column: lowest first, nulls last, and ties in their original order."""
    return np.argsort(rows[name].to_numpy(), kind="stable")


def joined(parts: Sequence[Rows]) -> Rows:
    return SCORES.joined(parts)


def table_of(scores: Sequence[Score]) -> Rows:
    return from_columns(len(scores), dict(zip(_COLUMNS, zip(*map(_cells, scores), strict=True), strict=False)))


def from_columns(count: int, columns: Mapping[str, Any]) -> Rows:
    """Build a table of `count` scores. A column that is left out is null, and so is a NaN in a NumPy array."""
    import pyarrow as pa

    def as_array(cells: Any, kind: Any) -> Any:
        if isinstance(cells, np.ndarray):
            return pa.array(cells, kind, mask=np.isnan(cells))
        return cells if isinstance(cells, pa.Array | pa.ChunkedArray) else pa.array(cells, kind)

    schema = SCORES.schema
    cells = [
        as_array(columns[name], kind) if name in columns else pa.nulls(count, kind)
        for name, kind in zip(schema.names, schema.types, strict=True)
    ]
    return pa.Table.from_arrays(cells, schema=schema)


def scores_in(rows: Rows) -> list[Score]:
    """Turn a table's rows back into records, without their marks and notes."""
    scores = []
    for cells in rows.to_pylist():
        reasons = {name: cells.pop(name) for name in REASON_COLUMNS}
        why = reasons.pop("why")
        del cells["mark"], cells["note"]
        cells["bands"] = cells["bands"] and cells["bands"].split(",")
        scores.append(Score(**cells) if why is None else Explained(**cells, **reasons, why=why.split()))
    return scores


def _in_one_piece(column: Any) -> Any:
    """Make a column contiguous, so that taking rows is quick. Text gets 64-bit offsets, as it may be very long."""
    return (column.cast("large_string") if column.type == "string" else column).combine_chunks()


def _blocks(count: int) -> Iterator[tuple[int, int]]:
    return ((start, start + _ROWS_AT_ONCE) for start in range(0, count, _ROWS_AT_ONCE))


def _write(
    path: Path,
    scores: Callable[[], Iterable[Score]],
    blocks: Callable[[], Iterable[Rows]],
    mark_of: MarkOf | None = None,
) -> None:
    """Write a file from `scores` or from `blocks`, which must give the same rows.

    JSON Lines is written from the records, since a record may hold more than the columns do.
    """
    if path.suffix.lower() == JSON_LINES:
        with replacing(path) as draft:
            _json_lines(scores(), mark_of, draft)
    else:
        SCORES.write(blocks(), path)


def bands_cell(bands: Sequence[str] | None) -> str | None:
    return ",".join(bands) if bands else None


def _cells(score: Score) -> tuple[Any, ...]:
    reasons: tuple[Any, ...] = (None, None, None, None)
    if isinstance(score, Explained):
        reasons = (" ".join(score.why), score.hint, score.second_period, score.changed_at)
    added = score.interest, score.known_name, score.known_type, bands_cell(score.bands)
    later = *attrgetter(*_OF_FAMILY, *_OF_STAR)(score), None, None, *attrgetter(*_OF_KIND)(score)
    return (*_SCORE_CELLS(score), *reasons, *added, *later)


def _mark_cells(mark: Mark | None) -> dict[str, str | None]:
    return {"mark": mark.mark or None, "note": mark.note or None} if mark else {"mark": None, "note": None}


def _json_lines(scores: Iterable[Score], mark_of: MarkOf | None, path: Path) -> None:
    with path.open("wb") as file:
        for score in scores:
            mark = mark_of((score.band, score.id)) if mark_of else None
            file.write(records.encode(_in_column_order(score, mark)) + b"\n")


def _in_column_order(score: Score, mark: Mark | None) -> dict[str, Any]:
    """Return a record's fields. Those that later releases added come after the reasons, as in the other formats."""
    fields = asdict(score)
    later = {name: fields.pop(name) for name in ("bands", *_OF_FAMILY, *_OF_STAR)}
    latest = {name: fields.pop(name) for name in _OF_KIND}
    return fields | later | _mark_cells(mark) | latest
