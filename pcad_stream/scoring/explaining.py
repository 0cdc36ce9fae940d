"""The result of `pcad explain` for one star: its description as a record, as lines of text, and as a figure."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import msgspec

from pcad_stream.errors import UserError
from pcad_stream.formats.measurements import Band, Described, Measurements, Timing
from pcad_stream.formats.records import Score
from pcad_stream.method.describe.description import Description, description_of
from pcad_stream.method.describe.levelling import levelled
from pcad_stream.method.model import Model, serves
from pcad_stream.method.points.bands import split_bands
from pcad_stream.method.points.curve import Curve, bands_of, points_in
from pcad_stream.reporting.alert_text import classed_as, model_note
from pcad_stream.reporting.contrasts import contrast_in_words
from pcad_stream.reporting.description_record import record_of
from pcad_stream.reporting.remarks import remarks_on, with_error
from pcad_stream.scoring.verdicts import IF_STRANGE, Verdicts, judge

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Explanation:
    """One star's measurements, with the fields of `pcad explain --json` as attributes. It prints as plain text."""

    def __init__(self, curve: Curve, description: Description, **verdict: Any) -> None:
        self._description = description
        self._record = msgspec.structs.replace(_measurements_of(curve, description), **verdict)

    def __getattr__(self, name: str) -> Any:
        return (
            getattr(self._record, name)
            if name in Measurements.__struct_fields__
            else object.__getattribute__(self, name)
        )

    def __repr__(self) -> str:
        return "\n".join(self.lines())

    def lines(self) -> list[str]:
        return [f"{name:14} {words}" for name, words in _all_lines(self._record)]

    def to_dict(self) -> dict[str, Any]:
        return msgspec.to_builtins(self._record)

    def plot(self) -> "Figure":
        """Draw a matplotlib figure of the fold, the time order, O-C and the amplitude over time, and the residuals."""
        from pcad_stream.reporting.panels import panels_of
        from pcad_stream.star_figure import plot_star

        return plot_star(panels_of(self._description, self._record))

    def _plot_phase(self, subtitle: str) -> "Figure":
        from pcad_stream.reporting.panels import panels_of
        from pcad_stream.star_figure import plot_phase

        return plot_phase(panels_of(self._description, self._record), subtitle)


def explain_star(curve: Curve, model: Model | None) -> Explanation:
    """Measure a star, and add what an alert would say of it if there is a model.

    A model that is not joint judges the band with the most points.
    """
    try:
        if model is None:
            return Explanation(curve, description_of(curve))
        whole = levelled(curve)
        band_curves = [band for band in split_bands(whole) if serves(model, band.band)] or split_bands(whole)
        verdicts = judge(model, [whole if model.preparation.joint else max(band_curves, key=points_in)])
        if not verdicts.prepared.usable[0]:
            return Explanation(curve, description_of(curve))
        [reasons] = verdicts.reasons(IF_STRANGE)
        [score], description = verdicts.explained(IF_STRANGE, [reasons]), reasons.description
        if not model.preparation.joint and len(bands_of(curve)) > 1:
            description = description_of(replace(curve, period=score.period))
        star = Explanation(curve, description or verdicts.description(0), **_of_verdict(score))
        contrasts = verdicts.contrasts(0, record_of(verdicts.description(0)))
        star.remarks.extend(contrast_in_words(contrast, score) for contrast in contrasts)
        return star
    except ValueError as error:
        raise UserError(f"{curve.id!r} cannot be measured: {error}") from None


def lacks_its_bands(model: Model, curve: Curve) -> bool:
    """Return whether the model can judge none of the curve's bands."""
    return not any(serves(model, band) for band in bands_of(curve) or [""])


def _of_verdict(score: Score) -> dict[str, Any]:
    names = ("p_value", "why", "family", "family_share", "twins", "star_type", "star_type_probability", "model_version")
    return {name: getattr(score, name) for name in names}


def explain_row(verdicts: Verdicts, row: int) -> Explanation:
    """Measure one of the scored stars, at the period and on the points by which it was judged."""
    try:
        return Explanation(verdicts.curves[row], verdicts.description(row))
    except ValueError as error:
        raise UserError(f"{verdicts.curves[row].id!r} cannot be measured: {error}") from None


