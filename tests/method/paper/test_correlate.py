import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcad_stream.method.paper.correlate import Correlator, align, reference_correlations


def unit(rng, count, bins):
    shapes = rng.normal(size=(count, bins))
    return shapes / np.linalg.norm(shapes, axis=1, keepdims=True)


@given(count=st.integers(0, 70), k=st.integers(1, 7), bins=st.sampled_from([32, 64, 256, 512]), seed=st.integers(0, 99))
def test_fft_correlation_equals_brute_force(count, k, bins, seed):
    rng = np.random.default_rng(seed)
    shapes, centroids = unit(rng, count, bins), unit(rng, k, bins)
    brute = reference_correlations(shapes, centroids)
    peaks, lags = Correlator(centroids)(shapes)
    np.testing.assert_allclose(peaks, brute.max(axis=0), atol=1e-5)
    for j in range(k):
        np.testing.assert_allclose(align(shapes, lags[:, j]) @ centroids[j], peaks[:, j], atol=1e-5)


def test_another_grid_is_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="64 bins but the centroids have 32"):
        Correlator(unit(rng, 1, 32))(unit(rng, 1, 64))
