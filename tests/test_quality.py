"""The targets of docs/quality.md, on real stars."""

import numpy as np

from benchmarks import protocols


def test_binaries_among_rr_lyrae_rank_first(data):
    results = protocols.run(protocols.mix())
    assert np.mean(results["global_score"]) >= 0.88
    assert np.mean(results["p_value"]) >= 0.90
