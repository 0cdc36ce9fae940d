"""Work on this machine's cores, in processes: between threads, the GIL would leave all but a few cores idle."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import Connection
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from pcad_stream.errors import Unavailable
from pcad_stream.method.numerics.cores import available_cores, using

_T = TypeVar("_T")
_R = TypeVar("_R")
_function: Callable[[Any], Any]
_working = threading.Event()


def in_processes(function: Callable[[_T], _R], items: Iterable[_T], count: int) -> Iterator[_R]:
    """Map a function over `count` items in several processes, in order, and taking only a few ahead."""
    cores = available_cores()
    # A forked process starts with the compiled code and the catalogues that this one has loaded.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    watched, held = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(min(cores, count), context, _start, (function, watched, held))
    running: deque[Future[_R]] = deque()
    try:
        for number, item in enumerate(items):
            # The last few take threads, for the cores that no process is left to use.
            running.append(pool.submit(_call, item, max(cores // (count - number), 1)))
            if len(running) > 2 * cores:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
        pool.shutdown()
    except BrokenProcessPool:
        raise Unavailable(
            "a process was killed, perhaps for want of memory; `taskset` can give it fewer cores"
        ) from None
    finally:
        held.close()
        pool.shutdown(cancel_futures=True)
        watched.close()


def _start(function: Callable[[Any], Any], watched: Connection, held: Connection) -> None:
    global _function
    _function = function
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # Or every collection would walk, and so copy, all that the parent has loaded.
    _reuse_memory()
    held.close()
    threading.Thread(target=_end_with_parent, args=(watched,), daemon=True).start()


def _reuse_memory() -> None:
    """Keep freed memory for the next batch. Faulting its pages in again would take a twentieth of the time."""
    pa.set_memory_pool(pa.system_memory_pool())
    np.empty(31 * 2**20, np.uint8)  # glibc keeps blocks as large as the largest that was freed, up to 32 MiB.


def _end_with_parent(watched: Connection) -> None:
    """End this process when the pipe closes, which happens when the parent gives up or is killed."""
    watched.poll(None)
    _working.wait(2)  # Half a result in the queue would hang the parent.
    os._exit(1)


def _call(item: Any, cores: int) -> Any:
    _working.set()
    try:
        with using(cores):
            return _function(item)
    finally:
        _working.clear()
