"""Using every core that this process may. Threads help, since the compiled loops release the GIL."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import TypeVar

_T = TypeVar("_T")
_R = TypeVar("_R")
_SHARE: ContextVar[int | None] = ContextVar("cores", default=None)


@cache
def available_cores() -> int:
    """Return how many cores this process may use. A container sees all its host's, so its CPU quota counts too."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        cores = min(cores, math.ceil(int(quota) / int(period)))
    return cores


@contextmanager
def using(cores: int) -> Iterator[None]:
    """Limit the cores that `in_parallel` takes in this thread, which shares the machine with others."""
    token = _SHARE.set(cores)
    try:
        yield
    finally:
        _SHARE.reset(token)


def in_parallel(function: Callable[[_T], _R], items: Iterable[_T]) -> Iterator[_R]:
    """Map a function over the items on several threads, in order, and reading only a little ahead."""
    cores = _SHARE.get() or available_cores()
    if cores == 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(cores) as pool:
        running: deque[Future[_R]] = deque()
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) > 2 * cores:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
