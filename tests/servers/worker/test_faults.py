"""Workers die, come, go and freeze."""

import random
import signal
import time

import numpy as np
import pytest

from pcad_stream import settings
from stack.site import until
from tests.support.stream import QUICK, Stream, both_modes, one_mode_at_a_time


@both_modes
@pytest.mark.parametrize("kills", [3, pytest.param(20, marks=pytest.mark.long)])
def test_workers_that_are_killed_in_a_batch_lose_no_message(trained_site, messages, exactly_once, kills):
    site, rng = trained_site, random.Random(0)
    site.settings |= {**QUICK, "exactly_once": exactly_once}
    with Stream(site, messages) as stream:
        workers = [site.worker(), site.worker()]
        for n in range(kills):
            stream.in_flight(workers[n % 2])
            time.sleep(rng.uniform(0, 0.05))
            workers[n % 2].kill()
            assert sum(stream.waiting().values()) > 0
            workers[n % 2] = site.worker()
        print("repeated records:", stream.audit(exactly_once))


@one_mode_at_a_time
def test_workers_that_join_and_leave_lose_and_repeat_nothing(trained_site, messages, exactly_once):
    site = trained_site
    site.settings |= {**QUICK, "exactly_once": exactly_once}
    with Stream(site, messages) as stream:
        old = site.worker()
        for _ in range(2):
            stream.in_flight(old)
            new = site.worker()
            stream.in_flight(new)
            stream.in_flight(old)
            assert old.stop() == 0
            old = new
        assert stream.audit(exactly_once) == 0


@one_mode_at_a_time
def test_a_frozen_worker_wakes_after_losing_its_partitions(trained_site, messages, exactly_once):
    site = trained_site
    site.settings |= {**QUICK, "exactly_once": exactly_once}
    with Stream(site, messages) as stream:
        frozen = site.worker()
        stream.in_flight(frozen)
        frozen.process.send_signal(signal.SIGSTOP)
        other = site.worker()
        stream.in_flight(other)  # It can have any partitions only once the frozen one is expelled.
        frozen.process.send_signal(signal.SIGCONT)
        assert other.stop() == 0
        stream.in_flight(frozen)
        stream.audit(exactly_once)


@one_mode_at_a_time
def test_a_kill_during_the_cold_start(site, messages, exactly_once):
    site.settings |= {**QUICK, "exactly_once": exactly_once}
    with Stream(site, messages, head_start=1200) as stream:
        first = site.worker()
        until(lambda: first.metric("pcad_stage_duration_seconds_count", stage="sample") > 2, pause=0.01)
        first.kill()
        assert stream.committed() == 0 < stream.sent
        site.worker()
        site.start("pcad-trainer", max_k=5, min_stars=1000)
        assert stream.audit(exactly_once) == 0


def test_a_kill_holds_the_others_up_only_until_the_session_ends(trained_site, messages):
    site = trained_site
    site.settings["batch_size"] = 4
    with Stream(site, messages) as stream:
        healthy, doomed = site.worker(), site.worker()
        stream.in_flight(healthy)
        stream.in_flight(doomed)
        doomed.kill()
        successor, turns = site.worker(), {}
        # The successor's arrival starts a rebalance, which waits for the dead member.
        while not successor.metric("pcad_curves_total") or len(turns) < 2:
            turns.setdefault(healthy.metric("pcad_curves_total"), time.monotonic())
            time.sleep(0.05)
        pause = np.diff([*turns.values(), time.monotonic()]).max()
    print(f"the healthy worker paused for {pause:.1f} s")
    assert pause < 2.5 * settings.Consuming().session_timeout_seconds <= 15
