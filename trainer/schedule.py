"""When to train. The schedule lives in Redis, so a restart or a second trainer does not train again."""

import math
import threading
from collections.abc import Sequence
from functools import partial
from itertools import cycle

from pcad_stream.daemon import logs
from pcad_stream.errors import UserError
from pcad_stream.store.registry import RegistryState
from trainer.job import TrainingJob

_LOOK_SECONDS = 1.0
_RETRY_SECONDS = 60.0
_CLOCK_SLACK = 5.0


def run_on_schedule(jobs: Sequence[TrainingJob], stop: threading.Event) -> None:
    """Train each population when it is due, and one at a time, so that more populations need no more memory."""
    for job in cycle(jobs):
        job.health.beat()
        with logs.about(job.config.population):
            job.redis.tend()
            pause = job.redis.attempt(partial(_look, job), _LOOK_SECONDS)
        if stop.wait(pause / len(jobs)):
            return


def run_once(jobs: Sequence[TrainingJob]) -> None:
    """Train each population now. One that fails does not keep the others from training."""
    faults = []
    for job in jobs:
        try:
            with logs.about(job.config.population):
                job.redis.tend()
                job.run()
        except UserError as fault:
            faults.append(f"{job.config.population}: {fault}" if len(jobs) > 1 else str(fault))
    if faults:
        raise UserError("; ".join(faults))


def is_due(job: TrainingJob, state: RegistryState, stars: int) -> bool:
    if stars < job.min_stars or state.held:
        return False
    interval, now = job.config.trainer.train_interval_seconds, job.registry.now()
    waited, age = _since(state.trained_at, now), _since(state.published_at, now)
    may_retry = waited >= min(interval, _RETRY_SECONDS)
    current = job.current_model()
    if current is None:
        return may_retry or state.training_result not in ("failed", "rejected")
    if state.surprised == current.version and (may_retry or state.training_result in (None, "published")):
        return True
    # The first model comes from few stars, so it is replaced each time that they double.
    return min(waited, age) >= interval or stars >= 2 * max(state.training_stars, current.n_stars)


def _look(job: TrainingJob) -> float:
    """Train if that is due. Returns the seconds until the next look."""
    state = job.registry.state()
    job.health.state_seen(state)
    try:
        if is_due(job, state, job.health.count_reservoir(job.reservoir)) and job.run() is None:
            return max(_LOOK_SECONDS, job.config.trainer.lease_seconds / 6)
    except UserError as error:
        logs.error("training_failed", cause=str(error))
    return _LOOK_SECONDS


def _since(moment: float, now: float) -> float:
    """Return the seconds since a moment.

    One in the future was written by a wrong clock, and counts as infinitely long ago.
    """
    return now - moment if moment < now + _CLOCK_SLACK else math.inf
