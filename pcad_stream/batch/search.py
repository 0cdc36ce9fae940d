"""Searching every object of the input for a period, as a pass over a survey."""

import io
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from pcad_stream.batching import batches
from pcad_stream.formats.period_table import SCHEMA_VERSION, SEARCHED
from pcad_stream.formats.score_table import bands_cell
from pcad_stream.formats.table_file import Rows
from pcad_stream.method.numerics.cores import in_parallel
from pcad_stream.method.periods.search import search, warm_up
from pcad_stream.method.points.curve import Curve, bands_of, points_and_magnitude, points_in


@dataclass
class Found:
    rows: list[Rows] = field(default_factory=list)


@dataclass(frozen=True)
class Searching:
    period_range: tuple[float, float]
    packs_rows: bool = False  # A piece's rows leave it as the bytes of a Parquet file.

    def warm_up(self) -> None:
        warm_up()

    def blank(self, so_far: Found, number: int) -> Found:
        return Found()

    def wants(self, found: Found, curve: Curve) -> bool:
        return True

    def fill(self, found: Found, curves: Iterable[Curve]) -> None:
        found.rows += in_parallel(self.rows_of, batches(curves, points_in))

    def pack(self, found: Found) -> tuple[Found, bytes | None]:
        if not self.packs_rows:
            return found, None
        SEARCHED.write_parquet(found.rows, file := io.BytesIO())
        return Found(), file.getvalue()

    def merge(self, found: Found, later: Found) -> None:
        found.rows += later.rows

    def rows_of(self, curves: list[Curve]) -> Rows:
        return SEARCHED.of_records([self._record(curve) for curve in curves])

    def _record(self, curve: Curve) -> dict[str, Any]:
        found = search(curve, self.period_range)
        rival = found.rivals[0] if found.rivals else None
        return found._asdict() | {
            "id": curve.id,
            "ra": curve.ra,
            "dec": curve.dec,
            "period_odds": found.odds,
            "rival_period": rival and rival.period,
            "rival_odds": rival and rival.lead,
            "n_points": points_and_magnitude(curve)[0],
            "bands": bands_cell(bands_of(curve)),
            "schema_version": SCHEMA_VERSION,
        }


def surest_first(rows: Rows) -> Rows:
    """Sort the periodic stars first, by their odds, and then the others by how surely they vary."""
    return rows.sort_by([("period_odds", "descending"), ("variability", "descending"), ("id", "ascending")])
