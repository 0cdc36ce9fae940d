"""Format 3: format 4's first look, and then trials of other periods and a second look in the place of a description."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from pcad_stream.method.engine import Folds, OnStep
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.format_4.engine import Engine4
from pcad_stream.method.format_4.numbers import KINDS
from pcad_stream.method.legacy.comparison import Comparison
from pcad_stream.method.legacy.examine import examine
from pcad_stream.method.points.curve import Curve


@dataclass(frozen=True, eq=False, repr=False)
class Engine3(Engine4):
    comparison: Comparison = field(kw_only=True)

    def examine(self, curves: Sequence[Curve], prepared: Prepared, on_step: OnStep | None = None) -> Folds:
        return examine(self, self.with_time_order, self.comparison, KINDS, curves, prepared, on_step)

    def _share_of(self, family: str) -> float | None:
        """Its stars were not named by their descriptions, so a family that it lacks may still be common."""
        return self.family_shares.get(family)
