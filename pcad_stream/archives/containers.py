"""Opening a file, by its content, as one table or a stream of them."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pcad_stream.archives.paths import open_plain
from pcad_stream.archives.table import Table, is_list
from pcad_stream.archives.text import decode, read_text
from pcad_stream.errors import optional

_STARS_AT_ONCE = 1000
_UCD_NAMES = {"time.epoch": "time", "phot.mag": "mag", "phot.flux": "flux", "phot.count": "flux", "time.phase": "phase"}
_UCD_NAMES |= {"stat.error;phot.mag": "magerr", "stat.error;phot.flux": "fluxerr", "time.period": "period"}
_UCD_NAMES |= {"meta.id;meta.main": "id", "pos.eq.ra": "ra", "pos.eq.dec": "dec"}
_HEADER_FACTS = {"id": ("OBJECT",), "band": ("FILTER", "TELESCOP"), "ra": ("RA_OBJ",), "dec": ("DEC_OBJ",)}


def read_tables(path: Path, is_ragged: Callable[[Table], bool]) -> Iterator[Table]:
    """A Parquet file whose rows are whole stars comes in pieces; anything else, whole."""
    with open_plain(path) as file:
        head = file.read(4096)
        file.seek(0)
        if head.startswith(b"PAR1"):
            yield from _parquet(pq.ParquetFile(path if isinstance(file, io.BufferedReader) else file), is_ragged)
            return
        data = file.read()
    opening = head.replace(b"\0", b"")
    if head.startswith(b"SIMPLE  ="):
        yield _with_astropy(_fits, data)
    elif b"<VOTABLE" in opening:
        yield _with_astropy(_votable, data)
    elif b"# %ECSV" in opening[:20]:
        yield _with_astropy(_ecsv, data)
    else:
        yield read_text(data)


def _parquet(file: pq.ParquetFile, is_ragged: Callable[[Table], bool]) -> Iterator[Table]:
    batches = file.iter_batches(_STARS_AT_ONCE)
    first = next(batches, None)
    if first is None:
        raise ValueError("the file has no rows")
    if is_ragged(table := _from_arrow(first)):
        yield table
        yield from map(_from_arrow, batches)
    else:
        yield _from_arrow(file.read())


def _from_arrow(rows: Any) -> Table:
    columns = {}
    for name, cells in zip(rows.schema.names, rows.columns, strict=True):
        cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
        if pa.types.is_dictionary(cells.type):
            cells = cells.dictionary_decode()
        if name != "meta" and pa.types.is_struct(cells.type):
            parts = zip(cells.type, cells.flatten(), strict=True)
        elif name != "meta" and is_list(cells) and pa.types.is_struct(cells.type.value_type):
            offsets = np.cumsum([0, *pc.fill_null(pc.list_value_length(cells), 0).to_numpy()])
            fields = (pa.LargeListArray.from_arrays(offsets, points) for points in cells.flatten().flatten())
            parts = zip(cells.type.value_type, fields, strict=True)
        else:
            columns[name] = cells
            continue
        columns |= {f"{name}.{field.name}": values for field, values in parts}
    table = Table(columns)
    table.aliases = {name: name.rpartition(".")[2] for name in columns if name not in rows.schema.names}
    return table


def _with_astropy(read: Callable[[bytes], Table], data: bytes) -> Table:
    optional("astropy", "FITS, VOTable and ECSV files")
    with warnings.catch_warnings(action="ignore"):  # Archives bend the standards in harmless ways.
        try:
            return read(data)
        except Exception as error:  # astropy raises many kinds.
            raise ValueError(f"the file is damaged: {error}") from None


def _fits(data: bytes) -> Table:
    from astropy import table
    from astropy.io import fits

    with fits.open(io.BytesIO(data)) as units:
        rows = next((unit for unit in units if isinstance(unit, fits.BinTableHDU | fits.TableHDU)), None)
        if rows is None:
            raise ValueError("it has no table")
        header = {**units[0].header, **rows.header}
        result = _from_astropy(table.Table.read(rows))
    for fact, keywords in _HEADER_FACTS.items():
        result.facts[fact] = next(
            (header[key] for key in keywords if isinstance(header.get(key), str | float | int)), None
        )
    return result


def _votable(data: bytes) -> Table:
    from astropy.io import votable

    document = votable.parse(io.BytesIO(data), verify="ignore")
    rows = document.get_first_table()
    result = _from_astropy(rows.to_table(use_names_over_ids=True))
    for field in rows.fields:
        if alias := next((name for ucd, name in _UCD_NAMES.items() if (field.ucd or "").startswith(ucd)), None):
            result.aliases[field.name] = alias
    given = {item.name.lower(): item.value for item in document.iter_fields_and_params() if hasattr(item, "value")}
    result.facts = {fact: given.get(fact) for fact in ("ra", "dec", "period")}
    result.facts["band"] = given.get("filter") or given.get("band")
    return result


def _ecsv(data: bytes) -> Table:
    from astropy import table

    # Gaia writes its flags as the strings "True" and "False", both of which astropy would read as true.
    text = re.sub(r"""(subtype: *)['"]?bool\[null\]['"]?""", r"\1json", decode(data)[0])
    return _from_astropy(table.Table.read(text.splitlines(), format="ascii.ecsv"))


def _from_astropy(rows: Any) -> Table:
    result = Table({})
    for name in rows.colnames:
        column = rows[name]
        if hasattr(column, "mjd"):
            result.columns[name] = _to_arrow(column.mjd)
        elif isinstance(column, np.ndarray) and column.ndim <= 2:
            result.columns[name], result.units[name] = _to_arrow(column), str(getattr(column, "unit", None) or "")
    return result


def _to_arrow(cells: Any) -> Any:
    values, mask = np.asarray(np.ma.getdata(cells)), np.ma.getmaskarray(cells)
    if values.ndim == 2 or (values.dtype == object and any(isinstance(cell, np.ndarray) for cell in values)):
        rows = [_to_arrow(row) if isinstance(row, np.ndarray) and row.ndim else pa.array([]) for row in cells]
        offsets = np.cumsum([0, *map(len, rows)])
        return pa.LargeListArray.from_arrays(offsets, pa.concat_arrays([row for row in rows if len(row)] or rows))
    if values.dtype == object:
        return pa.array(values.tolist(), mask=mask)
    if values.dtype.kind == "S":
        values = np.char.decode(values, "utf-8")
    return pa.array(values.astype(values.dtype.newbyteorder("=")), mask=mask)
