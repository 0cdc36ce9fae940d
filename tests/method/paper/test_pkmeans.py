import numpy as np
import pytest

import pcad_stream as pcad
from pcad_stream.method.paper.pkmeans import iterate


@pytest.mark.parametrize("seed", range(8))
def test_the_error_never_rises(stars, seed):
    shapes = pcad.prepare(stars[:500]).shapes
    errors = iterate(shapes, shapes[np.random.default_rng(seed).choice(500, 2 + seed, replace=False)]).errors
    assert len(errors) > 2
    assert np.diff(errors).max() <= 1e-7


def test_an_empty_cluster_is_restarted(stars):
    shapes = pcad.prepare(stars[:300]).shapes
    result = iterate(shapes, shapes[[0, 0, 0, 0]])
    assert len(result.sizes) == 4
    assert result.sizes.min() > 0
    assert np.diff(result.errors).max() <= 1e-7
