"""When to train. The schedule lives in Redis, so a restart or a second trainer does not train again."""

import threading
import time

import redis

from pcad_stream.daemon import logs
from pcad_stream.daemon.health import Health
from pcad_stream.errors import UserError
from pcad_stream.store.registry import State
from trainer.job import Job

_LOOK_SECONDS = 1.0
_RETRY_SECONDS = 60.0


def run_on_schedule(job: Job, health: Health, stop: threading.Event) -> None:
    while not stop.is_set():
        health.beat()
        pause = _LOOK_SECONDS
        try:
            state, stars = job.registry.state(), job.reservoir.size()
            health.store_seen(state, stars)
            if is_due(job, state, stars) and job.run() is None:
                pause = max(pause, job.config.trainer.lease_seconds / 6)
            health.dependency("redis", None)
        except redis.RedisError as error:
            health.dependency("redis", str(error)[:200])
            pause *= 5
        except UserError as error:
            logs.error("training_failed", cause=str(error))
        stop.wait(pause)


def is_due(job: Job, state: State, stars: int) -> bool:
    if stars < job.min_stars or state.held:
        return False
    interval, waited = job.config.trainer.train_interval_seconds, time.time() - state.trained_at
    current = job.current_model()
    if current is None:
        return waited >= min(interval, _RETRY_SECONDS) or state.training_result not in ("failed", "rejected")
    reservoir, age = job.config.reservoir, time.time() - state.published_at
    if 2 * stars < min(current.n_stars, reservoir.size) and age < reservoir.windows * reservoir.window_seconds:
        return False  # The reservoir was lost and is refilling; a model from so few stars would be worse.
    # The first model comes from few stars, so it is replaced each time that they double.
    return min(waited, age) >= interval or stars >= 2 * max(state.training_stars, current.n_stars)
