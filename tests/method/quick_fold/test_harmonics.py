import numpy as np
import pytest

from pcad_stream.method.quick_fold.harmonics import EVIDENCE, FIRST_TERM, Weighted, best_fits, reference_evidence


def test_the_evidence_is_that_of_the_whole_covariance_matrix_and_each_group_has_its_mean():
    rng = np.random.default_rng(0)
    night, weight, group = np.repeat(np.arange(20), 3), rng.uniform(0.5, 2, 60), np.arange(60) % 2
    time, prior, share, strength = night + rng.uniform(0, 0.2, 60), np.array([1, 0.2]), 1.5, 8.0
    wave = 4 * np.sin(2 * np.pi * 0.37 * time) + 3 * np.cos(4 * np.pi * 0.37 * time)
    points = Weighted(time, wave + 7 * group + rng.normal(size=60), weight, group, np.arange(0, 61, 3))
    wrong, right = best_fits(points, np.array([0.2, 0.37]), prior, np.array([share]), np.array([strength]))
    assert right[EVIDENCE] == pytest.approx(reference_evidence(points, 0.37, prior, share, strength), abs=1e-3)
    assert right[EVIDENCE] > wrong[EVIDENCE] + 10
    assert right[FIRST_TERM:] == pytest.approx([0, 7, 0, 4, 3, 0], abs=0.5)
