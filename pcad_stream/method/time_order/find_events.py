"""Finding the dates and stretches at which many stars change together, as only an instrument can make them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.robust import robust_sigma
from pcad_stream.method.points.event import Event
from pcad_stream.method.time_order.events import Timelines, edges_of, in_magnitudes, odds_of_concern, offsets_in
from pcad_stream.method.time_order.residuals import Residuals
from pcad_stream.method.time_order.shifts import EDGE_VISITS, shifts_in, steps_of

MOST_EVENTS = 8
_LEAST_SHARE, _FEWEST_STARS = 0.006, 15  # Both this share of the stars and this many must clearly show an event.
_LEAST_SIZE = 0.02  # In magnitudes. A smaller step alerts no star.
_STAR_ODDS, _EVENT_ODDS = 10.0, 25.0  # The log odds needed for one star's step, and for many steps on one date.
_CELLS, _LONGEST_STRETCH = 300, 30  # Both count cells of time. A longer stretch is found as two steps.
_FAR_SIGMAS, _FAR_FACTOR = 3.0, 4.0  # In a stretch, visits lie this far from their folds this many times as often.


class _Step(NamedTuple):
    """One star's step in brightness."""

    row: int
    time: Array  # The times of the star's visits.
    likely: Array  # The chance that the step has come by each visit.
    any_time: Array  # The chance that a step would have come by each visit, with no regard to the brightness.


def find_events(stars: Timelines) -> tuple[Event, ...]:
    """Return the events in order of time. Each is taken out of the stars before the next is sought."""
    events: list[Event] = []
    is_usable = in_magnitudes(stars.batch)
    while len(events) < MOST_EVENTS and is_usable.sum() >= _FEWEST_STARS:
        residuals = stars.residuals(is_usable)
        fewest = max(_LEAST_SHARE * np.isfinite(residuals.spread).sum(), _FEWEST_STARS)
        candidates = [find(residuals, events, fewest) for find in (_shared_stretch, _shared_step)]
        if not any(candidates):
            break
        # The season after a step passes for a stretch in a few of its stars, so the one that more stars show wins.
        event, rows = max(filter(None, candidates), key=lambda candidate: len(candidate[1]))
        events.append(_sized(event, rows, stars, residuals))
        stars = stars.levelled(events[-1:], offsets_in(stars, events[-1:]))
    return tuple(sorted(events, key=lambda event: event.start))


