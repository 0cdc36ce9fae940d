"""The targets of docs/quality.md, on real stars."""

import numpy as np
import pytest

from benchmarks import protocols

pytestmark = pytest.mark.slow


def test_binaries_among_rr_lyrae_rank_first(data):
    results = protocols.run(protocols.mix())
    assert np.mean(results["global_score"]) >= 0.88
    assert np.mean(results["p_value"]) >= 0.90


def test_an_unseen_family_stands_out(data):
    assert np.mean(protocols.run(protocols.novelty())["p_value"]) >= 0.96


def test_noisy_stars_do_not_fill_the_top(data):
    assert np.mean(protocols.run(protocols.noise())["p_value"]) <= 0.15


def test_stars_reversed_in_time_are_found(data):
    assert np.mean(protocols.run(protocols.asymmetry())["p_value"]) >= 0.60


def test_the_alert_rate_is_calibrated_and_poor_sampling_does_not_raise_it(data):
    rates = protocols.alert_rates(protocols.CALIBRATED | protocols.DEGRADED, draws=4)
    assert all(0.67 <= ratio <= 1.5 for name in protocols.CALIBRATED for ratio in rates[name]), rates
    assert all(ratio <= 1.5 for name in protocols.DEGRADED for ratio in rates[name]), rates
