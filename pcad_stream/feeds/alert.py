"""What an alert says, whoever sent it: which object it is, and how bright that has been."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple, Protocol

from pcad_stream.feeds import values
from pcad_stream.feeds.columns import WantedFields
from pcad_stream.feeds.values import Record
from pcad_stream.formats.curve_message import Malformed
from pcad_stream.method.numerics.arrays import Array


class Misfit(Malformed):
    """A sound message that the settings keep from being read. Its like will fail too."""

    def __init__(self, detail: str) -> None:
        super().__init__("invalid", detail)


class Packet(Protocol):
    @property
    def fields(self) -> Collection[str]: ...

    def read(self, *fields: str) -> dict[str, Any]:
        """A record with at least those of the fields that it has. `outer.inner` asks for one field of a record."""

    def table(self, selection: WantedFields) -> Array: ...


class Decoded(NamedTuple):
    """A packet that is read already."""

    fields: dict[str, Any]

    def read(self, *fields: str) -> dict[str, Any]:
        return self.fields

    def table(self, selection: WantedFields) -> Array:
        return selection.table_of(self.fields)


class Sky(NamedTuple):
    name: str
    ra: float | None
    dec: float | None


def sky_of(record: Record, id_field: str, place: Record) -> Sky | None:
    """None for a moving object, whose id is missing or zero."""
    name = record.get(id_field)
    if values.is_missing(name) or name in (0, "0"):
        return None
    if isinstance(name, bool) or not isinstance(name, int | str):  # As a float it has lost digits.
        raise values.unknown(id_field, name)
    ra, dec = values.number(place, "ra"), values.number(place, "dec" if "dec" in place else "decl")
    if ra is None or dec is None or abs(ra) > 360 or abs(dec) > 90:
        return Sky(str(name), None, None)
    return Sky(str(name), float(ra), float(dec))


class Survey(NamedTuple):
    name: str
    bands: tuple[str, ...]
    is_tai: bool  # Otherwise its times are UTC.
    brightness: str  # The fields that a magnitude is made from.


class AlertLayout(NamedTuple):
    """How one feed writes one survey's alerts."""

    survey: Survey
    fits: Callable[[Packet], bool]
    identify: Callable[[Packet], Sky | None]  # Cheap, since most alerts are not followed.
    photometry: Callable[[Packet], Array]  # Of `photometry.SEEN`. The alert's own point comes first.
    # False if the packet shows a bogus detection, a first one, or a galaxy. A missing value counts for nothing.
    may_be_variable_star: Callable[[Packet], bool]
    topics: str | None = None  # A regular expression, if the feed has usual ones.


class Feed(NamedTuple):
    name: str
    frames: Callable[[bytes, bytes], bool]  # Whether a message's key and value look like this feed's.
    unwrap: Callable[[bytes, bytes, Callable[[int], Any]], Packet]  # The last argument finds a schema by its id.
    layouts: tuple[AlertLayout, ...]
    rubin_topics: str = "$^"  # A regular expression that tells Rubin's topics from ZTF's.
