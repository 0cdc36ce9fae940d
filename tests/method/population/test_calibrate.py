import numpy as np

from pcad_stream.method.population.calibrate import Calibration


def test_the_tail_keeps_ranking_far_beyond_the_sample():
    calibration = Calibration.of(np.random.default_rng(0).exponential(size=2000))
    p_value = calibration.p_values(np.geomspace(1, 1e6, 500), tail_shape=0.1)
    assert (np.diff(p_value) < 0).all()
    assert 0 < p_value[-1] < 1e-20
