"""Giving scores the name and type that the catalogue of `--known` has for their stars."""

from collections.abc import Iterable

from pcad_stream import settings
from pcad_stream.formats.records import Score
from pcad_stream.method.points.curve import Curve


class Labels:
    """The names and types of known stars. With no catalogue, it labels nothing."""

    def __init__(self, config: settings.Known | None = None) -> None:
        self._catalog = None
        if config and config.known:
            # The readers bring Arrow, whose memory and threads a daemon does not otherwise need.
            from pcad_stream.readers.catalogs.label_catalog import LabelCatalog

            self._catalog = LabelCatalog(config.known, config.known_radius)

    def label(self, score: Score, ra: float | None, dec: float | None) -> None:
        if self._catalog and (row := self._catalog.match(score.id, ra, dec)) is not None:
            score.known_name, score.known_type = self._catalog.name_and_type(row)

    def type_of(self, curve: Curve) -> str | None:
        row = self._catalog.match(str(curve.id), curve.ra, curve.dec) if self._catalog else None
        return self._catalog.name_and_type(row)[1] if self._catalog and row is not None else None

    def label_all(self, scores: Iterable[Score], curves: Iterable[Curve]) -> None:
        for score, curve in zip(scores, curves, strict=True) if self._catalog else ():
            self.label(score, curve.ra, curve.dec)
