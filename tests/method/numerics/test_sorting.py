import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pcad_stream.method.numerics.sorting import new_sort_buffers, sort_rows


@given(
    count=st.integers(1, 300),
    distinct=st.integers(1, 300),
    stray=st.sampled_from([0.5, -1e99, 1e9]),
    seed=st.integers(0, 99),
)
def test_the_sort_equals_a_stable_argsort(count, distinct, stray, seed):
    """A stray key crowds the others into one bucket. Uncompiled, it is the same code."""
    rng = np.random.default_rng(seed)
    key, order = np.append(rng.choice(rng.random(distinct), count), stray), rng.permutation(count + 1).astype(np.uint32)
    expected = order[np.argsort(key[order], kind="stable")]
    sort_rows(key, order, new_sort_buffers(count + 1))
    assert (order == expected).all()
