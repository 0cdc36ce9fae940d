"""What an alert says, whoever sent it: which object it is, and how bright that has been."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple, Protocol

from pcad_stream.feeds import values
from pcad_stream.feeds.columns import WantedFields
from pcad_stream.feeds.values import Record
from pcad_stream.formats.curve_message import Malformed
from pcad_stream.method.numerics.arrays import Array


class Misfit(Malformed):
    """A valid message that cannot be read with the present settings. Others like it will fail too."""

    def __init__(self, detail: str) -> None:
        super().__init__("invalid", detail)


class Packet(Protocol):
    """One alert's record, which may be decoded only in part."""

    @property
    def fields(self) -> Collection[str]: ...

    def read(self, *fields: str) -> dict[str, Any]:
        """Return a record with at least these fields, where they exist. `outer.inner` names a field of a record."""

    def table(self, selection: WantedFields) -> Array:
        """Return the selected fields as an array of `selection.dtype`, with a row for each record."""


class Decoded(NamedTuple):
    """A packet that is already decoded in full."""

    fields: dict[str, Any]

    def read(self, *fields: str) -> dict[str, Any]:
        return self.fields

    def table(self, selection: WantedFields) -> Array:
        return selection.table_of(self.fields)


class Sky(NamedTuple):
    """An object's id, and its position in degrees if that is known."""

    name: str
    ra: float | None
    dec: float | None


def sky_of(record: Record, id_field: str, located: Record) -> Sky | None:
    """Return the id in `record` and the position in `located`. None for a moving object, which has no id, or zero."""
    name = record.get(id_field)
    if values.is_missing(name) or name in (0, "0"):
        return None
    if isinstance(name, bool) or not isinstance(name, int | str):  # An id that is a float has lost digits.
        raise values.unknown(id_field, name)
    ra, dec = values.number(located, "ra"), values.number(located, "dec" if "dec" in located else "decl")
    if ra is None or dec is None or abs(ra) > 360 or abs(dec) > 90:
        return Sky(str(name), None, None)
    return Sky(str(name), float(ra), float(dec))


class Survey(NamedTuple):
    name: str
    bands: tuple[str, ...]
    is_tai: bool  # Whether the survey's times are TAI. Otherwise they are UTC.
    brightness: str  # The fields that a magnitude is made from.


class AlertLayout(NamedTuple):
    """How one feed writes one survey's alerts."""

    survey: Survey
    fits: Callable[[Packet], bool]
    identify: Callable[[Packet], Sky | None]  # This must be cheap, since most alerts are not followed.
    photometry: Callable[[Packet], Array]  # It gives an array of `photometry.SEEN`, the alert's own point first.
    # This is false for a bogus detection, a first detection, or a galaxy. A missing value rules nothing out.
    may_be_variable_star: Callable[[Packet], bool]
    topics: str | None = None  # A regular expression for the feed's usual topics, if it has any.


class Feed(NamedTuple):
    """A source of alerts: how its messages are framed, and its layout for each survey."""

    name: str
    frames: Callable[[bytes, bytes], bool]  # Whether a message's key and value look like this feed's.
    unwrap: Callable[[bytes, bytes, Callable[[int], Any]], Packet]  # The last argument finds a schema by its id.
    layouts: tuple[AlertLayout, ...]
    rubin_topics: str = "$^"  # A regular expression that tells Rubin's topics from ZTF's.
