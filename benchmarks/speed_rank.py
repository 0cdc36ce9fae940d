"""`pcad rank --model` as a user runs it, start-up and writing included, on copies of Catalina in Parquet."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

import pcad_stream as pcad
from benchmarks.compare import at_most, cpu, interleaved, times_the_time, without_second_looks
from benchmarks.data import CATALINA
from benchmarks.processes import on_all_cores
from benchmarks.table import show
from benchmarks.targets import QUOTIENT, Allowance, Target
from pcad_stream.method.numerics.cores import available_cores
from pcad_stream.method.points.curve import CurveBatch

FILES, COPIES = 5, 10  # The small archive, and how many times over the large one holds it.
ROW_GROUP = 2000
PEER_FILES = 3  # Its cost is for each curve, so a few tell it.
ROW_BYTES = 500  # The most that one result row may take in memory.
BUSY_CORES = 1.8
_BYTES = Allowance(100)  # A difference of two peaks may be near zero, so no factor suits it.


class Run(NamedTuple):
    curves: int
    seconds: float
    cpu: float
    peak: int  # Bytes, of all its processes.

    @property
    def cores(self):
        return self.cpu / self.seconds


def measure(folder):
    pcad.save(without_second_looks(pcad.load(folder / "model.json")), folder / "quick.json")
    small, large, one_file = _archives(folder)
    ranking = ("rank", "--model", folder / "quick.json", "-o", folder / "out.parquet")
    runs = []

    def ours():
        runs.append(_run(large, *ranking))
        return runs[-1].cpu / runs[-1].curves * 1e6

    def theirs():
        """On both cores at once, as ours runs: two threads of one physical core slow each other down."""
        return np.mean(on_all_cores(_read_and_score, [(folder / "quick.json", small)] * 2))

    _run(next(small.iterdir()), *ranking)  # In case anything is still to be compiled.
    yield at_most("rank --model, CPU", interleaved(ours, theirs, warm_up=False), 1.5)
    cores = [run.cores for run in runs]
    yield Target("Its cores busy, of 2", np.median(cores), "higher", least=BUSY_CORES, allowance=QUOTIENT)

    alone = _read_and_score(folder / "quick.json", small)
    show("Reading and scoring with the other core idle", ("µs a curve",), [(alone,)])

    training = ("train", "--k", 4, "--no-correct-periods", "-o", folder / "trained.json")
    ranked = _run(small, *ranking), sorted(runs)[len(runs) // 2]
    trained = _run(small, *training), _run(large, *training)
    named = {"rank": ranked, "rank, one file of one row group": [_run(one_file, *ranking)], "train": trained}
    rows = [
        (name, f"{run.curves:,}", run.seconds, run.cores, run.peak // 10**6) for name in named for run in named[name]
    ]
    show("Archives, on two cores", ("Command", "Curves", "Seconds", "Cores busy", "Peak MB"), rows)
    yield from _growth("rank", *ranked)
    yield from _growth("train", *trained)


def _growth(name, small, large):
    ratio, each = large.cpu / small.cpu, (large.peak - small.peak) / (large.curves - small.curves)
    yield times_the_time(f"{name}, ten times the curves", ratio, 11)
    yield Target(f"{name}, bytes for each further curve", each, "lower", most=ROW_BYTES, allowance=_BYTES)


def _archives(folder):
    """Each file has its own ids and slightly its own periods, so that the results do not repeat."""
    stars, tables = pq.read_table(CATALINA), []
    for n in range(FILES):
        table = stars.set_column(0, "id", pc.binary_join_element_wise(stars["id"].cast("string"), str(n), "-"))
        periods = pc.multiply(stars["period"], 1 + 1e-9 * n)
        tables.append(table.set_column(stars.column_names.index("period"), "period", periods))
    copies = [folder / "archive" / str(copy) for copy in range(COPIES)]
    for copy in copies:
        copy.mkdir(parents=True)
    for n, table in enumerate(tables):
        pq.write_table(table, copies[0] / f"{n}.parquet", row_group_size=ROW_GROUP, compression="zstd")
        for copy in copies[1:]:
            os.link(copies[0] / f"{n}.parquet", copy / f"{n}.parquet")
    pq.write_table(pa.concat_tables(tables * 2), folder / "one.parquet", compression="zstd")
    return copies[0], folder / "archive", folder / "one.parquet"


def _read_and_score(model_path, folder):
    """In µs a curve. The peer is given a batch ready made for each row group, and writes nothing."""
    model, batches = _ready(model_path, folder)
    files = sorted(folder.iterdir())[:PEER_FILES]

    def call():
        for file in files:
            pq.ParquetFile(file).read(use_threads=False)
            for batch in batches:
                model.engine.score(model.preparation.prepare_batch(batch))

    return cpu(call, len(files) * sum(len(batch.kind) for batch in batches))()


@cache
def _ready(model_path, folder):
    model, curves = pcad.load(model_path), list(pcad.read(folder / "0.parquet"))
    batches = [CurveBatch.of(curves[start : start + ROW_GROUP]) for start in range(0, len(curves), ROW_GROUP)]
    model.engine.score(model.preparation.prepare_batch(batches[0]))
    return model, batches


def _run(inputs, name, *options):
    if available_cores() < 2:
        raise SystemExit("this benchmark needs two cores")
    files = [inputs] if inputs.is_file() else inputs.rglob("*.parquet")
    curves = sum(pq.read_metadata(file).num_rows for file in files)
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    arguments = [sys.executable, "-m", "pcad_stream", name, *map(str, (inputs, *options))]
    started, before, peak = time.monotonic(), sum(os.times()[2:4]), 0
    with subprocess.Popen(arguments, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as command:
        process = psutil.Process(command.pid)
        process.cpu_affinity(process.cpu_affinity()[:2])
        while command.poll() is None:
            with suppress(psutil.Error):  # Pages that forked processes share count once.
                peak = max(peak, sum(member.memory_full_info().pss for member in [process, *process.children()]))
            with suppress(subprocess.TimeoutExpired):
                command.wait(0.25)
        if command.returncode:
            raise SystemExit(command.stderr.read().decode())
    return Run(curves, time.monotonic() - started, sum(os.times()[2:4]) - before, peak)