def _measurements_of(curve: Curve, description: Description) -> Measurements:
    star = record_of(description, curve.time_scale)
    fullest, period = max(star.bands, key=lambda band: band.n_points), star.ephemeris.period
    main_event: Literal["primary", "maximum"] = "primary" if star.eclipses else "maximum"
    record = Measurements(
        **msgspec.structs.asdict(star),
        id=str(curve.id),
        ra=curve.ra,
        dec=curve.dec,
        period=period,
        period_error=star.ephemeris.period_error,
        given_period=float(curve.period or 0),
        epoch=star.ephemeris.epoch,
        r21=fullest.r21,
        phi31=fullest.phi31,
        timings=[
            Timing(
                timing.time,
                float(timing.lag.value),
                timing.lag.error,
                "secondary" if timing.is_secondary else main_event,
            )
            for timing in description.timings
        ],
        remarks=remarks_on(star),
    )
    if second := next((mode for mode in star.modes if mode.kind == "mode"), None):
        record.second_period, record.second_period_error = second.period, second.period_error
        record.second_amplitude = second.amplitude
        record.period_ratio = min(period, second.period) / max(period, second.period)
        record.beat_period = 1 / abs(1 / period - 1 / second.period)
    return record


def lines_of(star: Described, given_period: float | None) -> Iterator[tuple[str, str]]:
    """Yield a star's description as pairs of a heading and a line of text."""
    ephemeris, unit = star.ephemeris, star.unit
    period = f"{with_error(ephemeris.period, ephemeris.period_error)} d" + " at the end" * bool(star.period_change)
    yield "period", period + (f"; it came with {given_period:.9g}" if given_period else "")
    scale = f" ({ephemeris.time_scale})" if ephemeris.time_scale else ""
    event = "the primary eclipse" if star.eclipses else "maximum light"
    yield "epoch", f"{with_error(ephemeris.epoch, ephemeris.epoch_error)}{scale}, of {event}"
    for band in star.bands:
        levels = f"mean {band.mean:.5g}, from {band.brightest:.5g} to {band.faintest:.5g}"
        amplitude = f"amplitude {with_error(band.amplitude, band.amplitude_error)} {unit}"
        yield f"band {band.band}" if band.band else "brightness", f"{levels}, {amplitude}, {band.n_points:,} points"
        if not star.eclipses:
            yield "", ", ".join(_pulsation(band))
    for name, eclipse in zip(("primary", "secondary"), star.eclipses, strict=False):
        depth, width = with_error(eclipse.depth, eclipse.depth_error), with_error(eclipse.width, eclipse.width_error)
        phase = f", at phase {with_error(eclipse.phase, eclipse.phase_error)}" if eclipse.phase else ""
        yield name, f"depth {depth} {unit}, width {width}{phase}"
    for mode in star.modes:
        amplitude = with_error(mode.amplitude, mode.amplitude_error)
        yield mode.kind, f"{with_error(mode.period, mode.period_error)} d, amplitude {amplitude} {unit}"
    for number, remark in enumerate(star.remarks if isinstance(star, Measurements) else remarks_on(star)):
        yield "" if number else "remarks", remark


def _pulsation(band: Band) -> Iterator[str]:
    for name, words in ("rise_time", "rise time"), ("r21", "cosine R21"), ("phi21", "phi21"), ("phi31", "phi31"):
        if (value := getattr(band, name)) is not None:
            yield f"{words} {with_error(value, getattr(band, f'{name}_error') or 0)}"


def _all_lines(star: Measurements) -> Iterator[tuple[str, str]]:
    yield "star", star.id
    if star.ra is not None and star.dec is not None:
        yield "position", f"{star.ra:.6f} {star.dec:+.6f}"
    yield from lines_of(star, star.given_period)
    for prediction in star.next:
        yield (
            f"next {prediction.of}",
            with_error(prediction.time, prediction.error) + (f" ({prediction.date})" if prediction.date else ""),
        )
    if star.p_value is not None:
        yield "p_value", f"{star.p_value:.2g}, " + (f"by {', '.join(star.why)}" if star.why else "which is ordinary")
    if star.star_type:
        yield "class", classed_as(star)
    if star.family:
        yield "family", star.family + (f"; {star.family_share:.2%} of the stars" if star.family_share else "")
    if star.family and star.twins is not None:
        yield "twins", f"{star.twins:,} of the training stars {'is' if star.twins == 1 else 'are'} strange in this way"
    if star.resembles:
        yield "nearest stars", ", ".join(star.resembles)
    if note := model_note(star.model_version):
        yield "model", note
