"""A catalogue of known stars, such as VSX: their names and types. It needs no periods."""

import re
from pathlib import Path

from pcad_stream.catalogs.catalog import catalog_table
from pcad_stream.catalogs.columns import identities_in
from pcad_stream.catalogs.matching import StarIndex
from pcad_stream.tables.columns import NamedColumns
from pcad_stream.tables.names import OF_A_STAR
from pcad_stream.tables.table import Table
from pcad_stream.tables.text import plain_lines, read_plain, read_text

_NAMES = "name mainid gcvs starname objectname designation".split()
_TYPES = "type vartype variabletype variabilitytype otype maintype bestclassname classification class label".split()
_START = 2**16  # Characters that hold the header and the first rows.


class LabelCatalog(StarIndex):
    def __init__(self, path: Path, radius: float) -> None:
        with catalog_table(path, _parse) as table:
            columns = NamedColumns(table)
            name, kind = (next((columns[n] for n in names if columns.has(n)), None) for names in (_NAMES, _TYPES))
            if not (name or kind):
                raise ValueError("it has no column called name, and none called type")
            stars = identities_in(table, {})
            ids, *self._labels = (
                table.texts(column) if column else None for column in (stars.id_column, name or stars.id_column, kind)
            )
            super().__init__(ids, stars.ra, stars.dec, radius)

    def name_and_type(self, row: int) -> list[str | None]:
        return [None if texts is None else texts[row].as_py() or None for texts in self._labels]


def _parse(text: str) -> Table:
    """`read_text` finds a table by its numbers, which a list of names and types lacks."""
    wanted = (*_NAMES, *_TYPES, *OF_A_STAR)
    head = "\n".join(plain_lines(text[:_START], wanted)[1][1:100])
    has_numbers = re.search(r"(?<![\w.+-])[+-]?\d+[.:]\d", head)  # A point inside a name makes no number.
    return read_text(text) if has_numbers else read_plain(text, wanted)
