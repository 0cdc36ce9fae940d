"""Format 3: format 4's first look, and then trials of other periods and a second look in the place of a description."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from pcad_stream.method.engine import Folds, OnStep, Scored
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.format_4.engine import Engine4
from pcad_stream.method.format_4.families import Group
from pcad_stream.method.format_4.preparation import Stars
from pcad_stream.method.legacy.comparison import Comparison
from pcad_stream.method.legacy.examine import examine
from pcad_stream.method.legacy.kinds import CHANGE_COLUMNS
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve


@dataclass(frozen=True, eq=False, repr=False)
class Engine3(Engine4):
    comparison: Comparison = field(kw_only=True)

    def examine(self, curves: Sequence[Curve], prepared: Prepared, on_step: OnStep | None = None) -> Folds:
        return examine(self, self.with_time_order, self.comparison, curves, prepared, on_step)

    def _groups(self, stars: Stars, scored: Scored) -> Array:
        """A jump in phase also looks like a loss of amplitude, so a step is named by the scan that fits best."""
        group = super()._groups(stars, scored)
        is_step = group >= Group.MEAN_STEP
        group[is_step] = Group.MEAN_STEP + stars.timing[is_step][:, CHANGE_COLUMNS[1::2]].argmax(axis=1)
        return group

    def _share_of(self, family: str) -> float | None:
        """Its stars were not named by their descriptions, so a family that it lacks may still be common."""
        return self.family_shares.get(family)
