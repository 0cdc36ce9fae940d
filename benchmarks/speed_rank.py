"""`pcad rank` on 180,000 curves and on ten times that, in wall time on all cores."""

import os
import subprocess
import time

import psutil
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.data import CATALINA
from benchmarks.table import Target, show
from stack.site import BIN

ROW_BYTES = 500  # The most that one result row may take in memory.


def measure(folder):
    table = pq.read_table(CATALINA).slice(0, 18_000)
    for n in range(10):
        ids = pa.array([f"{n}-{name}" for name in table["id"].to_pylist()])
        pq.write_table(table.set_column(0, "id", ids), folder / f"part{n}.parquet")
    for copy in range(10):
        (folder / "archive" / str(copy)).mkdir(parents=True)
        for n in range(10):
            os.link(folder / f"part{n}.parquet", folder / "archive" / str(copy) / f"part{n}.parquet")
    for name, model in (("with a model", ["--model", folder / "model.json"]), ("training too", [])):
        small, large = (_rank(folder / inputs, folder / "out.csv", *model) for inputs in ("archive/0", "archive"))
        show(
            f"pcad rank, {name}",
            ("Curves", "Seconds", "Cores busy", "Peak MB"),
            [("180,000", *small), ("1,800,000", *large)],
        )
        ratio, each = large[0] / small[0], (large[2] - small[2]) * 1e6 / 1_620_000
        yield Target(f"rank {name}, ten times the curves", f"{ratio:.1f}× the time", "linear (≤ 11×)", ratio <= 11)
        yield Target("Its growth in memory", f"{each:.0f} bytes a curve", f"a row (≤ {ROW_BYTES})", each <= ROW_BYTES)


def _rank(inputs, output, *options):
    started = time.monotonic()
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    command = [BIN / "pcad", "rank", inputs, "-o", output, *options]
    process, peak = psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL), 0
    before = sum(os.times()[2:4])
    while process.poll() is None:
        try:
            peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children(recursive=True)]))
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.1)
    if process.returncode:
        raise SystemExit("pcad rank failed")
    seconds = time.monotonic() - started
    return seconds, (sum(os.times()[2:4]) - before) / seconds, peak / 1e6
