"""A catalogue of known stars, such as VSX: their names and types. It needs no periods."""

import re
from functools import partial
from pathlib import Path
from typing import Any

from pcad_stream.readers.catalogs.column_roles import identities_in
from pcad_stream.readers.catalogs.matching import StarIndex
from pcad_stream.readers.catalogs.reading import read_columns
from pcad_stream.readers.tables.columns import NamedColumns
from pcad_stream.readers.tables.names import OF_A_STAR
from pcad_stream.readers.tables.table import Table
from pcad_stream.readers.tables.text import plain_lines, read_plain, read_text

_NAMES = "name mainid gcvs starname objectname designation".split()
_TYPES = "type vartype variabletype variabilitytype otype maintype bestclassname classification class label".split()
_START = 2**16  # Characters that hold the header and the first rows.


class LabelCatalog(StarIndex):
    def __init__(self, path: Path, radius: float) -> None:
        kept = read_columns(path, _parse, partial(_kept_of, {}))
        self._labels = kept.get("name", kept.get("id")), kept.get("type")
        super().__init__(kept.get("id"), kept["ra"], kept["dec"], radius)

    def name_and_type(self, row: int) -> list[str | None]:
        return [None if texts is None else texts[row].as_py() or None for texts in self._labels]


def _kept_of(chosen: dict[str, str], table: Table) -> dict[str, Any]:
    columns = NamedColumns(table)
    name, kind = (next((columns[n] for n in names if columns.has(n)), None) for names in (_NAMES, _TYPES))
    if not (name or kind):
        raise ValueError("it has no column called name, and none called type")
    stars = identities_in(table, chosen)
    labels = {role: table.texts(column) for role, column in (("name", name), ("type", kind)) if column}
    return {"ra": stars.ra, "dec": stars.dec} | labels | ({} if stars.ids is None else {"id": stars.ids})


def _parse(text: str) -> Table:
    """Parse a catalogue.

    A list of names and types is read as plain rows, since `read_text` finds a table by its numbers.
    """
    wanted = (*_NAMES, *_TYPES, *OF_A_STAR)
    head = "\n".join(plain_lines(text[:_START], wanted)[1][1:100])
    has_numbers = re.search(r"(?<![\w.+-])[+-]?\d+[.:]\d", head)  # A point inside a name makes no number.
    return read_text(text) if has_numbers else read_plain(text, wanted)
