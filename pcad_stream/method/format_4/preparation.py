"""Format 4's preparation: a broad fit to each star's points, and then the pooled curve on a grid and in time order."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np

from pcad_stream.method.engine import Preparation, refuse_several_bands
from pcad_stream.method.fold.broad_fit import Breadth, Fitted, fit_broadly, prior_of
from pcad_stream.method.fold.gridding import FLAT, OTHER_BAND, PHASE_GAPS
from pcad_stream.method.fold.mixture import Observed
from pcad_stream.method.fold.pooling import band_numbers, pool
from pcad_stream.method.fold.prepared import HAS_AMPLITUDE, HAS_PERIOD, Prepared, put_on_grid
from pcad_stream.method.fold.rarity import Rarity
from pcad_stream.method.format_4.numbers import KINDS, Closer, Costs, FoldNumbers
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.bands import band_of_each_point, in_bands
from pcad_stream.method.points.curve import IS_VALUES, MOST_LOOKED_AT, Curve, CurveBatch, bands_of, columns, thinned
from pcad_stream.method.points.event import Event
from pcad_stream.method.points.shorter import last_points
from pcad_stream.method.population.twins import Counting
from pcad_stream.method.time_order.band_events import find_band_events, without_band_events
from pcad_stream.method.time_order.events import Timelines, offsets_in, without
from pcad_stream.method.time_order.find_events import find_events
from pcad_stream.method.time_order.residuals import Residuals
from pcad_stream.method.time_order.template import fit_templates
from pcad_stream.method.tuning import Tuning

PERIOD, AMPLITUDE, FIRST_COLOUR = range(3)  # Columns of the context.
_ABSURD = 1e6  # A period or an amplitude is held within this factor of one, so that nothing overflows.
_CHANCE_GAPS = 30  # With this many points, most of the cycle is missing only if the period beats with the nights.
_LEAST_DOUBT = 1e-4


@dataclass(frozen=True)
class PreparedStars(Prepared):
    """Stars whose pooled curves are on the grid, with the columns of `Observed`, which gives their shapes."""

    window: Array
    signal: Array
    waves: Array
    doubt: Array
    context: Array
    precision: Array
    points: Array  # (stars,): how many points it is judged by. A fold whose points are gone counts as a long curve.

    def known(self) -> Array:
        """Return each star's `HAS_PERIOD` and `HAS_AMPLITUDE` bits."""
        return HAS_PERIOD * np.isfinite(self.period) + HAS_AMPLITUDE * np.isfinite(self.rms)

    def log_doubt(self) -> Array:
        """Return the log of the share of the harmonics' power that each star's points leave in doubt."""
        return np.log(2 * self.doubt.sum(axis=1) + 1e-12)

    def observed(self, known: int = HAS_PERIOD | HAS_AMPLITUDE, with_colours: bool = True) -> Observed:
        """Return what the mixture sees of the stars, as if only the context in the `known` bits were known."""
        is_used = np.where(np.arange(self.context.shape[1]) == PERIOD, known & HAS_PERIOD, known & HAS_AMPLITUDE) > 0
        is_used[FIRST_COLOUR:] &= with_colours
        precision = self.precision * np.outer(is_used, is_used)
        return Observed(self.window, self.signal, self.waves, self.doubt, self.context, precision)


