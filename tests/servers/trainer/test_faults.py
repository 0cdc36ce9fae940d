"""Trainers die, race and oversleep."""

import os
import random
import signal
import time

import pytest

from pcad_stream.store.lease import lease
from stack.site import BIN, Daemon, until
from tests.support.forking import Forked
from tests.support.training import fill, job_for


@pytest.fixture
def start(client, stars, tmp_path):
    """Starts real trainers on a filled reservoir."""
    fill(client, stars[:600])
    started = []

    def start(*arguments):
        started.append(Daemon([str(BIN / "pcad-trainer"), *map(str, arguments)], dict(os.environ), tmp_path, Forked))
        return started[-1]

    yield start
    for daemon in started:
        daemon.kill()


@pytest.mark.parametrize("kills", [2, pytest.param(20, marks=pytest.mark.long)])
def test_a_trainer_killed_while_publishing_leaves_a_whole_model(start, client, registry, other_model, kills):
    registry.install(other_model, hold=False)
    for seed in range(kills):
        trainer = start("--once", "--k", 5, "--seed", 10 + seed, "--lease-seconds", 60)
        until(lambda trainer=trainer: trainer.events("training_started"), pause=0.01)
        # Scripts are held up, so that the kill finds the publication sent and not yet answered.
        client.execute_command("CLIENT", "PAUSE", 60_000, "WRITE")
        until(
            lambda: any(c["cmd"] == "evalsha" and int(c["argv-mem"]) > 10_000 for c in client.client_list()),
            pause=0.005,
        )
        if seed % 2:
            client.execute_command("CLIENT", "UNPAUSE")
            time.sleep(random.Random(seed).uniform(0, 0.002))
        trainer.kill()
        client.execute_command("CLIENT", "UNPAUSE")
        assert registry.state().current in [registry.load(version).version for version in registry.history()]
        client.delete("pcad:v1:{default}:lease")  # As its expiry would, a minute later.
    assert job_for(client, seed=99).run() == "published"


def test_two_trainers_publish_once(start, registry):
    trainers = [start("--seed", seed, "--lease-seconds", 3) for seed in (1, 2)]
    until(lambda: registry.state().training_result)
    time.sleep(2)
    assert len(registry.history()) == sum(t.metric("pcad_trainings_total", result="published") for t in trainers) == 1
    assert [trainer.stop() for trainer in trainers] == [0, 0]


def test_a_trainer_that_outlives_its_lease_publishes_nothing(start, client, registry):
    slow = start("--once", "--seed", 1, "--lease-seconds", 1)
    until(lambda: slow.events("training_started"), pause=0.01)
    slow.process.send_signal(signal.SIGSTOP)
    until(lambda: job_for(client).run() == "published")
    state = registry.state()
    slow.process.send_signal(signal.SIGCONT)
    slow.process.wait(60)
    assert slow.events("training_ended")[0]["result"] == "lease_lost"
    assert registry.state() == state


def test_a_rollback_during_training_still_holds(client, registry, model, other_model):
    with lease(client, "default", 30) as token:
        registry.install(model, hold=True)
        assert registry.publish(other_model, token, keep=5) == "held"
