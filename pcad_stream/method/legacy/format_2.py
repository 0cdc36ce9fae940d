"""Format 2: format 1, with the rarity of a fold, corrected periods, time order and second looks."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from pcad_stream.method.engine import Folds, OnStep, Preparation, Scored
from pcad_stream.method.fold.prepared import Prepared, put_on_grid
from pcad_stream.method.fold.rarity import Landmarks, places_of
from pcad_stream.method.legacy.accept import Rules
from pcad_stream.method.legacy.examine import examine
from pcad_stream.method.legacy.format_1 import Engine1
from pcad_stream.method.legacy.kinds import KINDS
from pcad_stream.method.legacy.numbers import FORMAT_2, Retesting
from pcad_stream.method.legacy.spline_template import spline_timelines
from pcad_stream.method.legacy.time_views import LegacyTimeView, add_time_order
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve, CurveBatch
from pcad_stream.method.time_order.weighing import Waves
from pcad_stream.method.tuning import Tuning


@dataclass(frozen=True)
class Preparation2(Preparation):
    """Format 2's preparation, which also measures time order and leaves a bad night out of the fold."""

    tuning: Tuning = field(default=FORMAT_2[0], kw_only=True)
    retesting: Retesting = field(default=FORMAT_2[1].retesting, kw_only=True)

    def prepare_batch(self, batch: CurveBatch) -> Prepared:
        residuals, wild = spline_timelines(batch, self.tuning, self.retesting).fit
        timing = KINDS.measure(residuals, self.tuning)
        return put_on_grid(batch, wild, timing, self.bins, self.min_points, self.tuning)


@dataclass(frozen=True, eq=False, repr=False)
class Engine2(Engine1):
    landmarks: dict[int, Landmarks]  # The keys are those of `views`.
    # The keys are the bits that `known_of` gives. It is empty if few training stars had times.
    time_views: dict[int, LegacyTimeView] = field(kw_only=True)

    def score(self, prepared: Prepared) -> Scored:
        return self._score_with(prepared, Waves.none(len(prepared)))

    def examine(self, curves: Sequence[Curve], prepared: Prepared, on_step: OnStep | None = None) -> Folds:
        rules = Rules(self.fold_tuning.margins, self.tuning, self.fold_tuning.retesting)
        return examine(self, self._look_again, rules, curves, prepared, on_step)

    def _look_again(self, prepared: Prepared, scored: Scored, look: Waves) -> Scored:
        return self._score_with(prepared, look)

    def _score_with(self, prepared: Prepared, look: Waves) -> Scored:
        scored, of_fold = self._score_folds(prepared)
        add_time_order(self.time_views, prepared, of_fold, look, KINDS, self.tuning, scored)
        return scored

    def _rarity(self, stars: Prepared, context: int) -> tuple[Array, Array]:
        return self.landmarks[context].rarity(places_of(stars, context, self.fold_tuning.rarity), stars.noise)
