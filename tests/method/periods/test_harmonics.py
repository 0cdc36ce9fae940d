import numpy as np
import pytest

from pcad_stream.method.periods.harmonics import best_fit, reference_evidence


def test_the_evidence_is_that_of_the_whole_covariance_matrix():
    rng = np.random.default_rng(0)
    night, weight = np.repeat(np.arange(20), 3), rng.uniform(0.5, 2, 60)
    time, prior, share, strength = night + rng.uniform(0, 0.2, 60), np.array([1, 0.2]), 1.5, 8.0
    level = 4 * np.sin(2 * np.pi * 0.37 * time) + 3 * np.cos(4 * np.pi * 0.37 * time) + rng.normal(size=60)
    points, nights = np.array([time, level, weight]), np.arange(0, 61, 3)
    evidence, *_, terms = best_fit(points, nights, 0.37, prior, np.array([share]), np.array([strength]))
    assert evidence == pytest.approx(reference_evidence(points, nights, 0.37, prior, share, strength), abs=1e-3)
    assert terms == pytest.approx([0, 0, 4, 3, 0], abs=0.5)
