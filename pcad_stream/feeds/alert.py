"""What an alert says, whoever sent it: which object it is, and how bright that has been."""

import math
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple, Protocol

from pcad_stream.formats.curve_message import Malformed

WITHDRAWN = "withdrawn"


class Misfit(Malformed):
    """A sound message that the settings keep from being read. Its like will fail too."""

    def __init__(self, detail: str) -> None:
        super().__init__("invalid", detail)


class Packet(Protocol):
    @property
    def fields(self) -> Collection[str]: ...

    def read(self, *fields: str) -> dict[str, Any]:
        """A record with at least those of the fields that it has."""


class Decoded(NamedTuple):
    """A packet that is read already."""

    fields: dict[str, Any]

    def read(self, *fields: str) -> dict[str, Any]:
        return self.fields


class Sky(NamedTuple):
    name: str
    ra: float | None
    dec: float | None


class Point(NamedTuple):
    band: str | None
    mjd: float | None  # At the telescope, on the survey's own time scale.
    mag: float = math.nan
    err: float = math.nan
    fault: str = ""  # Why it has no magnitude.


class Survey(NamedTuple):
    name: str
    bands: tuple[str, ...]
    is_tai: bool  # Otherwise its times are UTC.
    brightness: str  # The fields that a magnitude is made from.


class Layout(NamedTuple):
    """How one feed writes one survey's alerts."""

    survey: Survey
    fits: Callable[[Packet], bool]
    identify: Callable[[Packet], Sky | None]  # Cheap, since most alerts are not followed.
    photometry: Callable[[Packet], Iterator[Point]]  # The alert's own point comes first.
    topics: str | None = None  # A regular expression, if the feed has usual ones.


class Feed(NamedTuple):
    name: str
    frames: Callable[[bytes, bytes], bool]  # Whether a message's key and value look like this feed's.
    unwrap: Callable[[bytes, bytes, Callable[[int], Any]], Packet]  # The last argument finds a schema by its id.
    layouts: tuple[Layout, ...]
    rubin_topics: str = "$^"  # A regular expression that tells Rubin's topics from ZTF's.
