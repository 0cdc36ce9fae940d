"""A mark: an astronomer's opinion of a star, stored with how the star looked at the time."""

import base64
from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple, Self, get_args

import msgspec
import numpy as np
from msgspec import Meta

from pcad_stream.formats.records import Alert
from pcad_stream.method.likeness import HARMONICS, SIGNS, Portraits, harmonics_of

FORMAT_VERSIONS = (1, 2)  # Only a mark that keeps a period is of format 2, which release 0.2.0 leaves alone.
Kind = Literal["interesting", "known", "bogus"]
KINDS: tuple[Kind, ...] = get_args(Kind)
Key = tuple[str | None, str]  # A band and an id. A mark with no band applies to all the star's bands.
Positive = Annotated[float, Meta(gt=0, le=1e100)]
_Harmonics = Annotated[
    list[Annotated[float, Meta(ge=-2, le=2)]], Meta(min_length=2 * HARMONICS, max_length=2 * HARMONICS)
]


class Portrait(msgspec.Struct, frozen=True, array_like=True, tag=1):
    """The numbers by which a marked star is compared with others: one row of `Portraits`, as it is stored."""

    harmonics: _Harmonics  # The real and imaginary parts of each harmonic of the shape, interleaved.
    period: Positive | None
    rms: Positive | None
    time_p_value: Positive | None
    signs: list[str]
    told_until: float | None = None  # If the star showed a change, the time of its last point. A later one is new.

    @classmethod
    def of(cls, portraits: Portraits, row: int, told_until: float | None = None) -> Self:
        measures = (float(column[row]) for column in (portraits.period, portraits.rms, portraits.time_p_value))
        period, rms, time_p_value = (value if 0 < value < 1e100 else None for value in measures)
        harmonics = np.ascontiguousarray(portraits.harmonics[row]).view(float).round(4).tolist()
        signs = [sign for sign, is_seen in zip(SIGNS, portraits.signs[row], strict=True) if is_seen]
        return cls(harmonics, period, rms, time_p_value, signs, told_until)

    @classmethod
    def of_alert(cls, alert: Alert) -> Self:
        told_until = None if alert.changed_at is None else max(alert.points.time or [alert.changed_at])
        return cls.of(portraits_of_alert(alert), 0, told_until)

    @classmethod
    def from_text(cls, text: str) -> Self:
        """Parse the output of `as_text`. Raises ValueError if the text is not a portrait."""
        try:
            return msgspec.json.decode(base64.b64decode(text, validate=True), type=cls)
        except msgspec.DecodeError as error:
            raise ValueError(str(error)) from None

    def as_text(self) -> str:
        """Return the portrait as JSON in base64, which fits one cell and which a spreadsheet leaves alone."""
        return base64.b64encode(msgspec.json.encode(self)).decode()


class Sight(NamedTuple):
    """What a mark records of its star."""

    portrait: Portrait | None
    ra: float | None
    dec: float | None


class Mark(msgspec.Struct, frozen=True, kw_only=True):
    id: str
    band: str | None = None
    mark: Kind | Literal[""]  # Empty if only a period is kept.
    note: str = ""
    marked_at: str = ""  # The time of the last edit, in ISO 8601.
    portrait: Portrait | None = None  # None until the star is seen.
    kept_period: Positive | None = None
    ra: float | None = None
    dec: float | None = None

    @property
    def key(self) -> Key:
        return self.band, self.id

    @property
    def format_version(self) -> int:
        return 2 if self.kept_period else 1

    @property
    def sight(self) -> Sight:
        return Sight(self.portrait, self.ra, self.dec)

    def with_sight(self, sight: Sight) -> Self:
        """Return a copy that takes the portrait and position from `sight`, wherever `sight` has them."""
        return msgspec.structs.replace(
            self, **{name: value for name, value in sight._asdict().items() if value is not None}
        )


class _Versioned(msgspec.Struct):
    format: int = 1


def encode(mark: Mark) -> bytes:
    return msgspec.json.encode({"format": mark.format_version} | msgspec.structs.asdict(mark))


def decode(value: bytes) -> Mark | None:
    """Return the stored mark, or None if it is damaged or of a newer format."""
    try:
        is_known = msgspec.json.decode(value, type=_Versioned).format in FORMAT_VERSIONS
        return msgspec.json.decode(value, type=Mark) if is_known else None
    except (msgspec.DecodeError, UnicodeError):
        return None


def portraits_of_alert(alert: Alert) -> Portraits:
    """Return the alert's star as `Portraits` of one row. Raises ValueError if its curve is not a prepared shape."""
    shape = np.array([alert.curve])
    if shape.shape[1] <= 2 * HARMONICS or not 0.9 < np.linalg.norm(shape) < 1.1:
        raise ValueError("its curve is not a prepared one")
    rms = alert.amplitude and alert.amplitude / (np.sqrt(shape.size) * np.ptp(shape))
    period, rms, time_p_value = np.array([[alert.period or None], [rms], [alert.time_p_value]], float)
    return Portraits(harmonics_of(shape), period, rms, time_p_value, np.isin([SIGNS], alert.why))


def as_columns(portraits: Sequence[Portrait]) -> Portraits:
    """Stack stored portraits into arrays, with one row per star."""
    harmonics = np.array([each.harmonics for each in portraits], float).reshape(-1, 2 * HARMONICS).view(complex)
    measures = np.array([(each.period, each.rms, each.time_p_value) for each in portraits], float).reshape(-1, 3)
    signs = np.array([[sign in each.signs for sign in SIGNS] for each in portraits], bool).reshape(-1, len(SIGNS))
    period, rms, time_p_value = measures.T
    return Portraits(harmonics, period, rms, time_p_value, signs)
