"""Writing a table as CSV, Parquet, ECSV or JSON Lines, by the file's suffix."""

import csv
import io
from collections.abc import Collection, Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from pcad_stream.errors import UserError, optional
from pcad_stream.formats.atomic import check_writable, replacing
from pcad_stream.formats.spreadsheet import disarmed

Rows = Any  # An Arrow table. Arrow is imported late, since the daemons do without it.
JSON_LINES = ".jsonl"
_LINES_AT_ONCE = 5000


def check_output(path: Path) -> None:
    """Raise UserError unless a table can be written to this path, in the format that its suffix names."""
    check_writable(path)
    if path.suffix.lower() not in ("", ".csv", ".parquet", ".ecsv", JSON_LINES):
        raise UserError(f"cannot write {path}: its name must end in .csv, .parquet, .ecsv or .jsonl")
    if path.suffix.lower() == ".ecsv":
        optional("astropy", "ECSV files")


@dataclass(frozen=True)
class TableKind:
    """The columns of one kind of table. Its rows come as `blocks`, each an Arrow table of those columns."""

    columns: Mapping[str, Any]  # The type of each column: str, float or int.
    users_text: Collection[str]  # The columns that a spreadsheet must not take for formulas.

    @cached_property
    def schema(self) -> Any:
        import pyarrow as pa

        types = {str: pa.string(), float: pa.float64(), int: pa.int32()}
        return pa.schema([(name, types[kind]) for name, kind in self.columns.items()])

    def of_records(self, records: list[dict[str, Any]]) -> Rows:
        """Build an Arrow table with one row per record. A column that a record lacks is null."""
        import pyarrow as pa

        return pa.Table.from_pylist(records, self.schema)

    def write(self, blocks: Iterable[Rows], path: Path) -> None:
        check_output(path)
        suffix = path.suffix.lower()
        with replacing(path) as draft:
            if suffix == ".parquet":
                self.write_parquet(blocks, draft)
            elif suffix == ".ecsv":
                self._write_ecsv(blocks, draft)
            elif suffix == JSON_LINES:
                self._write_json_lines(blocks, draft)
            else:
                with draft.open("w", newline="", encoding="utf-8") as file:
                    self.write_csv(blocks, file)

    def write_csv(self, blocks: Iterable[Rows], file: Any) -> None:
        writer = csv.writer(file)
        writer.writerow(self.columns)
        for batch in (batch for rows in blocks for batch in rows.to_batches(_LINES_AT_ONCE)):
            columns = batch.to_pydict()
            columns |= {name: [cell and disarmed(cell) for cell in columns[name]] for name in self.users_text}
            writer.writerows(zip(*columns.values(), strict=True))

    def write_parquet(self, blocks: Iterable[Rows], file: Path | io.BytesIO) -> None:
        import pyarrow.parquet as pq

        repeating = [name for name, kind in self.columns.items() if kind is not float and name != "id"]
        opened = file.open("wb") if isinstance(file, Path) else nullcontext(file)  # Arrow takes only UTF-8 names.
        with opened as sink, pq.ParquetWriter(sink, self.schema, use_dictionary=repeating) as writer:
            for rows in blocks:
                writer.write(rows)

    def as_astropy(self, rows: Rows) -> Any:
        from astropy.table import MaskedColumn, Table

        table = Table()
        for name, kind in self.columns.items():
            values = np.array(rows[name].fill_null(kind()).to_numpy(), kind)
            table[name] = MaskedColumn(values, mask=rows[name].is_null().to_numpy())
        return table

    def joined(self, blocks: Iterable[Rows]) -> Rows:
        import pyarrow as pa

        return pa.concat_tables([*blocks] or [self.schema.empty_table()])

    def _write_ecsv(self, blocks: Iterable[Rows], path: Path) -> None:
        self.as_astropy(self.joined(blocks)).write(path, format="ascii.ecsv", overwrite=True)

    def _write_json_lines(self, blocks: Iterable[Rows], path: Path) -> None:
        with path.open("wb") as file:
            for batch in (batch for rows in blocks for batch in rows.to_batches(_LINES_AT_ONCE)):
                file.write(msgspec.json.Encoder().encode_lines(batch.to_pylist()))
