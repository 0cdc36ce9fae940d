"""HATNet and HATSouth, by data.hatsurveys.org/docs/csvlc and the older form that astrobase reads."""

import re

from pcad_stream.readers.archives.archive import Archive, Columns, described, with_columns
from pcad_stream.readers.archives.layout import ColumnLayout, is_set, matches
from pcad_stream.readers.tables.columns import filled
from pcad_stream.readers.tables.table import Table
from pcad_stream.readers.tables.text import data_lines


def _parse(text: str) -> Table:
    """Parse a HAT file, whose columns are described above the data, in JSON or one a line."""
    head, *body = re.split(r"^#? *LIGHTCURVE\b.*$", text, maxsplit=1, flags=re.M)
    head = re.sub(r"^# ?", "", head, flags=re.M)
    in_json = {int(n): name for name, n in re.findall(r'"(\w+)": \{[^{}]*?"colnum": (\d+)', head)}
    in_lines = {int(n): name for n, name in re.findall(r"^ *(\d+) - (\w+) - ", head.partition("COLUMNS")[2], re.M)}
    numbered = in_json or in_lines
    rows = [line.split(",") for line in data_lines("".join(body)) if line.strip("- ")]
    if not numbered or any(len(row) != len(numbered) for row in rows):
        raise ValueError("its rows do not have the columns that its header describes")
    table = Table.of_rows([numbered[n] for n in sorted(numbered)], rows)
    for fact, name in (("id", "objectid"), ("ra", "ra"), ("dec", "decl")):
        if found := re.search(rf'\b{name}(?: = |": \{{[^{{}}]*?"val": "?)([\w.+-]+)', head):
            table.facts[fact] = found[1] if fact == "id" else float(found[1])
    return table


def _layouts(columns: Columns) -> list[ColumnLayout]:
    """Read the EPD magnitudes, which have lost the instrument's trends. TFA's may have lost some of the star's too."""
    apertures = [name for name in columns.names if re.fullmatch(r"aep\d{3}", name)] or ["aim000"]
    mag = max(apertures, key=lambda name: filled(columns.table, columns[name]))
    flags = {f"aiq{mag[3:]}": matches("^[^G]")}
    return [columns.layout(id=None, band=None, time="bjd hjd rjd", mag=mag, err=f"aie{mag[3:]}", flags=flags)]


def _begins(start: str) -> object:
    return start.startswith("LCC-CSVLC") or ("HAT-" in start and re.search("^#? *objectid = HAT-", start, re.M))


HAT = Archive(
    "hat",
    with_columns("rjd|bjd aep000|aim000"),
    _layouts,
    _begins,
    _parse,
)
HATPI = described("hatpi", "fitmag0 err0", mag="fitmag0", err="err0", flags={"flag0": is_set})
