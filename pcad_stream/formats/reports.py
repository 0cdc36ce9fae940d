"""What the trainer leaves in Redis for others to tell: a model's sensitivity, events and new kinds of star."""

from typing import Literal, TypeVar

import msgspec

from pcad_stream.method.points.event import Event
from pcad_stream.method.population.new_kind import NewKind


class Sensitivity(msgspec.Struct):
    version: str = ""  # Of the model.
    recall: dict[str, float] = {}  # By the kind of oddity that was planted.
    format: Literal[1] = 1


class Reported(msgspec.Struct):
    """The band stands apart from the event's other fields, where release 0.3.0 passes over it."""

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
    """An empty one if it is missing, damaged or newer. The next training writes it again."""
    try:
        return msgspec.json.decode(text, type=kind)
    except msgspec.DecodeError:
        return kind()
