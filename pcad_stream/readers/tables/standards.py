"""The astronomical standards, which astropy parses: FITS, VOTable, ECSV, IPAC and CDS."""

import fnmatch
import io
import re
import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from pcad_stream.errors import optional
from pcad_stream.readers.tables.sources import InputFile
from pcad_stream.readers.tables.table import Table
from pcad_stream.readers.tables.text import decode

_UCD_NAMES = {"time.epoch": "time", "phot.mag": "mag", "phot.flux": "flux", "phot.count": "flux", "time.phase": "phase"}
_UCD_NAMES |= {"stat.error;phot.mag": "magerr", "stat.error;phot.flux": "fluxerr", "time.period": "period"}
_UCD_NAMES |= {"meta.id;meta.main": "id", "pos.eq.ra": "ra", "pos.eq.dec": "dec"}
_HEADER_FACTS = {"id": ("OBJECT", "OBJNAME"), "band": ("FILTER", "TELESCOP"), "ra": ("RA_OBJ",), "dec": ("DEC_OBJ",)}
_BYTE_BY_BYTE = r"Byte-by-byte Description of files?: *(.*)"


def read(parse: Callable[[bytes], Table], data: bytes) -> Table:
    optional("astropy", "FITS, VOTable, ECSV and CDS files")
    with warnings.catch_warnings(action="ignore"):  # Archives bend the standards in harmless ways.
        try:
            return parse(data)
        except MemoryError:
            raise
        except Exception as error:  # astropy raises many kinds.
            raise ValueError(f"the file is damaged: {error}") from None


def fits(data: bytes) -> Table:
    from astropy import table
    from astropy.io import fits as reader

    with reader.open(io.BytesIO(data)) as units:
        rows = next((unit for unit in units if isinstance(unit, reader.BinTableHDU | reader.TableHDU)), None)
        if rows is None:
            raise ValueError("it has no table")
        header = {**units[0].header, **rows.header}
        # astropy writes a time as two numbers a row, which only it can join.
        has_time = "JDREF" in header and any(column.format == "2D" for column in rows.columns)
        try:
            result = from_astropy(table.Table.read(rows, astropy_native=has_time))
        except ValueError:
            if not isinstance(rows, reader.TableHDU):
                raise
            # In a table of text, astropy fails on any cell that is no number, such as the CDS's dashes.
            written = rows.data.view(np.ndarray)
            result = Table({column.name: _to_arrow(written[column.name]) for column in rows.columns})
            result.units = {column.name: column.unit or "" for column in rows.columns}
    result.facts = _facts(header)
    return result


def _facts(header: Mapping[str, Any]) -> dict[str, Any]:
    return {
        fact: next((header[key] for key in keywords if isinstance(header.get(key), str | float | int)), None)
        for fact, keywords in _HEADER_FACTS.items()
    }


def votable(data: bytes) -> Table:
    from astropy.io import votable as reader

    document = reader.parse(io.BytesIO(data), verify="ignore")
    rows = document.get_first_table()
    result = from_astropy(rows.to_table(use_names_over_ids=True))
    meanings = {
        field.name: next((name for ucd, name in _UCD_NAMES.items() if (field.ucd or "").startswith(ucd)), None)
        for field in rows.fields
    }
    counts = Counter(meanings.values())
    # Of several magnitudes or fluxes, one would pass for all.
    is_ambiguous = {name for name in ("mag", "flux", "magerr", "fluxerr") if counts[name] > 1}
    result.aliases = {column: name for column, name in meanings.items() if name and name not in is_ambiguous}
    given = {item.name.lower(): item.value for item in document.iter_fields_and_params() if hasattr(item, "value")}
    result.facts = {fact: given.get(fact) for fact in ("ra", "dec", "period")}
    result.facts["band"] = given.get("filter") or given.get("band")
    return result


def ecsv(data: bytes) -> Table:
    from astropy import table

    # Gaia writes its flags as the strings "True" and "False", both of which astropy would read as true.
    text = re.sub(r"""(subtype: *)['"]?bool\[null\]['"]?""", r"\1json", decode(data)[0])
    # A byte-order mark in a name has gone from the rows, so it must go from the header.
    text = text.replace("\\uFEFF", "")
    return from_astropy(table.Table.read(text.splitlines(), format="ascii.ecsv"))


def is_ipac(text: str) -> bool:
    """Return whether a text is an IPAC table whose cells lie strictly between the bars of its header."""
    if text.lstrip()[:1] not in ("\\", "|"):
        return False
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("\\")]
    bars = [at for at, mark in enumerate(lines[0]) if mark == "|"] if lines else []
    rows = [line for line in lines if not line.startswith("|")]
    is_aligned = all(row[at : at + 1].strip() == "" for row in rows[:100] for at in bars)
    return bool(bars and rows) and is_aligned and not any(row[bars[-1] :].strip() for row in rows[:100])


def ipac(text: str) -> Table | None:
    from astropy import table

    with suppress(Exception), warnings.catch_warnings(action="ignore"):  # It refuses some of IRSA's own.
        rows = table.Table.read(text.splitlines(), format="ascii.ipac", guess=False)
        result = from_astropy(rows)
        result.facts = _facts({name: entry["value"] for name, entry in rows.meta.get("keywords", {}).items()})
        return result
    return None


def is_cds(text: str) -> bool:
    return not text.startswith("#") and bool(re.search(f"\n{_BYTE_BY_BYTE}", "\n" + text[:16_384]))


def has_readme(source: InputFile) -> bool:
    """Return whether a ReadMe beside the file describes its columns, as at the CDS."""
    described = _described_in(source.path.parent) if source.content is None else ()
    return any(fnmatch.fnmatch(source.name.name, pattern) for pattern in described)


@lru_cache(256)
def _described_in(folder: Path) -> tuple[str, ...]:
    readme = folder / "ReadMe"
    lists = re.findall(_BYTE_BY_BYTE, decode(readme.read_bytes())[0]) if readme.is_file() else []
    return tuple(name for names in lists for name in re.split(r"[, ]+", names.strip()))


def cds(text: str, source: InputFile) -> Table:
    from astropy.io import ascii

    if is_cds(text):
        return _with_position(from_astropy(ascii.read(text.splitlines(), format="cds", guess=False)))
    readme = str(source.path.with_name("ReadMe"))
    return _with_position(from_astropy(ascii.read(str(source.path), format="cds", readme=readme, guess=False)))


def _with_position(result: Table) -> Table:
    """Add a position in degrees, where the CDS gives each part of a sexagesimal angle a column."""
    if {"RAh", "RAm", "RAs", "DE-", "DEd", "DEm", "DEs"} <= result.columns.keys():
        hours, degrees = (
            sum(result.numbers(name) / 60**n for n, name in enumerate(parts))
            for parts in (("RAh", "RAm", "RAs"), ("DEd", "DEm", "DEs"))
        )
        sign = np.where(np.array(result.texts("DE-").to_pylist()) == "-", -1, 1)
        result.add("RAJ2000", 15 * hours, "RAh")
        result.add("DEJ2000", sign * degrees, "RAh")
    return result


def from_astropy(rows: Any) -> Table:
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
