"""Events of the instrument that concern one band of a joint model's stars. Each band is read as a curve of its own."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import CurveBatch
from pcad_stream.method.points.event import Event
from pcad_stream.method.time_order.events import Timelines, offsets_in, without
from pcad_stream.method.time_order.find_events import find_events

_TimelinesOf = Callable[[CurveBatch], Timelines]


def find_band_events(batch: CurveBatch, band: Array, names: Sequence[str], timelines_of: _TimelinesOf) -> list[Event]:
    """Find the events of each band alone. `band` has the index of each point's band among the `names`."""
    return [
        event._replace(band=name)
        for number, name in enumerate(names)
        for event in find_events(timelines_of(_part_of(batch, band == number)))
    ]


def without_band_events(
    batch: CurveBatch, band: Array, names: Sequence[str], events: Sequence[Event], timelines_of: _TimelinesOf
) -> CurveBatch:
    """Take each band's events out of its points, and leave in the events that name no band.

    `band` has the index of each point's band among the `names`.
    """
    brightness, err = batch.brightness.copy(), batch.err.copy()
    for number, name in enumerate(names):
        if of_band := [event for event in events if event.band == name]:
            part = _part_of(batch, is_in_band := band == number)
            part = without(part, of_band, offsets_in(timelines_of(part), of_band))
            brightness[is_in_band], err[is_in_band] = part.brightness, part.err
    return replace(batch, brightness=brightness, err=err)


def _part_of(batch: CurveBatch, is_kept: Array) -> CurveBatch:
    offsets = np.append(0, is_kept.cumsum())[batch.offsets]
    return CurveBatch(
        offsets, batch.axis[is_kept], batch.brightness[is_kept], batch.err[is_kept], batch.period, batch.kind
    )
