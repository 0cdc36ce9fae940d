import numpy as np
import pytest

from pcad_stream import Curve
from pcad_stream.method.fold.broad_fit import Breadth
from pcad_stream.method.points.curve import CurveBatch
from pcad_stream.method.time_order.residuals import visits_in
from pcad_stream.method.time_order.template import CYCLE_POINTS, fit_templates
from pcad_stream.method.tuning import Tuning

PERIOD, ERROR = 0.617, 0.01


def wave(phase):
    return 0.3 * np.sin(2 * np.pi * phase) + 0.1 * np.cos(4 * np.pi * phase + 1)


def star(nights, wild=0):
    rng = np.random.default_rng(nights)
    time = 58000 + np.arange(nights) * 3 + rng.uniform(0, 0.4, nights)
    mag = 15 - wave((time - time[0]) / PERIOD) + rng.normal(0, ERROR, nights)
    mag[1 : 1 + wild] += 0.3
    return Curve("", time=time, mag=mag, err=np.full(nights, ERROR), period=PERIOD)


def templates_of(*curves):
    batch = CurveBatch.of(curves)
    return fit_templates(visits_in(batch, Tuning()), batch.period, Tuning(), Breadth())


@pytest.mark.parametrize("wild", [0, 4])
def test_a_template_follows_the_wave_and_measures_the_noise_whatever_a_few_wild_visits_do(wild):
    fit = templates_of(star(200, wild))
    [spread], step = fit.spread, 1e-6
    np.testing.assert_allclose(spread * fit.value, wave(fit.phase), atol=ERROR)
    np.testing.assert_allclose(spread * fit.slope, (wave(fit.phase + step) - wave(fit.phase)) / step, atol=0.25)
    np.testing.assert_allclose(spread * fit.cycle[0], wave(np.arange(CYCLE_POINTS) / CYCLE_POINTS), atol=ERROR)
    assert fit.mean[0] == pytest.approx(-15, abs=ERROR)
    assert spread * fit.scatter[0] == pytest.approx(ERROR, rel=0.2)


def test_a_curve_with_too_few_visits_or_no_times_gets_no_template_and_spoils_no_other():
    folded = Curve("", phase=np.linspace(0, 1, 40), mag=wave(np.linspace(0, 1, 40)))
    fit = templates_of(star(8), folded, star(60), folded)
    assert np.isfinite(fit.spread).tolist() == [False, False, True, False]
    np.testing.assert_array_equal(fit.residual[8:], templates_of(star(60)).residual)
