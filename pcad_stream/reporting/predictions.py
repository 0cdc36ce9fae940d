"""The coming maxima or eclipses of a star, by its ephemeris."""

import math
from datetime import datetime, timedelta
from typing import Literal

from pcad_stream.formats.measurements import Described, Prediction

_NOON_OF_2000, _ITS_JD = datetime(2000, 1, 1, 12), 2_451_545.0


def julian_date(moment: datetime) -> float:
    return _ITS_JD + (moment - _NOON_OF_2000) / timedelta(1)


def predictions(star: Described, after: float, count: int, zero: float | None) -> list[Prediction]:
    """The first `count` after a time on the star's own scale. `zero` is the Julian date of its time 0, if known."""
    ephemeris, moving = star.ephemeris, star.period_change
    events: list[tuple[float, float, Literal["maximum", "primary", "secondary"]]] = [(0, 0, "maximum")]
    if star.eclipses:
        events = [(0, 0, "primary")]
        events += [(own.phase, own.phase_error, "secondary") for own in star.eclipses[1:]]
    first, found = math.floor((after - ephemeris.epoch) / ephemeris.period), []
    for cycle in range(first, first + count + 1):
        for phase, phase_error, name in events:
            elapsed = (cycle + phase) * ephemeris.period
            # A period that has been changing steadily may go on doing so, which the ephemeris does not foretell.
            drift = moving.rate * elapsed**2 / ephemeris.period / 2 if moving and moving.kind != "sudden" else 0
            wander = math.hypot(star.wander.phase, phase_error) * ephemeris.period
            error = math.hypot(ephemeris.epoch_error, cycle * ephemeris.period_error, wander, drift)
            time = ephemeris.epoch + elapsed
            found.append(Prediction(time, error, name, None if zero is None else _date_of(zero + time)))
    return [own for own in found if own.time > after][:count]


def _date_of(julian: float) -> str | None:
    try:
        return (_NOON_OF_2000 + timedelta(julian - _ITS_JD)).isoformat(timespec="minutes")
    except OverflowError:
        return None
