"""One star's measurements: as a record, in words, and as a figure."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np

from pcad_stream.errors import UserError
from pcad_stream.formats.measurements import Band, Eclipse, Measurements
from pcad_stream.formats.records import Change, Explained, date_of
from pcad_stream.judging.families import STRANGE
from pcad_stream.judging.scoring import EXPLAIN_ALL, judge
from pcad_stream.judging.words import change_in_words
from pcad_stream.method.measure.over_time import by_stretch
from pcad_stream.method.measure.star import Measured, measure
from pcad_stream.method.model import Model
from pcad_stream.method.points.bands import split_bands
from pcad_stream.method.points.curve import Curve, points_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Explanation:
    """It has the fields of `pcad explain --json` as attributes, and prints as the command does."""

    def __init__(self, record: Measurements, measured: Measured) -> None:
        self._record, self._measured = record, measured

    def __getattr__(self, name: str) -> Any:
        return (
            getattr(self._record, name)
            if name in Measurements.__struct_fields__
            else object.__getattribute__(self, name)
        )

    def __repr__(self) -> str:
        return "\n".join(self.lines())

    def lines(self) -> list[str]:
        return [f"{name:14} {words}" for name, words in lines_of(self._record)]

    def to_dict(self) -> dict[str, Any]:
        return msgspec.to_builtins(self._record)

    def plot(self) -> "Figure":
        """A matplotlib figure: the fold, the time order, O-C and the amplitude over time, and the residuals."""
        from pcad_stream.star_figure import Panels, plot_star

        (series, waves, form, step), record = self._measured, self._record
        grid, sign = np.linspace(0, 1, 400), 1 if series.in_magnitudes else -1
        phase, stretches = waves.phase(series.time), np.array(by_stretch(series, waves, bool(form.eclipses)))
        shape = waves.shape(grid + form.phase_of_epoch)
        panels = Panels(
            title=f"{record.id}, P = {_with_error(record.period, record.period_error)} d",
            unit=record.unit,
            time=series.time,
            phase=(phase - form.phase_of_epoch) % 1,
            level=sign * series.level,
            bands=[series.bands[band] for band in series.band] if len(series.bands) > 1 else None,
            fits=sign * (waves.mean[:, None] + waves.share[:, None] * shape),
            residual=sign * (waves.pooled(series) - waves.shape(phase)),
            weight=series.weight,
            times=stretches[:, 0],
            lags=stretches[:, [3, 5]].T * record.period,
            amplitudes=stretches[:, [2, 4]].T * form.amplitude,
            period=record.period,
            second_period=record.second_period,
            changed_at=step and step.time,
        )
        return plot_star(panels)


def explain_star(curve: Curve, model: Model | None, changed_at: float | None = None) -> Explanation:
    """A model may correct the period and date a change. One that is not joint judges the fullest band."""
    verdict: dict[str, Any] = {}
    period = curve.period
    try:
        if model:
            own = [band for band in split_bands(curve) if band.band in model.bands] or split_bands(curve)
            judged = curve if model.preparation.joint else max(own, key=points_in)
            verdicts = judge(model, [judged])
            if verdicts.prepared.usable[0]:
                [score] = verdicts.explained(EXPLAIN_ALL)
                period, changed_at = score.period, notable_change(score)
                verdict = {name: getattr(score, name) for name in ("p_value", "why", "family", "family_share")}
        measured = measure(replace(curve, period=period), changed_at)
    except ValueError as error:
        raise UserError(f"{curve.id!r} cannot be measured: {error}") from None
    return Explanation(msgspec.structs.replace(_record_of(curve, measured), **verdict), measured)


def notable_change(score: Explained) -> float | None:
    """Its date. Every star has some strongest evidence, but an ordinary star's is only noise."""
    return score.changed_at if (score.p_value or 0) < STRANGE else None


def _record_of(curve: Curve, measured: Measured) -> Measurements:
    series, waves, form, step = measured
    periods, errors = (1 / waves.frequencies).tolist(), (waves.errors / waves.frequencies**2).tolist()
    means = waves.mean if series.in_magnitudes else -waves.mean
    bands = zip(
        series.bands,
        np.bincount(series.band).tolist(),
        means.tolist(),
        (waves.share * form.amplitude).tolist(),
        strict=True,
    )
    record = Measurements(
        id=str(curve.id),
        unit="mag" if series.in_magnitudes else "flux",
        period=periods[0],
        period_error=errors[0],
        given_period=float(curve.period or 0),
        epoch=float(waves.zero + form.phase_of_epoch * periods[0]),
        bands=[Band(name or None, *numbers) for name, *numbers in bands],
        r21=form.r21 and float(form.r21),
        phi31=form.phi31 and float(form.phi31),
        eclipses=[Eclipse(*map(float, eclipse)) for eclipse in form.eclipses],
        change=Change(*step, date_of(step.time)) if step else None,
    )
    if len(periods) > 1:
        record.second_period, record.second_period_error = periods[1], errors[1]
        record.second_amplitude, record.period_ratio = 2 * float(abs(waves.second)), min(periods) / max(periods)
        record.beat_period = float(1 / np.ptp(waves.frequencies))
    return record


def lines_of(star: Measurements | Explanation) -> Iterator[tuple[str, str]]:
    """Each with its heading."""
    yield "star", star.id
    yield "period", f"{_with_error(star.period, star.period_error)} d; {star.given_period:.9g} was given"
    yield "epoch", f"{star.epoch:.4f}, of {'the primary eclipse' if star.eclipses else 'maximum light'}"
    for band in star.bands:
        name = f"band {band.band}" if band.band else "brightness"
        yield name, f"mean {band.mean:.5g}, amplitude {band.amplitude:.3g} {star.unit}, from {band.n_points:,} points"
    if star.r21:
        yield "Fourier", f"R21 {star.r21:.3f}" + (f", phi31 {star.phi31:.2f}" if star.phi31 else "")
    for name, eclipse in zip(("primary", "secondary"), star.eclipses, strict=False):
        yield name, f"depth {eclipse.depth:.3g} {star.unit}, width {eclipse.width:.3f}, at phase {eclipse.phase:.3f}"
    if star.second_period and star.second_period_error:
        period, amplitude = _with_error(star.second_period, star.second_period_error), f"{star.second_amplitude:.3g}"
        both = f"ratio {star.period_ratio:.4f}, beat {star.beat_period:.5g} d"
        yield "second period", f"{period} d, amplitude {amplitude} {star.unit}, {both}"
    if star.change:
        yield "change", change_in_words(star.change, star.unit)
    if star.p_value is not None:
        yield "p_value", f"{star.p_value:.2g}, by {', '.join(star.why)}"
    if star.family:
        yield "family", f"{star.family}; {star.family_share:.2%} of the stars"
    if star.resembles:
        yield "resembles", ", ".join(star.resembles)


def _with_error(value: float, error: float) -> str:
    """To two digits of the error."""
    digits = min(max(1 - math.floor(math.log10(max(error, 1e-12))), 0), 12)
    return f"{value:.{digits}f} +/- {error:.{digits}f}"
