"""What the trainer leaves in Redis for other processes to report: sensitivity, events and new kinds of star."""

from typing import Literal, TypeVar

import msgspec

from pcad_stream.method.points.event import Event
from pcad_stream.method.population.new_kind import NewKind


class Sensitivity(msgspec.Struct):
    version: str = ""  # The version of the model that was measured.
    recall: dict[str, float] = {}  # The share of the planted oddities that were found, by kind.
    format: Literal[1] = 1


class Reported(msgspec.Struct):
    """An event of the instrument. Its band is stored in a separate field, which release 0.3.0 ignores."""

    shift: tuple[float, float | None, float, float, float] = msgspec.field(name="event")
    at: float  # When it was first found, in Unix seconds.
    band: str | None = None

    @classmethod
    def of(cls, event: Event, at: float) -> "Reported":
        return cls((event.start, event.end, event.size, event.spread, event.share), at, event.band)

    @property
    def event(self) -> Event:
        return Event(*self.shift, self.band)


class Events(msgspec.Struct):
    reported: list[Reported] = []
    format: Literal[1] = 1


class Discovered(msgspec.Struct):
    kind: NewKind
    at: float  # When it was first found, in Unix seconds.


class NewKinds(msgspec.Struct):
    discovered: list[Discovered] = []
    format: Literal[1] = 1


_Report = TypeVar("_Report", Sensitivity, Events, NewKinds)


def decode(text: str, kind: type[_Report]) -> _Report:
    """Parse a report, or return an empty one if it is missing, damaged or newer. The next training rewrites it."""
    try:
        return msgspec.json.decode(text, type=kind)
    except msgspec.DecodeError:
        return kind()
