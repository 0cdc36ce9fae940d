"""Turning a description into the arrays that `pcad explain` draws. Importing this needs matplotlib."""

import numpy as np

from pcad_stream.formats.measurements import Measurements
from pcad_stream.method.describe.description import Description
from pcad_stream.method.describe.modes import highest_frequency
from pcad_stream.method.describe.terms import FIRST_MEAN, MODULATION, RESIDUAL
from pcad_stream.reporting.remarks import with_error
from pcad_stream.star_figure import Panels


def panels_of(star: Description, record: Measurements) -> Panels:
    """Return the data for a star's figure.

    A band's segments are drawn at one level. The fold uses the fitted phase, so a change of timing is taken out.
    """
    series, fit, timings = star.series, star.steady_fit, star.timings
    points, unit = series.points, series.scale if series.in_magnitudes else -series.scale
    fullest = np.array([np.bincount(points.group[points.band == band]).argmax() for band in range(len(series.bands))])
    means = series.medians / series.scale + fit.values[FIRST_MEAN:][: len(series.medians)]
    level = (
        points.level + series.medians[points.group] / series.scale - means[points.group] + means[fullest][points.band]
    )
    phases = np.linspace(0, 1, 400) + star.phase_of_epoch
    shapes = [
        form.at(phases) / form.amplitude.value * band.amplitude
        for form, band in zip(star.forms, record.bands, strict=True)
    ]
    without_modes = fit.terms.freeing({}, dict.fromkeys(range(MODULATION, FIRST_MEAN), 0.0))
    amplitude = star.form.amplitude.value * series.scale * fit.shares.mean()
    return Panels(
        title=f"{record.id}, P = {with_error(record.period, record.period_error)} d",
        unit=record.unit,
        time=series.time,
        phase=(fit.cycles - star.phase_of_epoch) % 1,
        level=unit * level,
        bands=[series.bands[band] for band in points.band] if len(series.bands) > 1 else None,
        fits=np.array([[band.mean] for band in record.bands]) + np.sign(unit) * np.array(shapes),
        residual=unit * without_modes.evaluated(points)[RESIDUAL],
        weight=1 / fit.variance,
        times=np.array([timing.time for timing in timings]),
        lags=np.array([timing.lag for timing in timings]).reshape(-1, 2).T,
        amplitudes=np.array([timing.amplitude for timing in timings]).reshape(-1, 2).T * amplitude,
        is_secondary=np.array([timing.is_secondary for timing in timings], bool),
        period=record.period,
        highest_frequency=highest_frequency(fit.frequency),
        second_period=record.second_period,
        changed_at=record.change.time if record.change else None,
    )
