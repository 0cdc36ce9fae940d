"""The stored result of a site's period searches for one object that no catalogue lists."""

from contextlib import suppress

import msgspec

from pcad_stream.errors import UserError
from pcad_stream.method.periods.proposed import Proposed

FORMAT_VERSION = 1
DISCOVERED = "discovered"  # The `period_source` of a period that these searches found.
UNLISTED = "unlisted"  # A flag in a curve's `meta`. Unlike `period_source`, it outlasts a correction of the period.


class _DiscoveryHeader(msgspec.Struct, frozen=True, kw_only=True):
    format: int = FORMAT_VERSION


class Discovery(_DiscoveryHeader, frozen=True, kw_only=True):
    ra: float
    dec: float
    nights: int  # The number of nights in the points that were last searched.
    until: float  # The time of the last point that was searched, as barycentric MJD.
    proposed: Proposed | None = None

    @property
    def confirmed(self) -> Proposed | None:
        return self.proposed if self.proposed and self.proposed.is_confirmed else None


def encode(discovery: Discovery) -> bytes:
    return msgspec.json.encode(discovery)


def decode(stored: bytes | None) -> Discovery | None:
    """Return the record, or None if it is missing or damaged, since the object's next search makes it again.

    Raises UserError if its format is newer than this release reads.
    """
    if not stored:
        return None
    try:
        discovery = msgspec.json.decode(stored, type=Discovery)
    except msgspec.DecodeError:
        with suppress(msgspec.DecodeError):  # A newer format may have other fields, and must not pass for damage.
            _check_format(msgspec.json.decode(stored, type=_DiscoveryHeader))
        return None
    _check_format(discovery)
    return discovery


def _check_format(header: _DiscoveryHeader) -> None:
    if header.format > FORMAT_VERSION:
        raise UserError(f"Redis holds discovered periods of format {header.format}; upgrade to read them")
