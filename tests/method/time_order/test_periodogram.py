import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcad_stream.method.numerics.sparse_fft import power_of, reference_power
from pcad_stream.method.time_order.periodogram import highest_peaks


@given(size=st.sampled_from([1024, 4096, 16_384, 98_304]), points=st.integers(1, 400), seed=st.integers(0, 99))
def test_the_sparse_fft_equals_a_whole_one(size, points, seed):
    rng = np.random.default_rng(seed)
    samples, values, count = rng.integers(0, size, points), rng.normal(size=points), rng.integers(1, size // 2)
    expected = reference_power(samples, values, size)
    np.testing.assert_allclose(power_of(samples, values, size, count), expected[:count], atol=1e-5 * expected.max())


def test_peaks_come_highest_first_and_never_at_a_day():
    time = np.sort(np.random.default_rng(0).uniform(0, 900, 400))
    waves = {1.0: 1.3, 7.31: 1.0, 0.42: 0.8}
    pull = sum(height * np.sin(2 * np.pi * frequency * time) for frequency, height in waves.items())
    assert highest_peaks(time, pull, 8.0, 4) == pytest.approx([7.31, 0.42], abs=1e-4)
    assert len(highest_peaks(time, 0 * pull, 8.0, 4)) == 0
