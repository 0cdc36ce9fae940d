"""The JSON records that leave the system: scores, alerts and dead letters."""

import hashlib
from datetime import UTC, datetime
from itertools import compress
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta

from pcad_stream.formats.measurements import Change, Contrast, Described

SCHEMA_VERSION = 1
HELD_BACK = "held_back"  # The cause of a dead letter that is a sound curve, whose alert a storm kept back.
LIKE_MARKED = "like_marked"  # The reason of an alert for a star like those marked interesting.
OF_REFERENCE = "reference-"  # The version of a reference model begins with this.
_HEAD_BYTES = 256
_Record = TypeVar("_Record")


class Source(msgspec.Struct, gc=False):
    """The message that a record answers."""

    topic: str
    partition: int
    offset: int


class Score(msgspec.Struct, kw_only=True, gc=False):
    """The verdict on one curve. For every p-value and score but interest, lower is stranger."""

    schema_version: int = SCHEMA_VERSION
    id: str
    status: Literal["scored", "unscored"]
    reason: Annotated[str | None, Meta(description="Why the curve is unscored.")] = None
    p_value: Annotated[float | None, Meta(description="Share of the population at least this strange.")] = None
    global_score: float | None = None
    local_score: float | None = None
    cluster: int | None = None
    shift: Annotated[float | None, Meta(description="Cycles to add to the phases to lay them on the centroid.")] = None
    model_version: str | None = None
    band: str | None = None
    period: Annotated[float | None, Meta(description="In days. The whole record is at this period.")] = None
    period_source: str | None = None
    source: Source | None = None
    shape_p_value: Annotated[float | None, Meta(description="For the fold, its period and its amplitude alone.")] = None
    time_p_value: Annotated[float | None, Meta(description="For how the star varies from cycle to cycle.")] = None
    given_period: Annotated[float | None, Meta(description="The period as it was sent, if corrected.")] = None
    interest: Annotated[float | None, Meta(description="From 0 to 1: higher is like the interesting marks.")] = None
    known_name: Annotated[str | None, Meta(description="The star's name in the catalogue of --known.")] = None
    known_type: Annotated[str | None, Meta(description="Its type in that catalogue.")] = None
    bands: Annotated[list[str] | None, Meta(description="The bands that a joint model used; band is null.")] = None
    family: Annotated[str | None, Meta(description="Names the stars that are strange in the same way.")] = None
    family_share: Annotated[float | None, Meta(description="That family's share of the population.")] = None
    period_ratio: Annotated[float | None, Meta(description="With a second period: the shorter over the longer.")] = None
    ra: float | None = None
    dec: float | None = None
    n_points: Annotated[int | None, Meta(description="How many points have a brightness.")] = None
    magnitude: Annotated[float | None, Meta(description="The median of the points, over all their bands.")] = None
    amplitude: Annotated[float | None, Meta(description="Peak to peak, in magnitudes.")] = None
    twins: Annotated[int | None, Meta(description="How many training stars are strange in the same way.")] = None
    star_type: Annotated[str | None, Meta(description="Its class, if the model has classes and one fits.")] = None
    star_type_probability: Annotated[float | None, Meta(description="The chance that the class is right.")] = None

    @property
    def why(self) -> list[str]:
        """The kinds of evidence against the star. The list is empty unless the record is an `Explained`."""
        return []


class Explained(Score, kw_only=True):
    """A score with its reasons, as `pcad rank` gives it for a star that would alert."""

    why: Annotated[list[str], Meta(description="The kinds of evidence, strongest first.")]
    hint: Annotated[str | None, Meta(description="half_period or double_period, if that makes it ordinary.")]
    second_period: Annotated[float | None, Meta(description="In days, when why has second_period.")] = None
    changed_at: Annotated[float | None, Meta(description="The time of the change, when why has change.")] = None


class Departure(msgspec.Struct):
    """A stretch of the centroid's phase where the curve leaves it. It wraps if end is less than start."""

    start: float
    end: float
    size: Annotated[float, Meta(description="Largest difference, as a share of the range. Positive is brighter.")]


class Points(msgspec.Struct):
    """Up to 500 of the observations, in the centroid's phase and the units that they came in."""

    unit: Literal["mag", "flux", "values"]
    phase: list[float]
    brightness: list[float]
    time: list[float] | None = None
    band: Annotated[list[str] | None, Meta(description="Each point's band, if the model is joint.")] = None


class Alert(Explained, kw_only=True):
    """A score, with all that is needed to plot and judge the star."""

    alert_id: Annotated[str, Meta(description="The same whenever the same message is read again.")]
    population: str
    departures: list[Departure]
    snr: Annotated[float, Meta(description="The whole curve's rms over the noise in one Fourier coefficient.")]
    amplitude: Annotated[float | None, Meta(description="Peak to peak, in magnitudes.")]
    ra: float | None
    dec: float | None
    meta: Any
    curve: Annotated[list[float], Meta(description="One even cycle, aligned, of unit length; brighter is up.")]
    centroid: list[float]
    points: Points
    alerted_at: Annotated[str | None, Meta(description="When it was raised, in ISO 8601.")] = None
    change: Change | None = None
    description: Annotated[Described | None, Meta(description="Null for a curve with no times, or few.")] = None
    contrasts: Annotated[list[Contrast], Meta(description="What is odd of it for its kind.")] = []


class DeadLetter(msgspec.Struct, kw_only=True):
    """A message that could not be used. Its key and value are in base64."""

    schema_version: int = SCHEMA_VERSION
    cause: str
    detail: str
    source: Source
    key: bytes | None
    value: bytes | None
    size: int
    truncated: Annotated[bool, Meta(description="The value did not fit the topic; the source has it whole.")] = False

    def shortened(self) -> "DeadLetter":
        """Return a copy with only the first bytes of the key and the value, for a letter too large for its topic."""
        key, value = self.key and self.key[:_HEAD_BYTES], self.value and self.value[:_HEAD_BYTES]
        return msgspec.structs.replace(self, key=key, value=value, truncated=(key, value) != (self.key, self.value))


def decode(data: bytes, kind: type[_Record]) -> _Record:
    """Parse a JSON record of the given type."""
    try:
        return msgspec.json.decode(data, type=kind)
    except msgspec.ValidationError as error:
        if "`null` - at `$.points.brightness[" not in str(error):
            raise
    # Release 0.1.0 wrote null for a brightness that it could not round. Such an alert is read without those points.
    alert = msgspec.json.decode(data)
    points = alert["points"]
    has_brightness = [level is not None for level in points["brightness"]]
    points |= {
        name: list(compress(column, has_brightness)) for name, column in points.items() if isinstance(column, list)
    }
    return msgspec.convert(alert, kind)


def alert_id(population: str, source: Source, message: bytes) -> str:
    """Return an id that is the same on a replay. It leaves out the model, which may have changed by then."""
    place = f"{population} {source.topic} {source.partition} {source.offset} "
    return hashlib.sha256(place.encode() + message).hexdigest()[:32]


def timestamp(seconds: float | None = None) -> str:
    """Format Unix seconds as records and marks give a time: ISO 8601, in UTC. The default is now."""
    moment = datetime.now(UTC) if seconds is None else datetime.fromtimestamp(seconds, UTC)
    return moment.isoformat(timespec="seconds")


def seconds_of(stamp: str | None) -> float:
    """Return a timestamp in Unix seconds. Text that is not a time gives NaN, which is neither earlier nor later."""
    try:
        moment = datetime.fromisoformat(stamp or "")
    except ValueError:
        return float("nan")
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


encode = msgspec.json.Encoder().encode
