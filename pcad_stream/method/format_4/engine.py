"""Format 4: a star is judged by the likelihood of its points in all its bands, and by its pooled curve."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import ClassVar, Self, cast

import numpy as np

from pcad_stream.method.engine import (
    DESCRIPTION,
    FIRST_LOOK,
    OTHER_PERIODS,
    SECOND_LOOK,
    Engine,
    Folds,
    OnStep,
    Reasons,
    Scored,
)
from pcad_stream.method.evidence.reasons import reasons_for, shows
from pcad_stream.method.evidence.views import nearest_view
from pcad_stream.method.fold.mixture import Mixture, Observed
from pcad_stream.method.fold.prepared import HAS_AMPLITUDE, HAS_PERIOD, Prepared
from pcad_stream.method.format_4.correction import contested, corrected
from pcad_stream.method.format_4.described_evidence import DescribedEvidence
from pcad_stream.method.format_4.families import N_FOLD, families_of
from pcad_stream.method.format_4.numbers import KINDS
from pcad_stream.method.format_4.oddities import Examined
from pcad_stream.method.format_4.odds import as_one_band, broad_prior, odds_of
from pcad_stream.method.format_4.preparation import AMPLITUDE, FIRST_COLOUR, PERIOD, Preparation4, PreparedStars
from pcad_stream.method.format_4.screening import descriptions_of, may_reach_top, waves_of
from pcad_stream.method.format_4.strangeness import N_WEIGHED, fold_of, in_time_order, weigh
from pcad_stream.method.format_4.views import TimeView, View
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.paper.correlate import Correlator
from pcad_stream.method.paper.scores import global_score, local_score
from pcad_stream.method.points.curve import Curve, has_times
from pcad_stream.method.points.made_up import made_up
from pcad_stream.method.population.form import like_one_eclipse, repeats_itself
from pcad_stream.method.population.ladder import Ladder, StrangenessSample
from pcad_stream.method.population.twins import Census
from pcad_stream.method.time_order.peers import known_of
from pcad_stream.method.time_order.weighing import Waves

# The columns of `weigh` come first. Only `reasons` shares out the likelihood's, to the two columns after those.
_OF_FOLD = ("global_shape", "local_shape", "local_shape", "context", "context", "between_bands")
_WHY = (*_OF_FOLD, "second_period", *(kind.why for kind in KINDS))
_OF_LIKELIHOOD = [1, 4, 5]

Ladders = list[tuple[Array, Ladder]]  # Each ladder comes with a mask of the stars whose p-values it gives.


@dataclass(frozen=True, eq=False, repr=False)
class Engine4(Engine):
    """A trained model of format 4, which scores, examines and explains stars."""

    alerts_only_news: ClassVar[bool] = True

    preparation: Preparation4
    mixture: Mixture
    centre: Array  # The mean context of the broad prior.
    typical_noise: float
    views: dict[int, View]  # The keys are sums of `HAS_PERIOD` and `HAS_AMPLITUDE`.
    time_views: dict[int, TimeView] = field(kw_only=True)  # The keys are the bits that `known_of` gives.
    census: Census = field(default=Census.none(), kw_only=True)

    def as_reference(self, credit: str) -> Self:
        """Return a copy for other surveys. It pools their bands, and drops its events and its new kinds' star ids."""
        preparation = replace(self.preparation, joint=True, any_band=True, events=())
        return replace(self, preparation=preparation, new_kinds=(), credit=credit)

    def score(self, prepared: Prepared) -> Scored:
        stars = cast(PreparedStars, prepared)
        return self.with_time_order(stars, self._of_folds(stars), Waves.none(len(stars)))

    def examine(self, curves: Sequence[Curve], prepared: Prepared, on_step: OnStep | None = None) -> Folds:
        report_step = on_step or (lambda step, count: None)
        folds = Folds(curves, prepared, self.score(prepared))
        report_step(FIRST_LOOK, len(curves))
        folds, is_near_top = self.screened(folds)
        report_step(SECOND_LOOK, int(folds.scored.suspect.sum()))
        contenders = contested(self, self.preparation.costs, folds, is_near_top)
        report_step(OTHER_PERIODS, len(contenders))
        folds = corrected(self, folds, contenders, is_near_top)
        is_near_top |= np.array([after is not before for after, before in zip(folds.curves, curves, strict=True)], bool)
        rows = self._describe(folds, is_near_top)
        report_step(DESCRIPTION, len(rows))
        if not len(rows):
            return folds
        findings = DescribedEvidence.of(folds.scored.description[rows], self.preparation.closer, self.tuning)
        return self._rescored(folds, rows, findings)

    def screened(self, folds: Folds) -> tuple[Folds, Array]:
        """Search the suspects' residuals for a wave. Return the rescored folds, and a mask of those near the top."""
        folds, wave_gain = self._searched(folds)
        p_values = folds.scored.time_p_value, folds.scored.p_value
        return folds, may_reach_top(folds.curves, folds.scored.evidence, wave_gain, p_values, self.preparation.closer)

    def reasons(self, curves: Sequence[Curve], scored: Scored) -> list[Reasons]:
        evidence, stars = scored.evidence.copy(), cast(PreparedStars, self.preparation.prepare(curves))
        evidence[:, _OF_LIKELIHOOD] = evidence[:, _OF_LIKELIHOOD[:1]] * self._shares_of_evidence(stars, curves)
        describe = partial(self.describe, curves, scored)
        named = [reasons_for(parts, _WHY, partial(describe, row)) for row, parts in enumerate(evidence)]
        families = zip(named, families_of(stars, scored.evidence, named), scored.twins.tolist(), strict=True)
        return [
            reason._replace(family=family, family_share=self._share_of(family, twins)) if family else reason
            for reason, family, twins in families
        ]

    def shows(self, scored: Scored, why: str) -> Array:
        return shows(scored.evidence, _WHY, why)

    def may_be_halved(self, whole: Prepared, halved: Prepared) -> Array:
        return repeats_itself(whole) & (like_one_eclipse(halved) < 0.5)

    def template_gains(self, curves: Sequence[Curve]) -> tuple[Array, Array]:
        stars = cast(PreparedStars, self.preparation.prepare(curves))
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

    def _share_of(self, family: str, twins: float) -> float | None:
        """Return the share of the training stars that are a star's twins, or None if they were not counted."""
        return min(twins / self.n_stars, 1) if twins >= 0 else None

    def _searched(self, folds: Folds) -> tuple[Folds, Array]:
        """Search the suspects' residuals for a wave. Return the rescored folds, and each star's log odds for one."""
        suspects, gain = np.flatnonzero(folds.scored.suspect).tolist(), np.zeros(len(folds.curves))
        rows: Array = np.array([row for row in suspects if has_times(folds.curves[row])], int)
        if not len(rows):
            return folds, gain
        waves = waves_of([folds.curves[row] for row in rows], self.preparation)
        gain[rows] = waves.gain
        if not (has_wave := waves.gain > 0).any():
            return folds, gain
        return self._rescored(folds, rows[has_wave], waves.take(has_wave)), gain

    def _describe(self, folds: Folds, is_wanted: Array) -> Array:
        """Fill in the descriptions that are wanted and missing, and return the rows that have one."""
        descriptions = folds.scored.description
        missing = np.flatnonzero(is_wanted & ~descriptions.astype(bool))
        for row, star in descriptions_of(folds.curves, missing, self.preparation):
            descriptions[row] = star
        return np.flatnonzero(descriptions)

    def _rescored(self, folds: Folds, rows: Array, look: Waves | DescribedEvidence) -> Folds:
        stars = cast(PreparedStars, folds.prepared.take(rows))
        # The evidence of the folds is weighed afresh, since their twins must not be counted twice.
        afresh = replace(self._of_folds(stars), description=folds.scored.description[rows])
        rescored = self.with_time_order(stars, afresh, look)
        return replace(folds, scored=folds.scored.with_rows(rows, rescored))

    def _of_folds(self, stars: PreparedStars) -> Scored:
        """Score the folds alone. The p-values are left as NaN."""
        usable, count = stars.usable, len(stars)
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
            description=np.full(count, None),
            twins=np.full(count, np.nan),
        )
        context = np.where(usable, stars.known(), -1)
        for kind in set(context.tolist()) - {-1}:
            rows, known = context == kind, nearest_view(self.views, kind)
            members, view = stars if rows.all() else stars.take(rows), self.views[known]
            odds = scored.surprise[rows] = self._odds(members.observed(known))
            fold = fold_of(members, known, odds, scored.global_score[rows], view.landmarks, self.preparation)
            scored.evidence[rows, :N_WEIGHED] = weigh(fold, view.scales, self.preparation.numbers)
        return scored

    def with_time_order(self, prepared: Prepared, scored: Scored, look: Waves | DescribedEvidence) -> Scored:
        """Add time order, twins and p-values to `scored` in place. Only what the folds gave is kept of it."""
        stars, in_time = cast(PreparedStars, prepared), np.full(len(prepared), np.nan)
        scored.second_period[:] = look.period
        photometry = np.where(stars.usable & bool(self.time_views), known_of(stars.timing, stars.rms), -1)
        for kind in set(photometry.tolist()) - {-1}:
            rows, known = photometry == kind, nearest_view(self.time_views, kind)
            in_time[rows], scored.evidence[rows, N_FOLD:] = in_time_order(
                stars, rows, look.take(rows), self.time_views[known].peers, known, self.preparation
            )
        self._rank(stars, look, in_time, self._calibrate_halves(stars, in_time, photometry, scored), scored)
        return scored

    def _calibrate_halves(self, stars: PreparedStars, in_time: Array, photometry: Array, scored: Scored) -> Ladders:
        """Fill in the p-values of the fold and of the time order, and return the ladders that give `p_value`.

        Time order is not judged where `photometry` is -1.
        """
        of_fold, context = scored.evidence[:, :N_FOLD].sum(axis=1), np.where(stars.usable, stars.known(), -1)
        ladders: Ladders = []
        for kind in set(context.tolist()) - {-1}:
            rows, view = context == kind, self.views[nearest_view(self.views, kind)]
            scored.shape_p_value[rows] = self._p_values(view.shape, of_fold, stars, rows)
            if (rows := rows & (photometry < 0)).any():
                ladders.append((rows, view.overall))
        for kind in set(photometry.tolist()) - {-1}:
            rows, timed = photometry == kind, self.time_views[nearest_view(self.time_views, kind)]
            scored.suspect[rows] = in_time[rows] > timed.suspect
            scored.time_p_value[rows] = self._p_values(timed.time_order, in_time, stars, rows)
            ladders.append((rows, timed.overall))
        return ladders

    def _rank(
        self, stars: PreparedStars, look: Waves | DescribedEvidence, in_time: Array, ladders: Ladders, scored: Scored
    ) -> None:
        """Count each star's twins, cut its evidence down by them, and fill in its p-value."""
        look = look if isinstance(look, DescribedEvidence) else DescribedEvidence.undescribed(look)
        examined = Examined(stars, scored.evidence, in_time, look, self.preparation, self.views[0].scales.edge)
        scored.evidence[:], strangeness, _, twins = examined.counted(self.census)
        scored.twins[:] = np.round(twins * self.n_stars / self.census.stars)
        for rows, ladder in ladders:
            scored.p_value[rows] = self._p_values(ladder, strangeness, stars, rows)

    def _p_values(self, ladder: Ladder, strangeness: Array, stars: PreparedStars, rows: Array) -> Array:
        return ladder.p_values(StrangenessSample(strangeness[rows], stars.points[rows]), self.tuning.tail_shape)

    def _odds(self, stars: Observed) -> Array:
        return odds_of(stars, self.mixture, self._broad, self.preparation)

    def _shares_of_evidence(self, stars: PreparedStars, curves: Sequence[Curve]) -> Array:
        """Return the shares of the likelihood's evidence in the shape, the context and the bands, as (stars, 3)."""
        known, doubt = max(self.views), stars.log_doubt()
        of_shape, with_colours = self._odds(stars.observed(0)), self._odds(stars.observed(known))
        with_context, of_one_curve = with_colours, of_shape
        if len(self.preparation.bands) > 1:
            with_context = self._odds(stars.observed(known, with_colours=False))
            one_curve = self.preparation.prepare_batch(self.preparation.pooled(curves)).observed(0)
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
