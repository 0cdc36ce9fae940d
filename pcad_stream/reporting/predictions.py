"""The coming maxima or eclipses of a star, by its ephemeris."""

import math
from datetime import datetime, timedelta
from typing import Literal

from pcad_stream.formats.measurements import Described, Prediction

_J2000, _J2000_JD = datetime(2000, 1, 1, 12), 2_451_545.0


def julian_date(moment: datetime) -> float:
    return _J2000_JD + (moment - _J2000) / timedelta(1)


def predictions(star: Described, after: float, count: int, zero: float | None) -> list[Prediction]:
    """Return the first `count` maxima or eclipses that follow `after`, which is a time on the star's own scale.

    `zero` is the Julian date of that scale's time 0. If it is None, the predictions have no calendar dates.
    """
    ephemeris, change = star.ephemeris, star.period_change
    events: list[tuple[float, float, Literal["maximum", "primary", "secondary"]]] = [(0, 0, "maximum")]
    if star.eclipses:
        events = [(0, 0, "primary")]
        events += [(eclipse.phase, eclipse.phase_error, "secondary") for eclipse in star.eclipses[1:]]
    first, predicted = math.floor((after - ephemeris.epoch) / ephemeris.period), []
    for cycle in range(first, first + count + 1):
        for phase, phase_error, name in events:
            elapsed = (cycle + phase) * ephemeris.period
            # A period that has been changing steadily may go on doing so, which the ephemeris does not foretell.
            drift = change.rate * elapsed**2 / ephemeris.period / 2 if change and change.kind != "sudden" else 0
            wander = math.hypot(star.wander.phase, phase_error) * ephemeris.period
            error = math.hypot(ephemeris.epoch_error, cycle * ephemeris.period_error, wander, drift)
            time = ephemeris.epoch + elapsed
            predicted.append(Prediction(time, error, name, None if zero is None else _date_of(zero + time)))
    return [event for event in predicted if event.time > after][:count]


def _date_of(julian: float) -> str | None:
    try:
        return (_J2000 + timedelta(julian - _J2000_JD)).isoformat(timespec="minutes")
    except OverflowError:
        return None
