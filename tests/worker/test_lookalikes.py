import numpy as np
import pytest

from pcad_stream.worker.lookalikes import Lookalikes


def alerts_among(rate, batch, stars=60_000):
    """A fifth of the stars are candidates."""
    rng, lookalikes, sent = np.random.default_rng(0), Lookalikes(rate), []
    for _ in range(stars // batch):
        interest = rng.random(rng.binomial(batch, 0.2))
        choice = lookalikes.choose(batch, interest)
        lookalikes.record(choice)
        sent += interest[choice.chosen].tolist()
    return sent


@pytest.mark.parametrize("batch", [10, 1000])
def test_a_common_kind_keeps_to_the_rate_and_sends_its_best(batch):
    sent = alerts_among(0.001, batch)
    assert 40 < len(sent) <= 65
    assert np.median(sent) > 0.99


def test_a_rate_of_zero_is_off():
    assert alerts_among(0, 1000) == []
