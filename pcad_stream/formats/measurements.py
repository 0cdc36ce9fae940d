"""A star's description in numbers: what `pcad explain --json` prints, and what an alert carries."""

from datetime import date, timedelta
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from pcad_stream.units import JD_AT_MJD_ZERO

_MJD_ZERO = date(1858, 11, 17)
_MJDS = 30_000, 90_000  # From 1941 to 2105. A time outside these is on some survey's own scale.


class Band(msgspec.Struct):
    """One band's light curve. Only a pulsator has a rise time, and Fourier terms of a cosine series in magnitudes."""

    band: str | None
    n_points: int
    mean: float
    amplitude: Annotated[float, Meta(description="Peak to peak.")]
    amplitude_error: float
    brightest: float
    faintest: float
    rise_time: Annotated[float | None, Meta(description="In cycles, from minimum light to maximum.")] = None
    rise_time_error: float | None = None
    r21: float | None = None
    r21_error: float | None = None
    phi21: float | None = None
    phi21_error: float | None = None
    r31: float | None = None
    r31_error: float | None = None
    phi31: float | None = None
    phi31_error: float | None = None


class Eclipse(msgspec.Struct):
    """A binary's primary or secondary minimum."""

    phase: float
    depth: float
    width: Annotated[float, Meta(description="In cycles, at half the depth.")]
    phase_error: float
    depth_error: float
    width_error: float


class Ephemeris(msgspec.Struct):
    """When the maxima or the primary eclipses come, at the end of the points and after."""

    epoch: float
    epoch_error: float
    period: float
    period_error: float
    time_scale: Annotated[str | None, Meta(description="That of the epoch, if the input names it.")]


class Mode(msgspec.Struct):
    """A further period."""

    kind: Literal["mode", "modulation", "alternation", "sampling"]
    period: float
    period_error: float
    amplitude: Annotated[float, Meta(description="Peak to peak.")]
    amplitude_error: float
    alias: Annotated[float | None, Meta(description="A period that the sampling cannot tell from this one.")]
    log_odds: Annotated[float, Meta(description="For it, after the cost of the search.")]


class Change(msgspec.Struct):
    """A sudden change of a star."""

    what: Literal["mean", "amplitude", "phase", "period"]
    size: Annotated[float, Meta(description="For mean, how much fainter; for phase, cycles late; else new / old.")]
    time: Annotated[float, Meta(description="The time of the first point after it, on the curve's own scale.")]
    date: Annotated[str | None, Meta(description="That time as a calendar date, if it is a Julian date.")]
    size_error: float | None = None
    log_odds: Annotated[float | None, Meta(description="For it, after the cost of the search.")] = None


class PeriodChange(msgspec.Struct):
    """How the period moves."""

    kind: Literal["sudden", "steady", "sudden or steady"]
    size: Annotated[float, Meta(description="The period at the last point less that at the first, in days.")]
    size_error: float
    rate: Annotated[float, Meta(description="The size over the span of the points, in days a day.")]


class Wander(msgspec.Struct):
    """The root mean square of each slow, random change. It is zero if the points show none."""

    mean: float
    amplitude: Annotated[float, Meta(description="As a share of the amplitude.")]
    phase: Annotated[float, Meta(description="In cycles.")]


class Described(msgspec.Struct, kw_only=True):
    """What a star's own points say of it. Errors are of one sigma."""

    unit: Literal["mag", "flux"]
    ephemeris: Ephemeris
    is_periodic: Annotated[bool, Meta(description="Whether the fold fits better than noise and wander alone.")]
    bands: list[Band]
    eclipses: list[Eclipse]
    eccentricity: Annotated[float | None, Meta(description="The least that the secondary's phase implies.")] = None
    eccentricity_error: float | None = None
    apsidal_drift: Annotated[float | None, Meta(description="The secondary's period less the primary's.")] = None
    modes: list[Mode]
    change: Change | None
    period_change: PeriodChange | None
    trend: Annotated[float, Meta(description="How much fainter it grows in a day, if it does so steadily; or zero.")]
    amplitude_trend: Annotated[float, Meta(description="The share by which its amplitude grows in a day; or zero.")]
    wander: Wander
    scatter: Annotated[float, Meta(description="Of a typical point about the fit.")]


class Contrast(msgspec.Struct):
    """A measure that lies outside the range which holds 98% of the stars of its kind."""

    measure: Annotated[str, Meta(description="period, amplitude or rise_time.")]
    value: float
    low: float
    high: float


class Timing(msgspec.Struct):
    """Observed minus calculated, in days, for one stretch of nights."""

    time: float
    o_minus_c: float
    error: float
    of: Literal["maximum", "primary", "secondary"]


class Prediction(msgspec.Struct):
    time: float
    error: float
    of: Literal["maximum", "primary", "secondary"]
    date: str | None


class Measurements(Described, kw_only=True):
    schema_version: int = 1
    id: str
    ra: float | None
    dec: float | None
    period: float
    period_error: float
    given_period: float
    epoch: float
    r21: float | None
    phi31: float | None
    second_period: float | None = None
    second_period_error: float | None = None
    second_amplitude: float | None = None
    period_ratio: float | None = None
    beat_period: float | None = None
    timings: list[Timing] = []
    next: list[Prediction] = []
    remarks: list[str] = []
    # From a model.
    p_value: float | None = None
    why: list[str] = []
    family: str | None = None
    family_share: float | None = None
    resembles: list[str] = []
    twins: int | None = None
    star_type: str | None = None
    star_type_probability: float | None = None
    model_version: str | None = None


def date_of(time: float) -> str | None:
    """Return the calendar date of a JD or an MJD, in ISO 8601, or None if the time seems to be neither."""
    mjd = next((candidate for candidate in (time, time - JD_AT_MJD_ZERO) if _MJDS[0] < candidate < _MJDS[1]), None)
    return None if mjd is None else (_MJD_ZERO + timedelta(int(mjd))).isoformat()
