"""Turning a star's fitted description into the record from which every sentence about it is worded."""

from typing import Any

import msgspec
import numpy as np

from pcad_stream.formats import measurements as records
from pcad_stream.method.describe.description import Description, Step
from pcad_stream.method.describe.form import Measure, least_eccentricity
from pcad_stream.method.describe.terms import AMPLITUDE_STEP, DATE, FIRST_MEAN, MEAN_STEP

_SURE = 4.0  # In sigmas.


def record_of(star: Description, time_scale: str | None = None) -> records.Described:
    """Return a description as a record, in the curve's own units. Raises ValueError if the fit has failed."""
    series, step, changing = star.series, star.step, star.period_change
    unit = series.scale * _usual_amplitude(star) * float(star.fit.shares.mean())
    eclipses = [
        records.Eclipse(**_with_errors(phase=phase, depth=depth.times(unit), width=width))
        for phase, depth, width in star.eclipses
    ]
    modes = [
        records.Mode(
            kind=mode.kind,
            alias=mode.alias,
            log_odds=mode.gain,
            **_with_errors(period=mode.period, amplitude=mode.amplitude),
        )
        for mode in star.modes
    ]
    drift = star.periods_apart
    record = records.Described(
        unit="mag" if series.in_magnitudes else "flux",
        ephemeris=records.Ephemeris(time_scale=time_scale, **_with_errors(**star.ephemeris._asdict())),
        is_periodic=bool(star.odds > 0),
        bands=[_band(star, number) for number in range(len(series.bands))],
        eclipses=eclipses,
        **_with_errors(eccentricity=least_eccentricity(star.eclipses)),
        apsidal_drift=drift.value if drift and abs(drift.value) > _SURE * drift.error else None,
        modes=modes,
        change=step and _change(step),
        period_change=changing
        and records.PeriodChange(changing.kind, *changing.size, changing.size.value / series.span),
        trend=star.trend,
        amplitude_trend=star.amplitude_trend,
        wander=records.Wander(*star.wander),
        scatter=star.scatter,
    )
    try:  # JSON would turn a number that is not finite into a null, and no reader would accept the alert.
        return msgspec.json.decode(msgspec.json.encode(record, enc_hook=float), type=records.Described)
    except msgspec.ValidationError:
        raise ValueError("no fit to its points was found") from None


def _change(step: Step) -> records.Change:
    return records.Change(step.what, step.size.value, step.time, records.date_of(step.time), step.size.error, step.gain)


def _band(star: Description, number: int) -> records.Band:
    """Return one band's measures. If the star has a step, they are for the side of it that has more points."""
    series, values, form = star.series, star.steady_fit.values, star.forms[number]
    groups = series.points.group[series.points.band == number]
    means = series.medians + series.scale * (
        values[FIRST_MEAN:][: len(series.medians)] + _is_late(star) * values[MEAN_STEP]
    )
    sign, mean = 1 if series.in_magnitudes else -1, float(means[np.bincount(groups).argmax()])
    unit = series.scale * _usual_amplitude(star) * float(star.steady_fit.shares[number])
    brightest, faintest = sorted(mean + unit * level for level in (form.brightest, form.faintest))
    return records.Band(
        band=series.bands[number] or None,
        n_points=len(groups),
        mean=sign * mean,
        brightest=sign * brightest,
        faintest=sign * faintest,
        **_with_errors(amplitude=_amplitude(star, number).times(unit)),
        **_with_errors(**({} if star.eclipses else form.pulsation()._asdict())),
    )


def _amplitude(star: Description, band: int) -> Measure:
    """Return a band's amplitude. If the band has no shape of its own, the error includes that of its share."""
    form, shares = star.forms[band], star.form.drawn[:, -len(star.fit.terms.knots) - len(star.series.bands) + band]
    if form is not star.form:
        return form.amplitude
    share = Measure.of(shares)
    value, error = form.amplitude
    return Measure(value, float(np.hypot(error, value * share.error / max(abs(share.value), 1e-9))))


def _is_late(star: Description) -> bool:
    """Return whether at least half of the points come after the date of the fit's step."""
    return bool(np.median(star.series.points.time) >= star.fit.values[DATE])


def _usual_amplitude(star: Description) -> float:
    """Return the factor that turns the fit's amplitude into that on the side of its step with more points."""
    return abs(1 + _is_late(star) * float(star.fit.values[AMPLITUDE_STEP]))


def _with_errors(**measures: Measure | None) -> dict[str, Any]:
    """Return the fields `name` and `name_error` for each measure that is not None."""
    known = {name: measure for name, measure in measures.items() if measure is not None}
    return {name: float(measure.value) for name, measure in known.items()} | {
        f"{name}_error": float(measure.error) for name, measure in known.items()
    }
