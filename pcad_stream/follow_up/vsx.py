"""What a submission to the Variable Star Index asks for, as a sheet to copy into its form."""

from collections.abc import Iterator

from pcad_stream.errors import UserError
from pcad_stream.follow_up.dossier import Clock
from pcad_stream.formats.measurements import Measurements
from pcad_stream.method.points.curve import Curve
from pcad_stream.reporting.remarks import with_error

# VSX's words for the reference model's classes.
_TYPES = {"RRab": "RRAB", "RRc": "RRC", "RRd": "RRD", "Blazhko": "RRAB/BL", "EW_EB": "EW or EB", "Rotational": "ROT"}
_TYPES |= {"CEP_II": "CWA or CWB", "LPV": "M or SR"}


def sheet_for(curve: Curve, star: Measurements) -> dict[str, str]:
    """Return the form's entries, by its headings. Raises UserError if the star cannot be submitted."""
    clock = Clock.of(curve)
    if curve.mag is None:
        raise UserError(f"VSX needs magnitudes, and {curve.id!r} has only a flux")
    if not star.is_periodic:
        raise UserError(f"{curve.id!r} is not periodic at this period, so there is no sheet to write")
    return dict(_lines(star, clock))


def _lines(star: Measurements, clock: Clock) -> Iterator[tuple[str, str]]:
    band = max(star.bands, key=lambda band: band.n_points)
    yield "Name", star.id
    yield "Position (J2000)", f"{_sexagesimal(clock.ra % 360 / 15, 2)[1:]} {_sexagesimal(clock.dec, 1)}"
    kind = f"{_TYPES.get(star.star_type, star.star_type)}, by a model; check it" if star.star_type else ""
    yield "Variability type", kind or "not classed; --reference would suggest one"
    yield "Maximum magnitude", f"{band.brightest:.2f}"
    yield "Minimum magnitude", f"{band.faintest:.2f}"
    yield "Passband", band.band or "not named in the input"
    yield "Period (d)", with_error(star.period, star.period_error)
    epoch = with_error(float(clock.heliocentric(star.epoch)[0]), star.ephemeris.epoch_error)
    yield "Epoch (HJD)", f"{epoch}, of {'the primary minimum' if star.eclipses else 'maximum light'}"
    if band.rise_time is not None and not star.eclipses:
        yield "Rise duration (%)", f"{100 * band.rise_time:.0f}"
    assumed = ["The input names no time scale, so its times were taken for UTC at the telescope."] * clock.is_assumed
    if remarks := star.remarks + assumed:
        yield "Remarks", " ".join(remarks)


def _sexagesimal(value: float, decimals: int) -> str:
    minutes, seconds = divmod(round(abs(value) * 3600, decimals), 60)
    return (
        f"{'-' if value < 0 else '+'}{minutes // 60:02.0f} {minutes % 60:02.0f} {seconds:0{3 + decimals}.{decimals}f}"
    )
