"""Format 2: format 1, with the rarity of a fold, corrected periods, time order and second looks."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pcad_stream.method.calibration.calibrate import Calibration
from pcad_stream.method.engine import FIRST_LOOK, OTHER_PERIODS, SECOND_LOOK, Folds, OnStep, Preparation, Scored
from pcad_stream.method.fold.prepared import Prepared, put_on_grid
from pcad_stream.method.legacy.format_1 import Engine1, nearest_view
from pcad_stream.method.legacy.kinds import KINDS
from pcad_stream.method.legacy.numbers import FORMAT_2
from pcad_stream.method.legacy.rarity import Landmarks, places_of
from pcad_stream.method.legacy.strangeness import N_FOLD_KINDS
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.periods.correct import correct_periods, doubtful_rows
from pcad_stream.method.points.curve import Curve, CurveBatch, has_times
from pcad_stream.method.time_order.peers import Peers, known_of
from pcad_stream.method.time_order.residuals import residuals_of
from pcad_stream.method.time_order.second_look import SecondLook
from pcad_stream.method.time_order.weighing import of_both, of_time_order
from pcad_stream.method.tuning import Tuning


@dataclass(frozen=True)
class Preparation2(Preparation):
    tuning: Tuning = field(default=FORMAT_2, kw_only=True)

    def prepare_batch(self, batch: CurveBatch) -> Prepared:
        residuals, wild = residuals_of(batch, self.tuning)
        timing = KINDS.measure(residuals, self.tuning)
        return put_on_grid(batch, wild, timing, self.bins, self.min_points, self.tuning)


@dataclass(frozen=True)
class TimeView:
    """How curves with times and one kind of photometry are judged. Each is calibrated apart, like a `View`."""

    peers: Peers
    suspect: float  # The strangeness in time order above which a star gets a second look.
    time_order: Calibration
    both: Calibration


@dataclass(frozen=True, eq=False, repr=False)
class Engine2(Engine1):
    landmarks: dict[int, Landmarks]  # For each of the `views`.
    time_views: dict[int, TimeView] = field(kw_only=True)  # By the bits of `known_of`. Empty if few stars had times.

    def score(self, prepared: Prepared) -> Scored:
        return self._score_with(prepared, SecondLook.not_taken(len(prepared), KINDS))

    def examine(self, curves: Sequence[Curve], prepared: Prepared, on_step: OnStep | None = None) -> Folds:
        tell = on_step or (lambda step, count: None)
        folds = Folds(curves, prepared, self.score(prepared))
        tell(FIRST_LOOK, len(curves))
        doubtful = doubtful_rows(folds, self.tuning) if self.preparation.correct_periods else np.empty(0, int)
        folds = correct_periods(self, folds, doubtful)
        tell(OTHER_PERIODS, len(doubtful))
        suspects = [row for row in np.flatnonzero(folds.scored.suspect).tolist() if has_times(folds.curves[row])]
        folds = self._look_again(folds, np.array(suspects)) if suspects else folds
        tell(SECOND_LOOK, len(suspects))
        return folds

    def _look_again(self, folds: Folds, suspects: Array) -> Folds:
        look = SecondLook.at([folds.curves[row] for row in suspects], KINDS, self.tuning)
        rescored = self._score_with(folds.prepared.take(suspects), look)
        return replace(folds, scored=folds.scored.with_rows(suspects, rescored))

    def _score_with(self, prepared: Prepared, look: SecondLook) -> Scored:
        scored, of_fold = self._score_folds(prepared)
        scored.second_period[:] = look.period
        if self.time_views:
            self._add_time_order(prepared, of_fold, look, scored)
        return scored

    def _add_time_order(self, prepared: Prepared, of_fold: Array, look: SecondLook, scored: Scored) -> None:
        tuning = self.tuning
        photometry = np.where(prepared.usable, known_of(prepared.timing, prepared.rms), -1)
        for kind in set(photometry.tolist()) - {-1}:
            rows = photometry == kind
            known = nearest_view(self.time_views, kind)
            view = self.time_views[known]
            stars = prepared.timing[rows], prepared.period[rows], look.take(rows)
            strangeness, scored.evidence[rows, N_FOLD_KINDS:] = of_time_order(*stars, view.peers, known, KINDS, tuning)
            scored.suspect[rows] = strangeness > view.suspect
            scored.time_p_value[rows] = view.time_order.p_values(strangeness, tuning.tail_shape)
            scored.p_value[rows] = view.both.p_values(of_both(of_fold[rows], strangeness), tuning.tail_shape)

    def _rarity(self, stars: Prepared, context: int) -> tuple[Array, Array]:
        return self.landmarks[context].rarity(places_of(stars, context, self.tuning), stars.noise)
