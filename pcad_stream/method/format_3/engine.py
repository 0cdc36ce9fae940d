"""Format 3: a star is judged by the likelihood of its points in all its bands, and by its pooled curve."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

import numpy as np

from pcad_stream.method.calibration.calibrate import Calibration
from pcad_stream.method.engine import Engine, Folds, OnStep, Reasons, Scored
from pcad_stream.method.fold.mixture import Mixture, Observed
from pcad_stream.method.fold.prepared import HAS_AMPLITUDE, HAS_PERIOD, Prepared
from pcad_stream.method.fold.rarity import Landmarks, Rarity, evidence_of, places_of
from pcad_stream.method.format_3.numbers import KINDS
from pcad_stream.method.format_3.odds import as_one_band, broad_prior, odds_of
from pcad_stream.method.format_3.preparation import AMPLITUDE, FIRST_COLOUR, PERIOD, Preparation3, Stars
from pcad_stream.method.format_3.strangeness import Fold, Scales, weigh
from pcad_stream.method.looks.examine import examine
from pcad_stream.method.looks.reasons import reasons_for, shows
from pcad_stream.method.looks.time_views import TimeView, add_time_order, nearest_view
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.paper.correlate import Correlator
from pcad_stream.method.paper.scores import global_score, local_score
from pcad_stream.method.points.curve import Curve, CurveBatch
from pcad_stream.method.points.made_up import made_up
from pcad_stream.method.time_order.second_look import SecondLook

# The columns of `weigh` come first. Only `reasons` shares out the likelihood's, to the two columns after those.
_OF_FOLD = ("global_shape", "local_shape", "local_shape", "context", "context", "between_bands")
_WHY = (*_OF_FOLD, "second_period", *(kind.why for kind in KINDS))
_GAP_NOISE = 0.2  # That gaps add, for each unit of their summed cubes.
_OF_LIKELIHOOD = [1, 4, 5]


@dataclass(frozen=True)
class View:
    """How stars with one kind of context are judged. Each is calibrated apart, so missing context costs nothing."""

    scales: Scales
    landmarks: Landmarks
    calibration: Calibration


@dataclass(frozen=True, eq=False, repr=False)
class Engine3(Engine):
    preparation: Preparation3
    mixture: Mixture
    centre: Array  # Of the broad prior's context.
    typical_noise: float
    views: dict[int, View]  # By the `HAS_*` bits.
    time_views: dict[int, TimeView] = field(kw_only=True)

    def score(self, prepared: Prepared) -> Scored:
        return self._score_with(prepared, SecondLook.not_taken(len(prepared), KINDS))

    def examine(self, curves: Sequence[Curve], prepared: Prepared, on_step: OnStep | None = None) -> Folds:
        return examine(self, self._score_with, self.preparation.comparison, KINDS, curves, prepared, on_step)

    def reasons(self, curves: Sequence[Curve], scored: Scored) -> list[Reasons]:
        evidence, stars = scored.evidence.copy(), cast(Stars, self.preparation.prepare(curves))
        pooled = self.preparation.pooled(curves)
        evidence[:, _OF_LIKELIHOOD] = evidence[:, _OF_LIKELIHOOD[:1]] * self._shares_of_evidence(stars, pooled)
        return reasons_for(pooled, evidence, _WHY, scored.second_period, self.tuning)

    def shows(self, scored: Scored, why: str) -> Array:
        return shows(scored.evidence, _WHY, why)

    def template_gains(self, curves: Sequence[Curve]) -> tuple[Array, Array]:
        stars = cast(Stars, self.preparation.prepare(curves))
        return -self._odds(stars.observed(0)), -self._odds(stars.observed(max(self.views)))

    def typical_stars(self) -> tuple[list[Curve], Array]:
        known, context, numbers = max(self.views), self.mixture.mean[:, -1], self.preparation.numbers
        amplitudes = np.geomspace(1e-6, 1e3, 400)
        stretched = np.log(amplitudes * (1 + (amplitudes / numbers.large_amplitude) ** 2))
        waves = np.ascontiguousarray(self.mixture.mean[:, :-1]).view(complex).conj()
        levels = np.fft.irfft(np.pad(waves, ((0, 0), (0, 0), (1, 0))), 128) * 64
        if known & HAS_AMPLITUDE:
            levels *= np.interp(context[:, AMPLITUDE], stretched, amplitudes)[:, None, None]
            levels += context[:, FIRST_COLOUR : FIRST_COLOUR + levels.shape[1], None]
        periods = np.exp(context[:, PERIOD].clip(-30, 30)) if known & HAS_PERIOD else None
        stars = made_up(levels, periods, bool(known & HAS_AMPLITUDE), self.typical_noise, self.preparation.bands)
        return stars, self.mixture.weight / self.mixture.weight.sum()

    def _score_with(self, prepared: Prepared, look: SecondLook) -> Scored:
        stars, usable, count = cast(Stars, prepared), prepared.usable, len(prepared)
        correlations, lags = self._correlator(stars.shapes)
        local, cluster = local_score(correlations)
        lag = lags[np.arange(count), cluster]
        scored = Scored(
            p_value=np.full(count, np.nan),
            shape_p_value=np.full(count, np.nan),
            time_p_value=np.full(count, np.nan),
            global_score=np.where(usable, global_score(correlations, self.weights), np.nan),
            local_score=np.where(usable, local, np.nan),
            cluster=np.where(usable, cluster, -1),
            shift=(2 - stars.origin - lag / self.preparation.bins) % 1,
            lag=lag,
            surprise=np.full(count, np.nan),
            evidence=np.zeros((count, len(_WHY))),
            suspect=np.zeros(count, bool),
            second_period=np.full(count, np.nan),
        )
        context, of_fold = stars.known(), np.full(count, np.nan)
        paper_scores = np.array([scored.global_score, scored.local_score])
        for kind in set(context[usable].tolist()):
            rows = usable & (context == kind)
            known, own = nearest_view(self.views, kind), stars if rows.all() else stars.take(rows)
            view, numbers, tuning = self.views[known], self.preparation.numbers, self.preparation.rarity
            odds = self._odds(own.observed(known))
            rarity = view.landmarks.rarity(places_of(own, known, tuning), own.noise)
            parts = weigh(fold_of(own, odds, paper_scores[:, rows], rarity, tuning), view.scales, numbers)
            scored.evidence[rows, : parts.shape[1]], of_fold[rows] = parts, parts.sum(axis=1)
            scored.shape_p_value[rows] = view.calibration.p_values(of_fold[rows], self.tuning.tail_shape)
        scored.p_value[:] = scored.shape_p_value
        add_time_order(self.time_views, stars, of_fold, look, KINDS, self.tuning, scored)
        return scored

    def _odds(self, stars: Observed) -> Array:
        return odds_of(stars, self.mixture, self._broad, self.preparation)

    def _shares_of_evidence(self, stars: Stars, pooled: Sequence[Curve]) -> Array:
        """The likelihood's evidence, shared out between the shape, the context and the bands."""
        known, doubt = max(self.views), stars.log_doubt()
        of_shape, with_colours = self._odds(stars.observed(0)), self._odds(stars.observed(known))
        with_context, of_one_curve = with_colours, of_shape
        if len(self.preparation.bands) > 1:
            with_context = self._odds(stars.observed(known, with_colours=False))
            one_curve = self.preparation.prepare_batch(CurveBatch.of(pooled)).observed(0)
            of_one_curve = odds_of(one_curve, as_one_band(self.mixture), as_one_band(self._broad), self.preparation)
            # An odd shape that the bands share is paid for in each of them, and is no disagreement.
            of_one_curve = np.maximum(of_one_curve, len(self.preparation.bands) * of_one_curve)
        between = np.maximum(of_shape - of_one_curve, 0)
        of_shape = self.views[0].scales.excess(of_shape, doubt)
        of_context = self.views[known].scales.excess(with_context, doubt) - of_shape
        parts = np.column_stack([of_shape - between, of_context, between + with_colours - with_context]).clip(0)
        parts[:, 0] += 1e-9
        return parts / parts.sum(axis=1, keepdims=True)

    @cached_property
    def _correlator(self) -> Correlator:
        return Correlator(self.centroids)

    @cached_property
    def _broad(self) -> Mixture:
        return broad_prior(self.centre, self.preparation)


def fold_of(stars: Stars, odds: Array, paper_scores: Array, rarity: tuple[Array, Array], tuning: Rarity) -> Fold:
    """`paper_scores` has a row of the global ones, and a row of the local ones."""
    distance, misfit = 1 - paper_scores
    noise = stars.noise + _GAP_NOISE * stars.gaps
    return Fold(odds, stars.log_doubt(), distance, misfit, noise, evidence_of(rarity[0], tuning), rarity[1])
