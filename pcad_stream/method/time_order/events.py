"""Taking events of the instrument out of the stars that they concern."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import IS_FLUX, CurveBatch
from pcad_stream.method.points.event import Event
from pcad_stream.method.time_order.residuals import Residuals, residuals_from, visits_in
from pcad_stream.method.time_order.shifts import largest_steps, shifts_in, sum_of_events
from pcad_stream.method.time_order.template import TemplateFitter
from pcad_stream.method.time_order.visits import Visits
from pcad_stream.method.tuning import Tuning

_MOST_SIGMAS = 3.5  # A shift that is farther than this from the event's is the star's own.
_OWN_SIGMAS = 2.5  # A step that exceeds the event's size by this many sigmas is the star's own.
_ROUNDS = 2  # A fold absorbs a part of any step, so what is left is measured again.


@dataclass(frozen=True)
class Timelines:
    """Curves of one band as visits, which can be levelled and fitted again without going back to the points."""

    batch: CurveBatch
    visits: Visits
    tuning: Tuning
    fitter: TemplateFitter

    @classmethod
    def of(cls, batch: CurveBatch, tuning: Tuning, fitter: TemplateFitter) -> Self:
        return cls(batch, visits_in(batch, tuning), tuning, fitter)

    @cached_property
    def fit(self) -> tuple[Residuals, Array]:
        """The residuals and the mask of wild points, as `residuals_from` gives them."""
        return residuals_from(self.visits, self.fitter(self.visits, self.batch.period), self.batch, self.tuning)

    def residuals(self, wanted: Array) -> Residuals:
        """Fit the curves that `wanted` masks, and return their residuals. The other curves get none."""
        if wanted.all():
            return self.fit[0]
        batch = replace(self.batch, period=np.where(wanted, self.batch.period, np.nan))
        return replace(self, batch=batch).fit[0]

    def levelled(self, events: Sequence[Event], offsets: Array) -> Self:
        """Return these curves with the events taken out of their visits. The points are left as they are."""
        fainter = sum_of_events(self.visits.offsets, self.visits.time, edges_of(events), offsets)
        return replace(self, visits=self.visits._replace(level=self.visits.level + fainter))


def offsets_in(stars: Timelines, events: Sequence[Event]) -> Array:
    """Return how many magnitudes fainter each event has made each star, as (stars, events); 0 if it is unaffected."""
    residuals = stars.fit[0]
    offsets = _offsets(residuals, events, np.zeros((len(residuals.period), len(events))))
    is_concerned = offsets.any(axis=1) & in_magnitudes(stars.batch)
    if not is_concerned.any():
        return np.zeros_like(offsets)
    is_open = is_concerned[:, None] & _may_be_of(events, residuals)
    offsets *= is_open
    for turn in range(_ROUNDS):
        left = stars.levelled(events, offsets).residuals(is_concerned)
        offsets = is_open * _offsets(left, events, offsets, is_last=turn == _ROUNDS - 1)
    return offsets


def in_magnitudes(batch: CurveBatch) -> Array:
    """Mask the curves that are in magnitudes, or in a flux that is all positive."""
    is_magnitudes = batch.kind & IS_FLUX == 0
    if is_magnitudes.all():
        return is_magnitudes
    not_positive = np.append(0, np.cumsum(batch.brightness <= 0))
    return is_magnitudes | (np.diff(not_positive[batch.offsets]) == 0)


def without(batch: CurveBatch, events: Sequence[Event], offsets: Array) -> CurveBatch:
    """Return the batch with the events taken out of its points. `offsets` comes from `offsets_in`."""
    fainter = sum_of_events(batch.offsets, batch.axis, edges_of(events), offsets)
    if not (batch.kind & IS_FLUX).any():
        return replace(batch, brightness=batch.brightness - fainter)
    is_flux = np.repeat(batch.kind & IS_FLUX > 0, np.diff(batch.offsets))
    factor = 10 ** (0.4 * fainter * is_flux)
    return replace(batch, brightness=batch.brightness * factor - fainter * ~is_flux, err=batch.err * factor)


def odds_of_concern(shift: Array, noise: Array, size: Array | float, spread: Array | float) -> Array:
    """Return the log odds that a shift is that of an event of this size and spread, and not noise alone."""
    variance = noise + spread**2
    return (shift**2 / noise - (shift - size) ** 2 / variance + np.log(noise / variance)) / 2


def edges_of(events: Sequence[Event]) -> Array:
    """Return each event's start, and its end or infinity, as (events, 2)."""
    return np.array([(event.start, np.inf if event.end is None else event.end) for event in events])


def _columns(events: Sequence[Event]) -> Array:
    return np.array([(event.size, event.spread, event.share) for event in events]).T


def _may_be_of(events: Sequence[Event], residuals: Residuals) -> Array:
    """Mask, as (stars, events), the events that may be taken out of each star.

    An event that most stars lack is barred if the star's likeliest step is too large for it, since a part of the star's
    own step would be lost.
    """
    size, spread, share = _columns(events)
    step, variance = largest_steps(residuals)[:, :, None]
    return (share > 0.5) | (np.abs(step) < np.abs(size) + _OWN_SIGMAS * np.sqrt(spread**2 + variance))


def _offsets(residuals: Residuals, events: Sequence[Event], so_far: Array, is_last: bool = False) -> Array:
    """Improve the offsets found `so_far`. An offset is zero unless the star is likelier to be affected than not."""
    size, spread, share = _columns(events)
    left, noise = shifts_in(residuals, edges_of(events))
    shift, variance = so_far + left, noise + spread**2
    with np.errstate(all="ignore"):
        is_concerned = odds_of_concern(shift, noise, size, spread) > np.log((1 - share) / share)
        if is_last:  # Until then a large shift may be only half measured.
            is_concerned &= (shift - size) ** 2 < _MOST_SIGMAS**2 * variance
        return np.where(is_concerned, size + (shift - size) * spread**2 / variance, 0)
