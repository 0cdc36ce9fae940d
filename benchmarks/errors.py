"""Whether the errors of `pcad explain` are honest: a star's alternate nights should agree as their errors say."""

import numpy as np

from benchmarks.data import SURVEYS
from benchmarks.processes import on_all_cores
from benchmarks.table import show
from benchmarks.targets import Target
from pcad_stream.method.describe.description import description_of
from pcad_stream.method.points.curve import with_points
from pcad_stream.method.points.series import nights_of

_STARS = 300


def sigmas_apart(survey, pool, count=_STARS):
    """For each star, the difference of its two halves' periods over the error of that."""
    found = []
    for star in pool.draw(SURVEYS[survey](), np.random.default_rng(0), count):
        rows = np.argsort(star.time)
        halves = (with_points(star, rows[nights_of(star.time[rows]) % 2 == half]) for half in (0, 1))
        one, other = (description_of(half).period for half in halves)
        found.append((one.value - other.value) / np.hypot(one.error, other.error))
    return np.abs(found)


def of_periods(pools):
    rows, targets = [], []
    for survey, sigmas in zip(
        SURVEYS, on_all_cores(sigmas_apart, [(name, pools[-1]) for name in SURVEYS]), strict=True
    ):
        one, two, three = (np.mean(sigmas < limit) for limit in (1, 2, 3))
        rows.append((survey, one, two, three))
        stars = f"{survey}, {pools[-1].name}"
        targets.append(Target(f"Periods within one sigma, {stars}", one, 0.68, least=0.6, most=0.76))
        targets.append(Target(f"Periods within two sigmas, {stars}", two, 0.95))
        targets.append(Target(f"Periods within three sigmas, {stars}", three, 0.997))
    show(f"Periods from alternate nights, {pools[-1].name}", ("Survey", "Within 1 sigma", "2", "3"), rows)
    return targets
