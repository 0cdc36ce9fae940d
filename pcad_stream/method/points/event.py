"""An event of the instrument: a step or a stretch in brightness that many stars share."""

from typing import NamedTuple

from pcad_stream.method.numerics.arrays import Array

_SAME_DAYS = 60.0  # Two trainings may date one event this far apart.


class Event(NamedTuple):
    start: float  # On the curves' own scale of time.
    end: float | None  # None for a step.
    size: float  # In magnitudes; positive is fainter.
    spread: float  # The scatter of the size among the stars concerned.
    share: float  # The share that it concerns of the stars that were observed then.
    band: str | None = None  # In a joint model, the one band that it concerns.

    def covers(self, time: Array) -> Array:
        return time >= self.start if self.end is None else (time >= self.start) & (time < self.end)

    def is_same(self, other: "Event") -> bool:
        is_same_band = self.band == other.band or None in (self.band, other.band)
        return abs(self.start - other.start) < _SAME_DAYS and (self.end is None) == (other.end is None) and is_same_band
