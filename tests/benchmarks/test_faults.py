import numpy as np
import pytest

import pcad_stream as pcad
from benchmarks import faults

PERIOD = 0.57
TIME = np.sort(np.random.default_rng(0).uniform(0, 2000, 200))
STAR = pcad.Curve("star", time=TIME, mag=15 + 0.3 * np.sin(2 * np.pi * TIME / PERIOD), period=PERIOD)
EARLY, LATE = slice(130), slice(130, None)


@pytest.mark.parametrize("cycles_late", [0.5, -0.5])
def test_a_new_period_keeps_the_phase_continuous(cycles_late):
    lag = (faults.with_new_period(STAR, cycles_late).time - TIME) / PERIOD
    assert not lag[EARLY].any()
    assert lag[-1] == pytest.approx(cycles_late)
    line = np.polynomial.Polynomial.fit(TIME[LATE], lag[LATE], 1)
    assert line(faults.time_of_change(STAR)) == pytest.approx(0, abs=1e-6)


def test_a_new_amplitude_keeps_the_mean():
    mag = faults.with_new_amplitude(STAR, 0.4).mag
    assert mag[EARLY] == pytest.approx(STAR.mag[EARLY])
    assert mag[LATE] - 15 == pytest.approx(0.4 * (STAR.mag[LATE] - 15))
