"""What a survey's alert says: which object it is, and how bright that has been."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from pcad_stream.feeds.avro import Packet


class Sky(NamedTuple):
    name: str
    ra: float | None
    dec: float | None


class Point(NamedTuple):
    band: str | None
    mjd: float
    mag: float
    err: float


class Survey(NamedTuple):
    identify: Callable[[Packet], Sky | None]  # Cheap, since most alerts are not followed.
    photometry: Callable[[Packet], Iterator[Point]]
    bands: tuple[str, ...]
    topics: str