@dataclass(frozen=True)
class Preparation4(Preparation):
    """How a model of format 4 prepares curves. It also carries all of the model's tuned numbers."""

    tuning: Tuning = field(default=Tuning(), kw_only=True)
    breadth: Breadth = field(default=Breadth(), kw_only=True)
    rarity: Rarity = field(default=Rarity(), kw_only=True)
    closer: Closer = field(default=Closer(), kw_only=True)
    costs: Costs = field(default=Costs(), kw_only=True)
    counting: Counting = field(default=Counting(), kw_only=True)
    numbers: FoldNumbers = field(default=FoldNumbers(), kw_only=True)
    # The bands of a joint model. With none, as before training and in the reference model, all are pooled into one.
    bands: tuple[str, ...] = field(default=(), kw_only=True)
    # A longer curve is cut to this many points, since nothing is known of how strange longer curves are.
    most_points: int | None = field(default=None, kw_only=True)
    events: tuple[Event, ...] = field(default=(), kw_only=True)

    def prepare_batch(self, batch: CurveBatch) -> PreparedStars:
        return self._stars_of(batch, None, self.timelines(batch))

    def as_judged(self, curves: Sequence[Curve]) -> Sequence[Curve]:
        return [in_bands(curve, self._bands_used_of(curve)) for curve in curves] if self.bands else curves

    def instrument_events(self) -> tuple[Event, ...]:
        return self.events

    def pooled(self, curves: Sequence[Curve]) -> CurveBatch:
        return self._levelled(self._cut(curves))[0]

    def timelines(self, batch: CurveBatch) -> Timelines:
        """Return curves of one band as visits, with the fitter of their templates."""
        return Timelines.of(batch, self.tuning, partial(fit_templates, tuning=self.tuning, breadth=self.breadth))

    def residuals_of(self, curves: Sequence[Curve]) -> Residuals:
        """Return what their templates leave of the points that the curves are judged by."""
        _, _, timelines = self._levelled(self._looked_at(curves))
        return timelines.fit[0]

    def as_described(self, curves: Sequence[Curve]) -> list[Curve]:
        curves = self._looked_at(curves)
        if not (self.events and curves):
            return curves
        given, batch = CurveBatch.of(curves), self._without_band_events(curves)
        if events := self._pooled_events:
            batch = without(batch, events, offsets_in(self.timelines(self._pool(batch, curves)[0]), events))
        for row, (curve, start, end) in enumerate(zip(curves, batch.offsets, batch.offsets[1:], strict=False)):
            if not np.array_equal(brightness := batch.brightness[start:end], given.brightness[start:end], True):
                levels: dict[str, Any] = {"flux" if curve.mag is None else "mag": brightness}
                curves[row] = replace(curve, err=None if curve.err is None else batch.err[start:end], **levels)
        return curves

    def with_events_of(self, curves: Sequence[Curve]) -> Self:
        """Return a copy that holds the events of the instrument found in these curves.

        Each band is searched first. An event too faint in any band alone may then show in the pooled curves.
        """
        events: list[Event] = []
        if self.bands:
            events = find_band_events(
                CurveBatch.of(curves), band_numbers(curves, self.bands), self.bands, self.timelines
            )
        batch = replace(self, events=tuple(events))._without_band_events(curves)
        events += find_events(self.timelines(self._pool(batch, curves)[0]))
        return replace(self, events=tuple(sorted(events, key=lambda event: event.start)))

    def from_folds(self, stored: Prepared) -> PreparedStars:
        count = len(stored)
        fitted = fit_broadly(
            CurveBatch.of([Curve("", values=())] * count), np.empty(0, np.int64), self._slots, self.breadth
        )
        if self._needs_bands:
            stored.refuse(np.ones(count, bool), OTHER_BAND)  # A fold does not tell its bands apart.
        else:
            _fit_to_folds(stored, np.flatnonzero(stored.usable), prior_of(self.breadth)[::2], fitted)
        return self._with_context(stored, fitted)

    @property
    def _slots(self) -> int:
        """The number of bands that the mixture has a block for."""
        return len(self.bands) or 1

    @property
    def _pooled_events(self) -> list[Event]:
        return [event for event in self.events if event.band is None]

    @property
    def _needs_bands(self) -> bool:
        return bool(self.bands) or (self.joint and not self.any_band)

    def _bands_used_of(self, curve: Curve) -> Sequence[str]:
        """Return the bands that a star is judged in.

        With `any_band`, the fullest band of a star that has none of the model's stands in for the model's first.
        """
        if not self.any_band or not set(self.bands).isdisjoint(bands_of(curve)):
            return self.bands
        return [name for name, _ in Counter(band_of_each_point(curve).tolist()).most_common(1)]

    def _prepare(self, curves: Sequence[Curve]) -> Prepared:
        curves = self._cut(curves)
        pooled, fitted, timelines = self._levelled(curves)
        stars = self._stars_of(pooled, fitted if self.bands else None, timelines)
        if not self.joint:
            refuse_several_bands(stars, curves)
        elif self._needs_bands:
            has_no_band = [set(bands := bands_of(curve)).isdisjoint(self.bands or bands) for curve in curves]
            stars.refuse(np.array(has_no_band, bool) & (not self.any_band) | (pooled.kind & IS_VALUES > 0), OTHER_BAND)
        return stars

    def _looked_at(self, curves: Sequence[Curve]) -> list[Curve]:
        """Return the points that each curve is judged by, thinned to bound the cost of looking closer."""
        return [thinned(curve) for curve in self._cut(self.as_judged(curves))]

    def _cut(self, curves: Sequence[Curve]) -> Sequence[Curve]:
        most = self.most_points
        if most is None:
            return curves
        return [last_points(self.as_judged([curve])[0], most) if _is_longer(curve, most) else curve for curve in curves]

    def _levelled(self, curves: Sequence[Curve]) -> tuple[CurveBatch, Fitted | None, Timelines]:
        """Pool the curves without the events. Return what `_pool` does, and the pooled curves' visits."""
        batch, events = self._without_band_events(curves), self._pooled_events
        pooled, fitted = self._pool(batch, curves)
        timelines = self.timelines(pooled)
        if not events or not (offsets := offsets_in(timelines, events)).any():
            return pooled, fitted, timelines
        pooled, fitted = self._pool(without(batch, events, offsets), curves)
        # A step moves the bands' means and shares, and so every visit of a pooled curve.
        return pooled, fitted, self.timelines(pooled) if self.joint else timelines.levelled(events, offsets)

    def _without_band_events(self, curves: Sequence[Curve]) -> CurveBatch:
        batch = CurveBatch.of(curves)
        if not any(event.band for event in self.events):
            return batch
        return without_band_events(batch, band_numbers(curves, self.bands), self.bands, self.events, self.timelines)

    def _pool(self, batch: CurveBatch, curves: Sequence[Curve]) -> tuple[CurveBatch, Fitted | None]:
        """Return the pooled curves and the fit that pooled them. Only a joint model needs a fit."""
        if not self.joint:
            return batch, None
        band = band_numbers(curves, self.bands)
        if self.any_band and self.bands:
            band = np.concatenate([band[:0], *(band_numbers([curve], self._bands_used_of(curve)) for curve in curves)])
        fitted = fit_broadly(batch, band, max(self._slots, band.max(initial=0) + 1), self.breadth)
        return pool(batch, band, fitted), fitted

    def _stars_of(self, pooled: CurveBatch, fitted: Fitted | None, timelines: Timelines) -> PreparedStars:
        fitted = fitted or fit_broadly(pooled, np.zeros(len(pooled.axis), np.int64), 1, self.breadth)
        residuals, wild = timelines.fit
        timing = KINDS.measure(residuals, self.tuning)
        prepared = put_on_grid(pooled, wild, timing, self.bins, self.min_points, self.tuning)
        may_be_periodic = fitted.amplitude**2 / 2 > self.tuning.hopeless_fit * fitted.spread**2
        is_gappy_by_chance = (prepared.reason == PHASE_GAPS) & (fitted.points.sum(axis=1) < _CHANCE_GAPS)
        if len(rows := np.flatnonzero(((prepared.reason == FLAT) | is_gappy_by_chance) & may_be_periodic)):
            _fold_from_fit(prepared, rows, fitted)
        if len(rows := np.flatnonzero(prepared.usable & (fitted.amplitude == 0))):
            _fit_to_folds(prepared, rows, prior_of(self.breadth)[::2], fitted)
        return self._with_context(prepared, fitted)

    def _with_context(self, prepared: Prepared, fitted: Fitted) -> PreparedStars:
        """Add the fit's sums and each star's context: its period, its amplitude and its colours."""
        count, bands = fitted.mean.shape
        width = FIRST_COLOUR + (bands if bands > 1 else 0)
        context, precision = np.zeros((count, width)), np.zeros((count, width, width))
        has_period, has_amplitude = np.isfinite(prepared.period), np.isfinite(prepared.rms)
        period, amplitude = np.nan_to_num([prepared.period, fitted.amplitude], nan=1).clip(1 / _ABSURD, _ABSURD)
        context[:, PERIOD], precision[:, PERIOD, PERIOD] = np.log(period), has_period / _LEAST_DOUBT
        context[:, AMPLITUDE] = has_amplitude * np.log(
            amplitude * (1 + (amplitude / self.numbers.large_amplitude) ** 2)
        )
        precision[:, AMPLITUDE, AMPLITUDE] = has_amplitude / (2 * fitted.doubt.sum(axis=1) + _LEAST_DOUBT)
        if bands > 1:
            # Only differences between bands tell, so the star's own brightness is projected out.
            of_mean = fitted.window[:, :, 0].real / amplitude[:, None] ** 2 * has_amplitude[:, None]
            weight = of_mean / (1 + of_mean * self.numbers.colour_doubt**2)
            share = weight / weight.sum(axis=1, keepdims=True).clip(1e-300)
            mean = fitted.mean.clip(-_ABSURD, _ABSURD)
            context[:, FIRST_COLOUR:] = (weight > 0) * (mean - (share * mean).sum(axis=1, keepdims=True))
            precision[:, FIRST_COLOUR:, FIRST_COLOUR:] = weight[:, :, None] * (np.eye(bands) - share[:, None])
        columns_of_fit = {name: getattr(fitted, name) for name in ("window", "signal", "waves", "doubt")}
        points = np.where(fitted.points.any(axis=1), fitted.points.sum(axis=1), MOST_LOOKED_AT)
        return PreparedStars(**vars(prepared), **columns_of_fit, context=context, precision=precision, points=points)


