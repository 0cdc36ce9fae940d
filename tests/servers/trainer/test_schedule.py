import time
from dataclasses import replace

from tests.support.training import fill, job_for
from trainer.schedule import is_due


def test_training_is_due_with_enough_stars_twice_as_many_or_after_the_interval(client, stars):
    fill(client, stars[:300])
    job = job_for(client)
    assert not is_due(job, job.registry.state(), 199)
    assert is_due(job, job.registry.state(), 200)
    job.run()
    state = job.registry.state()
    assert not is_due(job, state, 599)
    assert is_due(job, state, 600)
    overdue = replace(state, trained_at=time.time() - 3601, published_at=time.time() - 3601)
    assert is_due(job, overdue, 300)
    assert not is_due(job, replace(overdue, held=True), 300)


def test_a_storm_brings_training_forward_but_a_futile_one_waits(client, stars):
    fill(client, stars[:300])
    job = job_for(client)
    job.run()
    job.registry.report_surprise("an earlier model")
    assert not is_due(job, job.registry.state(), 300)
    job.registry.report_surprise(job.registry.state().current)
    assert is_due(job, job.registry.state(), 300)
    assert job.run() == "unchanged"
    job.registry.report_surprise(job.registry.state().current)
    state = job.registry.state()
    assert not is_due(job, state, 300)
    assert is_due(job, replace(state, trained_at=state.trained_at - 61), 300)


def test_a_trainer_with_a_wrong_clock_dates_nothing_by_it(client, stars, monkeypatch):
    fill(client, stars[:300])
    now = time.time()
    monkeypatch.setattr(time, "time", lambda: now + 30 * 86_400)
    job = job_for(client)
    assert job.run() == "published"
    state = job.registry.state()
    assert now <= state.published_at <= state.trained_at < now + 400


def test_what_a_wrong_clock_once_dated_holds_nothing_up(client, stars):
    fill(client, stars[:300])
    job, ahead = job_for(client), time.time() + 6 * 3600
    job.run()
    first = job.registry.state().current
    client.hset("pcad:v1:{default}:state", mapping={"trained_at": ahead, "published_at": ahead})
    client.zadd("pcad:v1:{default}:history", {first: ahead})
    assert is_due(job, job.registry.state(), 300)
    assert job_for(client, seed=1).run() == "published"
    assert not is_due(job, job.registry.state(), 300)
    assert job.registry.rollback(None) == first