def _shared_step(residuals: Residuals, known: list[Event], fewest: float) -> tuple[Event, Array] | None:
    """Find a new date on which many stars step. Return it as an unsized event, with the rows that clearly show it."""
    steps = list(_steps(residuals))
    if len(steps) < fewest:
        return None
    edges = _cells(np.concatenate([step.time[[0, -1]] for step in steps]), 0.01)
    odds, membership = _coincidence(steps, edges)
    is_new = [not any(_blank(date).is_same(event) for event in known) for date in edges[1:].tolist()]
    cell = int(np.argmax(odds * is_new * (membership.sum(axis=0) >= fewest)))
    if not (is_new[cell] and odds[cell] > _EVENT_ODDS and membership[:, cell].sum() >= fewest):
        return None
    edges = np.linspace(edges[max(cell - 1, 0)], edges[min(cell + 2, _CELLS)], _CELLS // 5)
    odds, membership = _coincidence(steps, edges)
    cell, rows = int(odds.argmax()), np.array([step.row for step in steps])
    return _blank(edges[cell : cell + 2].mean()), rows[membership[:, cell] > membership[:, cell].max() / 2]


def _steps(residuals: Residuals) -> Iterator[_Step]:
    """Yield the step of each star that clearly has one."""
    for row in np.flatnonzero(np.diff(residuals.offsets) > 2 * EDGE_VISITS).tolist():
        span = slice(residuals.offsets[row], residuals.offsets[row + 1])
        z, (size, _, odds) = residuals.z[span], steps_of(residuals, row)
        best = odds.argmax()
        odds /= max((z @ z - 2 * odds[best]) / len(z), 1)
        if odds[best] > _STAR_ODDS and abs(size[best]) > _LEAST_SIZE:
            time, likely = residuals.time[span], np.append(0, np.exp(odds - odds[best]).cumsum())
            # A star's own step is likeliest to be found in a long gap, but can be found between any two visits.
            any_time = ((time - time[0]) / np.ptp(time) + np.linspace(0, 1, len(time))) / 2
            yield _Step(row, time, likely / likely[-1], any_time)


def _coincidence(steps: list[_Step], edges: Array) -> tuple[Array, Array]:
    """Return the log odds that some of the steps fall in each cell of time, and the chance that each step does."""
    likely, any_time = (
        np.diff([np.interp(edges, step.time, getattr(step, name)) for step in steps]) for name in ("likely", "any_time")
    )
    ratio = np.divide(likely, any_time, out=np.ones_like(likely), where=any_time > 1e-12)
    share = np.full(len(edges) - 1, 0.1)
    for _ in range(20):
        membership = share * ratio / (1 - share + share * ratio)
        share = membership.mean(axis=0).clip(max=0.99)
    return np.log(1 - share + share * ratio).sum(axis=0), membership


def _shared_stretch(residuals: Residuals, known: list[Event], fewest: float) -> tuple[Event, Array] | None:
    """Find a new stretch of time in which many stars stray. Return it as an unsized event, with those stars' rows.

    One bad night is no event, since every star may drop one. A star must stray twice, and then come back.
    """
    if len(residuals.time) < fewest:
        return None
    edges, best = _cells(residuals.time, 1e-4), None
    star = np.repeat(np.arange(len(residuals.period)), np.diff(residuals.offsets))
    visits = np.histogram(residuals.time, edges)[0]
    is_known = [any(event.end and event.covers(edges[n : n + 2]).any() for event in known) for n in range(_CELLS)]
    is_large = np.abs(residuals.z) * residuals.sigma * residuals.spread[star] > 2 * _LEAST_SIZE
    for is_far in (is_large & (residuals.z > _FAR_SIGMAS), is_large & (residuals.z < -_FAR_SIGMAS)):
        far = np.histogram(residuals.time[is_far], edges)[0]
        usual = np.median(((far + 1) / visits.clip(1))[visits > 0]) * visits
        odds = far * np.log(_FAR_FACTOR) - (_FAR_FACTOR - 1) * usual
        so_far = np.append(0, np.where(is_known, -far.sum(), odds).cumsum())
        end = (so_far - np.minimum.accumulate(so_far)).argmax()
        start = so_far[: end + 1].argmin()
        event = _blank(edges[start], np.nextafter(edges[end], np.inf))
        before, during, after = (
            np.bincount(star[mask], minlength=len(residuals.period))
            for mask in (
                ~is_far & (residuals.time < event.start),
                is_far & event.covers(residuals.time),
                ~is_far & (residuals.time > edges[end]),
            )
        )
        rows = np.flatnonzero((during >= 2) & (np.minimum(before, after) >= EDGE_VISITS))
        if so_far[end] - so_far[start] > _EVENT_ODDS and end - start <= _LONGEST_STRETCH and len(rows) >= fewest:
            best, fewest = (event, rows), len(rows)
    return best


def _cells(time: Array, strays: float) -> Array:
    """Return the edges of even cells of time. The share `strays` at each end is ignored, since it may be mistakes."""
    first, last = np.quantile(time, [strays, 1 - strays]).tolist()
    return np.linspace(first, last, _CELLS + 1)


def _blank(start: float, end: float | None = None) -> Event:
    return Event(float(start), None if end is None else float(end), 0.0, 0.0, 0.0)


def _sized(event: Event, rows: Array, stars: Timelines, residuals: Residuals) -> Event:
    """Measure an event's size and spread from the `rows` that clearly show it, and its share from all the stars."""
    shifts, noise = shifts_in(residuals, edges_of([event]))[:, :, 0]
    shows_it = np.isin(np.arange(len(shifts)), rows)
    for _ in range(3):
        levelled = stars.levelled([event], np.nan_to_num(shifts * shows_it)[:, None])
        left, noise[rows] = shifts_in(levelled.residuals(shows_it), edges_of([event]))[:, rows, 0]
        shifts[rows] += left
    shown = np.nan_to_num(shifts[rows])
    size = float(np.median(shown))
    # Some of the rows have a step of their own near that date, so the spread must not heed the far ones.
    scatter = robust_sigma(shown - size)
    usual_noise = np.median(np.nan_to_num(noise[rows], posinf=0))
    spread = max(float(np.sqrt(max(scatter**2 - usual_noise, 0))), abs(size) / 10, _LEAST_SIZE / 10)
    shifts, noise = shifts[np.isfinite(shifts)], noise[np.isfinite(shifts)]
    ratio = np.exp(odds_of_concern(shifts, noise, size, spread).clip(-50, 50))
    share = 0.5
    for _ in range(30):
        concerned = np.sum(share * ratio / (1 - share + share * ratio))
        share = float(np.clip(concerned / max(len(ratio), 1), _LEAST_SHARE, 0.99))
    return event._replace(size=size, spread=spread, share=share)
