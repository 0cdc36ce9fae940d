import numpy as np
import pytest

from pcad_stream.method.calibration.sharing import Crowd, Sharing

CROWDS = [Crowd((group,), 0.004, 0.25) for group in range(8)]


def population(count, crowd, seed):
    """Strangeness and groups. The share `crowd` lies far out, in group 7."""
    rng = np.random.default_rng(seed)
    is_crowd = rng.random(count) < crowd
    return np.where(is_crowd, 5 + rng.random(count), rng.exponential(0.3, count)), np.where(
        is_crowd, 7, rng.integers(7, size=count)
    )


@pytest.mark.parametrize("crowd", [0, 0.02, 0.04])
@pytest.mark.parametrize("rate", [0.002, 0.009, 0.1])
def test_the_rate_is_honest_and_a_crowd_has_only_its_part_of_the_top(crowd, rate):
    strangeness, group = population(200_000, crowd, seed=1)
    alerts = Sharing.of(*population(30_000, crowd, seed=0), CROWDS).p_values(strangeness, group, 0.1) < rate
    assert 0.8 < alerts.mean() / rate < 1.25
    assert np.mean(group[alerts] == 7) == pytest.approx(crowd and (0.25 if rate < 0.01 else crowd / rate), abs=0.1)


def test_a_few_strange_stars_of_one_group_wait_for_no_one():
    sharing = Sharing.of(*population(5000, 0.002, seed=0), CROWDS)
    assert sharing.queues == {}


def test_within_a_crowd_the_stranger_star_is_never_ranked_lower():
    p_values = Sharing.of(*population(5000, 0.02, seed=0), CROWDS).p_values(
        np.linspace(0, 9, 500), np.full(500, 7), 0.1
    )
    assert (np.diff(p_values) <= 0).all()
    assert p_values[-1] < 1e-4
