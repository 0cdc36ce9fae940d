"""Whether the errors of `pcad explain` are honest: a star's alternate nights should agree as their errors say."""

import numpy as np

from benchmarks.data import SURVEYS
from benchmarks.processes import on_all_cores
from benchmarks.table import Target, show
from pcad_stream.method.measure.series import series_of
from pcad_stream.method.measure.waves import fit_waves

_STARS = 300


def sigmas_apart(survey, pool, count=_STARS):
    """For each star, the difference of its two halves' frequencies over the error of that."""
    found = []
    for star in pool.draw(SURVEYS[survey](), np.random.default_rng(0), count):
        series = series_of(star)
        one, other = (fit_waves(series.take(series.nights() % 2 == half), star.period) for half in (0, 1))
        found.append((one.frequencies[0] - other.frequencies[0]) / np.hypot(one.errors[0], other.errors[0]))
    return np.abs(found)


def of_periods(pools):
    rows, targets = [], []
    for survey, sigmas in zip(
        SURVEYS, on_all_cores(sigmas_apart, [(name, pools[-1]) for name in SURVEYS]), strict=True
    ):
        within = np.mean(sigmas < 1)
        rows.append((survey, within, np.mean(sigmas < 2), np.mean(sigmas < 3)))
        targets.append(
            Target(f"Periods within one sigma, {survey}", f"{within:.2f}", "0.60 to 0.76", 0.6 <= within <= 0.76)
        )
    show(f"Periods from alternate nights, {pools[-1].name}", ("Survey", "Within 1 sigma", "2", "3"), rows)
    return targets
