"""A catalogue of known stars, such as VSX, which gives a score the star's name and type."""

import re
from collections.abc import Iterable
from pathlib import Path

from pcad_stream import settings
from pcad_stream.archives.archive import Columns
from pcad_stream.archives.catalog import catalog_table
from pcad_stream.archives.catalog_columns import identities_in
from pcad_stream.archives.matching import StarIndex
from pcad_stream.archives.table import Table
from pcad_stream.archives.text import data_lines, read_plain, read_text
from pcad_stream.formats.records import Score
from pcad_stream.method.curve import Curve

_NAMES = "name mainid gcvs starname objectname designation".split()
_TYPES = "type vartype variabletype variabilitytype otype maintype bestclassname classification class label".split()


class Labels:
    """With no catalogue, it labels nothing."""

    def __init__(self, config: settings.Known | None = None) -> None:
        self._index: StarIndex | None = None
        if config and config.known:
            self._load(config.known, config.known_radius)

    def label(self, score: Score, ra: float | None, dec: float | None) -> None:
        row = self._index.match(score.id, ra, dec) if self._index else None
        if row is not None:
            score.known_name, score.known_type = (
                None if texts is None else texts[row].as_py() or None for texts in (self._names, self._types)
            )

    def label_all(self, scores: Iterable[Score], curves: Iterable[Curve]) -> None:
        for score, curve in zip(scores, curves, strict=True) if self._index else ():
            self.label(score, curve.ra, curve.dec)

    def _load(self, path: Path, radius: float) -> None:
        with catalog_table(path, _parse) as table:
            columns = Columns(table)
            name, kind = (next((columns[n] for n in names if columns.has(n)), None) for names in (_NAMES, _TYPES))
            if not (name or kind):
                raise ValueError("it has no column called name, and none called type")
            stars = identities_in(table, {})
            ids, self._names, self._types = (
                table.texts(column) if column else None for column in (stars.id_column, name or stars.id_column, kind)
            )
            self._index = StarIndex(ids, stars.ra, stars.dec, radius)


def _parse(text: str) -> Table:
    """`read_text` finds a table by its numbers, which a list of names and types lacks."""
    head = "\n".join(data_lines(text)[:100])
    return read_text(text) if re.search(r"\d[.:]\d", head) else read_plain(text)