def _is_longer(curve: Curve, points: int) -> bool:
    """Return whether a curve has more points than this. A malformed one is left for its batch to report."""
    if len(curve.mag if curve.mag is not None else curve.flux if curve.flux is not None else ()) <= points:
        return False
    with suppress(ValueError):
        return curve.values is None and len(columns(curve)[1]) > points
    return False


def _fold_from_fit(prepared: Prepared, rows: Array, fitted: Fitted) -> None:
    """Fill these rows of `prepared` from the broad fit, for stars whose points are too few for a grid."""
    waves, bins = fitted.waves[rows], prepared.shapes.shape[1]
    length = np.linalg.norm(waves, axis=1).clip(1e-12)
    cycles = np.fft.irfft(np.pad(waves.conj() / length[:, None], ((0, 0), (1, 0))), bins)
    prepared.shapes[rows], prepared.reason[rows] = cycles * np.sqrt(bins / 2), 0
    prepared.rms[rows] = np.where(fitted.in_magnitudes, fitted.amplitude / np.sqrt(2), np.nan)[rows]
    prepared.noise[rows] = (fitted.doubt[rows, 0] / length**2).clip(max=1)
    prepared.noise_terms[rows] = 2 * fitted.doubt[rows].sum(axis=1) / fitted.doubt[rows, 0]
    prepared.gaps[rows], prepared.origin[rows], prepared.scatter[rows] = 0, 0, fitted.spread[rows]


def _fit_to_folds(prepared: Prepared, rows: Array, prior: Array, fitted: Fitted) -> None:
    """Fill these rows of `fitted` from the grid, for stars of one band that have an even cycle and no points."""
    bins, order = prepared.shapes.shape[1], np.arange(1, len(prior) + 1)
    waves = np.fft.rfft(prepared.shapes[rows].astype(float))[:, order].conj() * np.sqrt(2 / bins)
    waves *= np.exp(2j * np.pi * np.outer(prepared.origin[rows], order))
    noise = prepared.noise[rows, None] + _LEAST_DOUBT / 10
    doubt = noise * prior / (noise + prior)
    power = (np.abs(waves * doubt / noise) ** 2 + 2 * doubt).sum(axis=1, keepdims=True)
    fitted.waves[rows], fitted.doubt[rows] = waves * doubt / noise / np.sqrt(power), doubt / power
    fitted.window[rows, 0, :1], fitted.signal[rows, 0] = 2 * power / noise, waves * np.sqrt(power) / noise
    fitted.amplitude[rows] = prepared.rms[rows] * np.sqrt(2 * power[:, 0])
