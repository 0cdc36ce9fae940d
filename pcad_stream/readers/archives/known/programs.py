"""What observers' programs write: ALCDEF, as from MPO Canopus, and C-Munipack's light curves."""

import re
from itertools import pairwise

import pyarrow as pa

from pcad_stream.readers.archives.archive import Archive, Columns, with_line
from pcad_stream.readers.archives.layout import ColumnLayout
from pcad_stream.readers.tables.table import Table


def _parse_alcdef(text: str) -> Table:
    """Parse an ALCDEF file, in which each session has its own header."""
    rows = []
    for number, session in enumerate(text.split("STARTMETADATA")):
        given = dict(re.findall(r"^(OBJECTNAME|FILTER)=(.*?)\s*$", session, re.M))
        star = [given.get("OBJECTNAME", ""), given.get("FILTER", "")]
        for line in re.findall(r"^DATA=(.*?)\s*$", session, re.M):
            rows.append([*star, *[*re.split(r"[|,\t]", line), "", ""][:3], str(number)])
    return Table.of_rows(["OBJECTNAME", "FILTER", "JD", "MAG", "MAGERR", "SESSION"], rows)


def _parse_munipack(text: str) -> Table:
    header, *lines = text.strip().splitlines() or [""]
    names, rows = header.lstrip("# ").split(), [line.split() for line in lines if line.lstrip()[:1].isdecimal()]
    if len(names) < 3 or any(len(row) != len(names) for row in rows):
        raise ValueError("its rows do not have the columns of C-Munipack's header")
    band = re.search(r"Filter: *(\w+)", text)
    table = Table.of_rows(names, rows)
    table.facts["band"] = band and band[1]
    return table


def _munipack(columns: Columns) -> list[ColumnLayout]:
    """Read each difference from the comparison star with the error that follows it, or only V's if a variable was
    chosen.
    """
    table, names = columns.table, list(columns.table.columns)
    errors = {mag: error for mag, error in pairwise(names) if re.fullmatch(r"\w+-C1?", mag)}
    if not errors:
        raise ValueError("it has no column like V-C")
    if variable := next((mag for mag in errors if mag.startswith("V-")), None):
        return [ColumnLayout({"time": names[0], "mag": variable, "err": errors[variable]})]
    layouts = []
    for mag, error in errors.items():
        name = pa.repeat(f"{table.path.stem} {mag.partition('-')[0]}", len(table.columns[mag]))
        layouts.append(
            ColumnLayout({"id": table.add(f"star of {mag}", name, mag), "time": names[0], "mag": mag, "err": error})
        )
    return layouts


ALCDEF = Archive(
    "alcdef",
    lambda columns: False,
    lambda columns: [columns.layout(mag="mag", err="magerr")],
    with_line("STARTMETADATA"),
    _parse_alcdef,
)
MUNIPACK = Archive(
    "munipack", lambda columns: False, _munipack, re.compile(r"\s*#? *H?JD\w* +\w+-C1? +s\d").match, _parse_munipack
)
