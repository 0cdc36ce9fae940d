"""Damaged and arbitrary input."""

import pytest
from hypothesis import strategies as st

rounds = pytest.mark.parametrize("rounds", [1500, pytest.param(100_000, marks=pytest.mark.long)])
anything = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers(-(2**63), 2**63)
    | st.text(max_size=5)
    | st.binary(max_size=9),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3) | st.integers(0, 9), inner, max_size=3)
    ),
)


def mutate(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 8])):
        at = rng.randrange(len(data) + 1)
        token = rng.choice([rng.randbytes(1), b"", b"e99", b"e-99", b"e300", b"-", b"0", b"null", b"NaN", b"[", b'"'])
        data[at : at + rng.choice([0, 1, 1, 4, 50])] = token
    return bytes(data)
