import pytest

import pcad_stream as pcad
from tests.support.shapes import GRID, TEMPLATES, likeness, planted


@pytest.mark.parametrize("k", range(1, 7))
def test_bic_recovers_a_planted_k_and_its_shapes(k):
    model = pcad.fit(planted(k))
    assert len(model.centroids) == k
    for template in TEMPLATES[:k]:
        assert max(likeness(centroid, template(GRID)) for centroid in model.centroids) > 0.98
