"""A newcomer's first `pcad rank`, with nothing compiled, against the second."""

import os
import subprocess
import sys
import time

import pyarrow.parquet as pq

from benchmarks.compare import times_the_time
from benchmarks.data import CATALINA

_STARS = 2000


def measure(folder):
    stars = pq.read_table(CATALINA)
    pq.write_table(stars.take(list(range(0, len(stars), len(stars) // _STARS))[:_STARS]), folder / "first.parquet")
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    environment["NUMBA_CACHE_DIR"] = str(folder / "empty-cache")

    def seconds():
        started, command = time.monotonic(), [sys.executable, "-m", "pcad_stream", "rank", folder / "first.parquet"]
        subprocess.run(command, env=environment, check=True, capture_output=True)
        return time.monotonic() - started

    first, second = seconds(), seconds()
    detail = f"times the wall time: {first:.0f} s against {second:.1f}"
    yield times_the_time("The first rank of 2,000 stars, against the second", first / second, 5, detail)
