import time

import pytest

from pcad_stream.errors import UserError
from pcad_stream.store.lease import lease
from pcad_stream.store.registry import Registry
from tests.support.training import fill, job_for


def test_too_few_stars_are_refused_with_their_count(client, stars):
    fill(client, stars[:50])
    with pytest.raises(UserError, match="too few stars to train on: 50 usable, and 200"):
        job_for(client).run()


def test_the_trainer_publishes_once_for_the_same_stars_and_keeps_a_bounded_history(client, stars):
    fill(client, stars[:300])
    assert [job_for(client).run() for _ in range(2)] == ["published", "unchanged"]
    for seed in (1, 2, 3):
        assert job_for(client, keep_models=3, seed=seed).run() == "published"
    registry = Registry(client, "default")
    assert [registry.load(version).n_stars for version in registry.history()] == [300] * 3
    assert client.hlen("pcad:v1:{default}:models") == 3


def test_the_lease_shuts_out_a_second_trainer_and_is_renewed(client, stars):
    fill(client, stars[:300])
    with lease(client, "default", 1) as token:
        time.sleep(1.5)
        assert token
        assert job_for(client).run() is None
    assert job_for(client).run() == "published"


def test_only_the_stars_that_can_be_read_count(client, stars):
    fill(client, stars[:300])
    [key] = client.keys("*:stars")
    client.hdel(key, *client.hkeys(key)[:50])
    client.hset(key, mapping=dict.fromkeys(client.hkeys(key)[:160], b"\2 damaged"))
    job = job_for(client)
    with pytest.raises(UserError, match="too few stars to train on: 90 usable"):
        job.run()
    assert (job.reservoir.size(), job.registry.state().training_result) == (250, "failed")
