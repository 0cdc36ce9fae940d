"""All that is passed on about a star, with its times on the scales that others expect."""

from typing import Any, NamedTuple

import numpy as np

from pcad_stream.errors import UserError
from pcad_stream.feeds.barycentre import light_lead, to_telescope
from pcad_stream.formats.measurements import Described, date_of
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.bands import band_of_each_point
from pcad_stream.method.points.curve import Curve
from pcad_stream.method.points.series import usable_rows
from pcad_stream.readers.archives.times import Scale, days_to_barycentre, scale_of
from pcad_stream.units import JD_AT_MJD_ZERO

ORIGIN = "pcad"
_DAY_DIGITS = 6  # A tenth of a second. A point that is sent again must have the very same time.


class Clock(NamedTuple):
    """A converter of one star's times, from the scale of its input to the standard ones."""

    scale: Scale
    ra: float
    dec: float
    is_assumed: bool  # Whether the input names no time scale, so that UTC at the telescope is assumed.

    @classmethod
    def of(cls, curve: Curve) -> "Clock":
        """Return a curve's clock. Raises UserError, with the cause, if its times cannot be converted."""
        if curve.ra is None or curve.dec is None:
            raise UserError(f"{curve.id!r} has no position: give ra and dec in its table, or in --catalog")
        if curve.time is None:
            raise UserError(f"{curve.id!r} has phases, and no times")
        scale_name = curve.time_scale or (str(curve.meta.get("time_scale", "")) if isinstance(curve.meta, dict) else "")
        if "/" in scale_name:
            raise UserError(
                f"the times of {curve.id!r} are on several scales, {scale_name}; with no model they are joined"
            )
        time = np.asarray(curve.time, float)
        kind, zero = scale_of(scale_name, time)
        if zero is None and not date_of(float(np.nanmedian(time))):
            raise UserError(f"the times of {curve.id!r} are no Julian dates; name their zero, as in 'HJD-2450000'")
        return cls(Scale(kind or "JD", JD_AT_MJD_ZERO if zero is None else zero), curve.ra, curve.dec, kind is None)

    def barycentric(self, time: Any) -> Array:
        """Convert the star's times to BJD_TDB."""
        julian = np.atleast_1d(time) + (self.scale.zero or 0)
        return julian + days_to_barycentre(self.scale.kind or "", julian, self.ra, self.dec)

    def at_the_telescope(self, time: Any) -> Array:
        """Convert the star's times to MJD, in UTC at the telescope."""
        if self.scale.kind == "JD":
            return np.atleast_1d(time) + ((self.scale.zero or 0) - JD_AT_MJD_ZERO)
        return to_telescope(self.barycentric(time) - JD_AT_MJD_ZERO, self.ra, self.dec, is_tai=False)

    def heliocentric(self, time: Any) -> Array:
        """Convert the star's times to HJD, in UTC. The barycentre stands in for the Sun, within five light seconds."""
        mjd = self.at_the_telescope(time)
        return mjd + light_lead(mjd, self.ra, self.dec) + JD_AT_MJD_ZERO


class Dossier(NamedTuple):
    """The position, points and measurements of a star, as they are sent to a follow-up service."""

    name: str
    ra: float
    dec: float
    mjd: list[float]  # (points,), in UTC at the telescope.
    bands: list[str]  # (points,).
    mag: list[float]  # (points,), in magnitudes.
    err: list[float]  # (points,), in magnitudes.
    facts: dict[str, float | str]  # The period, the ephemeris and the reason.
    caveats: list[str]  # Sentences that tell the user what was assumed.

    @classmethod
    def of(cls, curve: Curve, star: Described | None, reason: str) -> "Dossier":
        """Gather a curve and its description, `star`, if it has one. Raises UserError if it cannot be passed on."""
        clock, rows = Clock.of(curve), usable_rows(curve)
        if curve.mag is None or not len(rows):
            raise UserError(f"{curve.id!r} has no magnitudes, and the zero point of a flux is not known")
        caveats = [
            "Its input names no time scale, so its times were taken for UTC at the telescope."
        ] * clock.is_assumed
        err = np.full(len(rows), np.nan) if curve.err is None else np.asarray(curve.err, float)[rows]
        if (lacks_error := ~((err > 0) & (err < np.inf))).any():
            if star is None:
                raise UserError(f"{curve.id!r} has points with no error, and too few to estimate one")
            err = np.where(lacks_error, star.scatter, err)
            caveats.append("Points with no error were given the star's scatter about its fold.")
        facts: dict[str, float | str] = {"reason": reason} | ({"period": curve.period} if curve.period else {})
        if star and star.is_periodic:
            ephemeris = star.ephemeris
            facts |= {"period": ephemeris.period, "period_error": ephemeris.period_error}
            facts["epoch_bjd_tdb"] = round(float(clock.barycentric(ephemeris.epoch)[0]), _DAY_DIGITS)
            facts |= {
                "epoch_error": ephemeris.epoch_error,
                "epoch_of": "primary eclipse" if star.eclipses else "maximum",
            }
        mjd = clock.at_the_telescope(np.asarray(curve.time, float)[rows]).round(_DAY_DIGITS)
        points = (
            mjd,
            band_of_each_point(curve)[rows],
            np.asarray(curve.mag, float)[rows].round(4),
            err.round(4).clip(1e-4),
        )
        mjds, bands, mags, errors = (column.tolist() for column in points)
        return cls(str(curve.id), clock.ra % 360, clock.dec, mjds, bands, mags, errors, facts, caveats)
