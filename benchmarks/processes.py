"""Running a benchmark's draws side by side."""

from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context

from threadpoolctl import threadpool_limits

from pcad_stream.method.numerics.cores import available_cores


@cache
def _pool():
    return ProcessPoolExecutor(available_cores(), get_context("spawn"), initializer=_one_thread)


def _one_thread():
    import scipy.linalg  # noqa: F401  The limit reaches only the libraries that are loaded.

    threadpool_limits(1)


def on_all_cores(function, calls):
    return list(_pool().map(function, *zip(*calls, strict=True)))
