"""What `pcad explain --json` prints."""

from typing import Literal

import msgspec

from pcad_stream.formats.records import Change


class Band(msgspec.Struct):
    band: str | None
    n_points: int
    mean: float
    amplitude: float  # Peak to peak.


class Eclipse(msgspec.Struct):
    phase: float
    depth: float
    width: float  # In cycles, at half the depth.


class Measurements(msgspec.Struct, kw_only=True):
    schema_version: int = 1
    id: str
    unit: Literal["mag", "flux"]
    period: float
    period_error: float
    given_period: float
    epoch: float
    bands: list[Band]
    r21: float | None
    phi31: float | None
    eclipses: list[Eclipse]
    second_period: float | None = None
    second_period_error: float | None = None
    second_amplitude: float | None = None
    period_ratio: float | None = None
    beat_period: float | None = None
    change: Change | None = None
    # From a model.
    p_value: float | None = None
    why: list[str] = []
    family: str | None = None
    family_share: float | None = None
    resembles: list[str] = []
