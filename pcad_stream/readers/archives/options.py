"""What a user can say about their files, and what reading gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pcad_stream.method.engine import Engine
from pcad_stream.method.periods.schedule import PERIOD_RANGE
from pcad_stream.method.points.curve import Curve


@dataclass(frozen=True)
class ReadOptions:
    columns: Mapping[str, str] = field(default_factory=dict)  # From a role to a column's name or number.
    archive: str | None = None
    band: str | None = None
    joint: bool = False  # One curve a star, and not one a band.
    as_parts: bool = False  # Curves are left for `one_star` to join, and have their segments and time scale.
    keep_flagged: bool = False
    period: float | None = None
    catalog: Path | None = None
    catalog_columns: Mapping[str, str] = field(default_factory=dict)
    match_radius: float = 2.0
    find_period: bool = False
    without_periods: bool = False  # The caller searches every curve itself, so none needs a period.
    period_range: tuple[float, float] = PERIOD_RANGE
    templates: Engine | None = field(default=None, repr=False, compare=False)  # A joint model's, for that search.

    @property
    def searches(self) -> bool:
        return self.find_period or self.without_periods

    @property
    def supplies_periods(self) -> bool:
        return bool(self.period or self.catalog or self.searches)


@dataclass(slots=True)
class Reading:
    curve: Curve
    file: str
    columns: Mapping[str, str]  # From each role to the column that filled it.
    dropped: dict[str, int]  # Points left out, by reason.
    archive: str | None = None  # None for the general guess.
    doubts: Sequence[str] = ()  # What the user should be warned of.
