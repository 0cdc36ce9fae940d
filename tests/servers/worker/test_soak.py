"""Memory stays flat in the worker and in Redis."""

import numpy as np
import pytest
import redis

from stack.site import until
from tests.support.stream import mixed

STEPS = 10


@pytest.mark.timeout(3600)
@pytest.mark.parametrize("curves", [60_000, pytest.param(1_000_000, marks=pytest.mark.long)])
@pytest.mark.heavy
def test_a_long_run_with_retraining_does_not_grow_in_memory(trained_site, from_scratch, messages, curves):
    site, client, step = trained_site, redis.from_url(trained_site.redis.url), curves // STEPS
    site.settings |= {"reservoir_size": 2000}
    worker = site.worker()
    site.start("pcad-trainer", train_interval_seconds=15, keep_models=3, max_k=5)
    memory = []
    for n in range(STEPS):
        site.send(mixed(messages, n * step, step))
        until(lambda n=n: worker.metric("pcad_curves_total") >= (n + 1) * step, 300, 0.3)
        memory.append((worker.metric("process_resident_memory_bytes"), client.info("memory")["used_memory"]))
    megabytes = np.array(memory) / 1e6
    print("MB in the worker and in Redis:", megabytes.round(1).T.tolist())
    assert worker.metric("pcad_curves_total") == curves
    growth = np.median(megabytes[-3:], axis=0) - megabytes[:5].max(axis=0)
    assert growth[0] < 15
    assert growth[1] < 1.5  # The cooldown holds a few bytes for each alert until it expires.
