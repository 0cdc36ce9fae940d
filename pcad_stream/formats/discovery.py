"""What a site's searches have found of one object that no catalogue lists."""

import msgspec

from pcad_stream.errors import UserError
from pcad_stream.method.periods.proposed import Proposed

FORMAT_VERSION = 1
DISCOVERED = "discovered"  # As `period_source`.
UNLISTED = "unlisted"  # In a curve's `meta`, where it outlasts a correction of the period.


class _DiscoveryHeader(msgspec.Struct, frozen=True, kw_only=True):
    format: int = FORMAT_VERSION


class Discovery(_DiscoveryHeader, frozen=True, kw_only=True):
    ra: float
    dec: float
    nights: int  # Of the points last searched,
    until: float  # and the time of the last of them, as barycentric MJD.
    proposed: Proposed | None = None

    @property
    def confirmed(self) -> Proposed | None:
        return self.proposed if self.proposed and self.proposed.is_confirmed else None


def encode(discovery: Discovery) -> bytes:
    return msgspec.json.encode(discovery)


def decode(stored: bytes | None) -> Discovery | None:
    """One that is damaged is as good as none, since the object's next search makes it again."""
    try:
        if (version := msgspec.json.decode(stored or b"", type=_DiscoveryHeader).format) > FORMAT_VERSION:
            raise UserError(f"Redis holds discovered periods of format {version}; upgrade to read them")
        return msgspec.json.decode(stored or b"", type=Discovery)
    except msgspec.DecodeError:
        return None
