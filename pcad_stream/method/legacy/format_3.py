"""Format 3: format 4's first look, and then trials of other periods and a second look in the place of a description."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, cast

from pcad_stream.method.engine import Folds, OnStep, Scored
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.format_4.described_evidence import DescribedEvidence
from pcad_stream.method.format_4.engine import Engine4, Ladders
from pcad_stream.method.format_4.families import N_FOLD
from pcad_stream.method.format_4.preparation import Preparation4, PreparedStars
from pcad_stream.method.format_4.strangeness import in_all
from pcad_stream.method.legacy.comparison import PeriodComparison
from pcad_stream.method.legacy.examine import examine
from pcad_stream.method.legacy.numbers import Retesting
from pcad_stream.method.legacy.sharing import SharedLadder, groups_of
from pcad_stream.method.legacy.spline_template import spline_timelines
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve, CurveBatch
from pcad_stream.method.population.ladder import StrangenessSample
from pcad_stream.method.time_order.events import Timelines
from pcad_stream.method.time_order.weighing import Waves


@dataclass(frozen=True)
class Preparation3(Preparation4):
    """Format 4's preparation, but with a spline for each star's template."""

    retesting: Retesting = field(kw_only=True)

    def timelines(self, batch: CurveBatch) -> Timelines:
        return spline_timelines(batch, self.tuning, self.retesting)


@dataclass(frozen=True, eq=False, repr=False)
class Engine3(Engine4):
    alerts_only_news: ClassVar[bool] = False

    comparison: PeriodComparison = field(kw_only=True)
    family_shares: dict[str, float] = field(kw_only=True)  # The share of the training stars in each family.

    def examine(self, curves: Sequence[Curve], prepared: Prepared, on_step: OnStep | None = None) -> Folds:
        return examine(self, self.with_time_order, self.comparison, curves, prepared, on_step)

    def _rank(
        self, stars: PreparedStars, look: Waves | DescribedEvidence, in_time: Array, ladders: Ladders, scored: Scored
    ) -> None:
        """Fill in each star's p-value from its group's queue. Format 3 counts no twins."""
        strangeness = in_all(scored.evidence[:, :N_FOLD].sum(axis=1), in_time)
        groups = groups_of(stars, scored.evidence, scored.second_period)
        for rows, ladder in ladders:
            sample = StrangenessSample(strangeness[rows], stars.points[rows])
            scored.p_value[rows] = cast(SharedLadder, ladder).queued_p_values(
                sample, groups[rows], self.tuning.tail_shape
            )

    def _share_of(self, family: str, twins: float) -> float | None:
        """Return the family's share of the training stars, or None if the model lacks the family.

        Those stars were not named by their descriptions, so a family that the model lacks may still be common.
        """
        return self.family_shares.get(family)
