import time
from dataclasses import replace

from tests.support.training import fill, job_for
from trainer.schedule import is_due


def test_the_schedule(client, stars):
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
