"""Taking events of the instrument out of the stars that they concern."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve
from pcad_stream.method.points.event import Event
from pcad_stream.method.time_order.residuals import Residuals

ResidualsOf = Callable[[Sequence[Curve]], Residuals]
_WINDOW, _LEAST_WINDOW = 0.2, 8  # The share of a star's visits on each side that measure its offset, and their fewest.
_MOST_SIGMAS = 3.5  # A shift that is farther than this from the event's is the star's own.
EDGE_VISITS = 3  # On each side of a step.
_OWN_SIGMAS = 2.5
_ROUNDS = 2  # A fold absorbs a part of any step, so what is left is measured again.


def levelled(
    curves: Sequence[Curve], residuals: Residuals, events: Sequence[Event], residuals_of: ResidualsOf
) -> dict[int, Curve]:
    """By row, the curves that an event concerns, without it. `residuals` are of the curves as they come."""
    offsets = _offsets(residuals, events, np.zeros((len(curves), len(events))))
    rows = [row for row in np.flatnonzero(offsets.any(axis=1)).tolist() if in_magnitudes(curves[row])]
    is_open = np.array([_may_be_of(events, *steps_of(residuals, row)) for row in rows], bool).reshape(-1, len(events))
    offsets = offsets[rows] * is_open
    found = [without(curves[row], events, own) for row, own in zip(rows, offsets, strict=True)]
    for turn in range(_ROUNDS if rows else 0):
        offsets = is_open * _offsets(residuals_of(found), events, offsets, is_last=turn == _ROUNDS - 1)
        found = [without(curves[row], events, own) for row, own in zip(rows, offsets, strict=True)]
    return dict(zip(rows, found, strict=True))


def in_magnitudes(curve: Curve) -> bool:
    return curve.mag is not None or not (np.asarray(curve.flux, float) <= 0).any()


def without(curve: Curve, events: Sequence[Event], offsets: Array) -> Curve:
    time = np.asarray(curve.time, float)
    fainter = sum(size * event.covers(time) for event, size in zip(events, offsets.tolist(), strict=True) if size)
    if curve.mag is not None:
        return replace(curve, mag=np.asarray(curve.mag, float) - fainter)
    factor = 10 ** (0.4 * fainter)
    err = None if curve.err is None else np.asarray(curve.err, float) * factor
    return replace(curve, flux=np.asarray(curve.flux, float) * factor, err=err)


def measured(residuals: Residuals, event: Event) -> tuple[Array, Array]:
    """How much fainter each star is in the event than just outside it, and the variance. NaN without both."""
    visits = np.diff(residuals.offsets)
    star, count = np.repeat(np.arange(len(visits)), visits), len(visits)
    number, window = np.arange(len(star)) - residuals.offsets[star], np.maximum(_WINDOW * visits, _LEAST_WINDOW)[star]
    is_inside = event.covers(residuals.time)
    first = np.bincount(star, residuals.time < event.start, count)[star]
    length = 0 if event.end is None else np.bincount(star, is_inside, count)[star]
    weight = ((number >= first - window) & (number < first + length + window)) / residuals.sigma**2
    with np.errstate(all="ignore"):
        totals = np.array([np.bincount(star, weight * side, count) for side in (~is_inside, is_inside)])
        sums = [
            np.bincount(star, weight * side * residuals.z * residuals.sigma, count) for side in (~is_inside, is_inside)
        ]
        outside, inside = sums / totals
        return (outside - inside) * residuals.spread, (1 / totals).sum(axis=0) * residuals.spread**2


def steps_of(residuals: Residuals, row: int) -> tuple[Array, Array, Array]:
    """Of one star, for a step after each visit but the last: its size in magnitudes, its variance and its log odds."""
    own, spread = slice(residuals.offsets[row], residuals.offsets[row + 1]), residuals.spread[row]
    z, inverse = residuals.z[own], 1 / residuals.sigma[own]
    weights, sums = np.cumsum(inverse**2), np.cumsum(z * inverse)
    variance = 1 / weights[:-1] + 1 / (weights[-1] - weights[:-1] + 1e-9 * weights[-1])
    size = (sums[:-1] - weights[:-1] * sums[-1] / weights[-1]) * variance
    odds = size**2 / variance / 2
    odds[: EDGE_VISITS - 1] = odds[1 - EDGE_VISITS :] = 0
    return size * spread, variance * spread**2, odds


def _may_be_of(events: Sequence[Event], size: Array, variance: Array, odds: Array) -> list[bool]:
    """Not if the star's likeliest step is too large for an event that most stars lack: a part of it would be lost."""
    best = odds.argmax()
    largest = (abs(event.size) + _OWN_SIGMAS * np.sqrt(event.spread**2 + variance[best]) for event in events)
    return [event.share > 0.5 or abs(size[best]) < most for event, most in zip(events, largest, strict=True)]


def _offsets(residuals: Residuals, events: Sequence[Event], so_far: Array, is_last: bool = False) -> Array:
    """By star and event. Zero unless the star is likelier to be concerned than not."""
    offsets = np.zeros_like(so_far)
    for column, event in enumerate(events):
        left, noise = measured(residuals, event)
        shift, variance = so_far[:, column] + left, noise + event.spread**2
        with np.errstate(all="ignore"):
            odds = (shift**2 / noise - (shift - event.size) ** 2 / variance + np.log(noise / variance)) / 2
            is_concerned = odds > np.log((1 - event.share) / event.share)
            if is_last:  # Until then a large shift may be only half measured.
                is_concerned &= (shift - event.size) ** 2 < _MOST_SIGMAS**2 * variance
            likeliest = event.size + (shift - event.size) * event.spread**2 / variance
        offsets[is_concerned, column] = likeliest[is_concerned]
    return offsets
