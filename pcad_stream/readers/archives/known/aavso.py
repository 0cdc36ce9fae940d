"""The AAVSO's downloads, and the reports that observers send it.

From its pages "Format of the Data File" and "Extended File Format", and the sample files of its program VStar.
"""

import re
from collections import Counter

import numpy as np

from pcad_stream.readers.archives.archive import Archive, Columns, with_columns, with_line
from pcad_stream.readers.archives.layout import ColumnLayout, Test, matches
from pcad_stream.readers.tables.names import BANDS, plain
from pcad_stream.readers.tables.table import Table
from pcad_stream.readers.tables.text import data_lines
from pcad_stream.readers.tables.text_cells import cells_of

_DOWNLOAD = (
    "JD,Magnitude,Uncertainty,HQuncertainty,Band,Observer Code,Comment Code,Comp Star 1,Comp Star 2,Charts,Comments,"
    "Transformed,Airmass,Validation Flag,Cmag,Kmag,HJD,Star Name,Observer Affiliation,Measurement Method"
).split(",")
_SIMPLE = ["JD", "Magnitude", "Uncertainty", "Observer Code", "Validation Flag"]
_REPORTS = {
    "EXTENDED": ["NAME", "DATE", "MAG", "MERR", "FILT", "TRANS", "MTYPE"],
    "VISUAL": ["NAME", "DATE", "MAG"],
}
_ROW = r"^2[34]\d{5}[.\d]*([,\t])<?-?[.\d]+:?\1([.\d]*)\1"
_SAME_STAR_MAG = 0.5


def _begins_download(start: str) -> bool:
    if "Observer Code" in start and re.search(r"^#? *JD[,\t].*Observer Code", start, re.M):
        return True
    dated = "".join(re.split(r"\n2[34]\d{5}", "\n" + start, maxsplit=1)[1:])
    if dated.lower() == dated.upper():  # No letters, so no observers. This spares most files the searches below.
        return False
    if re.search("[a-z]", "".join(data_lines(start)[:1])[:7], re.I):
        return False
    if re.search(_ROW + r"[.\d]*\1[A-Za-z](?:[^\n]*?\1){9}", start, re.M):
        return True
    # The simple format ends in an observer's code, where another table might have a band.
    rows = re.findall(_ROW + r"([A-Z][A-Z0-9]{1,4})(?:\1[A-Z]?)?\r?$", start, re.M)
    codes = {code for _, _, code in rows if code.lower() not in BANDS}
    return len(codes) >= 3 or (bool(codes) and sum(not error for _, error, _ in rows) > len(rows) / 2)


def _parse_download(text: str) -> Table:
    lines = data_lines(re.sub(r"^# *JD\b", "JD", text, flags=re.M))
    delimiter = "\t" if "\t" in "".join(lines[:1]) else ","
    rows = [cells_of(line, delimiter) for line in lines]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    if rows and plain(rows[0][0]) == "jd":
        names, rows = rows[0], [row for row in rows if row != rows[0]]
        width = max(width, len(names))
    else:
        names = _DOWNLOAD if width > len(_SIMPLE) else _SIMPLE
    if "Comments" in names:  # Observers type separators into their comments.
        at = names.index("Comments")
        rows = [row if len(row) <= width else row[:at] + row[at + len(row) - width :] for row in rows]
    return Table.of_rows(names, rows)


def _layouts_of_download(columns: Columns) -> list[ColumnLayout]:
    if columns.has("starname"):
        names = _spelled_alike(columns, "starname")
        columns.table.add(columns["starname"], _under_one_name(columns, names), columns["starname"])
    flags = {"validationflag": matches("^[DTYN]$")}  # Discrepant, or deleted.
    return [columns.layout(id="starname", mag="magnitude", err="uncertainty", flags=flags, faults=_mixed(columns))]


def _spelled_alike(columns: Columns, name: str) -> np.ndarray:
    """Return a column's names in one spelling, since observers type them in any case, with underscores or without."""
    typed = columns.table.texts(columns[name]).dictionary_encode()
    usual = [" ".join(text.upper().replace("_", " ").split()) for text in typed.dictionary.to_pylist()]
    return np.array(usual, object)[typed.indices.to_numpy()]


def _under_one_name(columns: Columns, names: np.ndarray) -> np.ndarray:
    """Give all points the star's commonest name, since observers know it by several.

    Files that were joined stay apart.
    """
    table, counts = columns.table, Counter(names[names != ""])
    if not counts:
        return np.full(len(names), table.path.stem)
    usual = counts.most_common(1)[0][0]
    if len(counts) > 1:
        steps = np.abs(np.diff(table.numbers(columns["magnitude"])))[names[1:] != names[:-1]]
        is_in_order = (np.diff(table.numbers(columns["jd"])) >= 0).all()
        if not (is_in_order and len(steps) > 2 * len(counts) and (steps < _SAME_STAR_MAG).mean() > 0.5):
            return names
        table.doubts.append(f"the names {', '.join(sorted(counts))} were taken for one star")
    return np.full(len(names), usual)


def _mixed(columns: Columns) -> dict[str, tuple[str, Test]]:
    """Return a fault that drops differences from a comparison star, if there are also standard magnitudes."""
    name = "mtype" if columns.has("mtype") else "measurementmethod"
    has_standard = columns.has(name) and matches("(?i)^(STD|ABS)")(columns.table, columns[name]).any()
    return {name: ("differential magnitude", matches("(?i)^DIF"))} if has_standard else {}


def _parse_report(text: str) -> Table:
    given = {name.upper(): value.strip() for name, value in re.findall(r"^#(\w+) *=(.*)$", text, re.M)}
    written = given.get("DELIM", ",")
    delimiter = {"comma": ",", "tab": "\t", "": "\t"}.get(written.lower(), written[:1])
    rows = [cells_of(line, delimiter) for line in data_lines(text)]
    names = _REPORTS.get(given.get("TYPE", "").upper(), _REPORTS["EXTENDED"])
    table = Table.of_rows(names, [row for row in rows if row[1:2] != ["DATE"]])
    table.units["DATE"] = given.get("DATE", "")  # JD or HJD.
    return table


def _layouts_of_report(columns: Columns) -> list[ColumnLayout]:
    columns.table.add(columns["name"], _spelled_alike(columns, "name"), columns["name"])
    in_band = None if columns.has("filt") else "Vis."
    return [columns.layout(id="name", time="date", mag="mag", err="merr", in_band=in_band, faults=_mixed(columns))]


DOWNLOAD = Archive(
    "aavso",
    with_columns("jd magnitude observercode"),
    _layouts_of_download,
    _begins_download,
    _parse_download,
)
EXTENDED = Archive(
    "aavso-report",
    lambda columns: False,
    _layouts_of_report,
    with_line("#(?i:TYPE *= *(EXTENDED|VISUAL))"),
    _parse_report,
)
