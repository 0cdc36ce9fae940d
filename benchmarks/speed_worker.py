"""The whole worker, as a process on real Kafka and Redis, with its default settings."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np
import psutil
import redis
from kafka import KafkaProducer

import pcad_stream as pcad
from benchmarks.data import catalina
from benchmarks.table import Target, show
from pcad_stream.formats.curve_message import encode
from stack.kafka import KafkaCluster
from stack.site import Site, until

BARE = [sys.executable, "-m", "benchmarks.bare"]
PASSES = {"json": 2, "packed": 2}  # Over the catalogue, each under new ids.
STAGES = ("decode", "prepare", "sample", "score", "encode", "deliver")
RATE, SECONDS, ALERT_RATE = 1300, 17, 0.02


def measure(folder):
    with KafkaCluster(folder) as cluster:
        for encoding, share in (("json", 0.6), ("packed", 0.5)):
            with closing(_site(cluster, folder)) as site:
                yield from _throughput(site, encoding, share)
        yield _latency(cluster, folder)


def _site(cluster, folder):
    site = Site(cluster.bootstrap, folder)
    site.settings["emit_scores"] = False
    site.run("pcad", "model", "import", folder / "model.json")
    return site


def _renamed(passes):
    return (replace(curve, id=f"{n}-{curve.id}") for n in range(passes) for curve in catalina().curves)


def _throughput(site, encoding, share):
    count = site.send(encode(curve, encoding) for curve in _renamed(PASSES[encoding]))
    command = [*BARE, "decode", site.kafka.bootstrap_servers[0], site.curves, encoding, str(count)]
    _drain(site, count, 1)  # Warms the broker, and fills the reservoir.
    pairs = [(float(subprocess.check_output(command)), _drain(site, count, 1)) for _ in range(3)]
    bare, run = min(bare for bare, _ in pairs), min((run for _, run in pairs), key=lambda run: run["cpu"])
    show(f"Where a worker's time goes, {encoding}", ("Stage", "µs a curve, wall"), run["stages"].items())
    measured = f"{bare / run['cpu']:.0%} ({run['cpu']:.1f} µs against {bare:.1f})"
    yield Target(f"The whole worker, {encoding}", measured, f"≥ {share:.0%}", bare / run["cpu"] >= share)
    half = len(run["memory"]) // 2
    early, late = max(run["memory"][:half]), max(run["memory"][half:])
    measured = f"{early:.0f} MB, then {late:.0f}"
    yield Target(f"Memory under a backlog, {encoding}", measured, "< 300 MB, flat", late < min(300, 1.1 * early))
    if encoding == "packed":
        calls = run["redis"]
        yield Target("Redis round trips a batch of up to 1,000", f"{calls:.1f}", "a few", calls <= 5)
        costs = [_drain(site, count, workers)["cpu"] / run["cpu"] for workers in (2, 4)]
        measured = " and ".join(f"{cost - 1:+.0%}" for cost in costs)
        yield Target("CPU a curve with 2 and 4 workers", measured, "within 15%", max(costs) <= 1.15)


def _drain(site, count, size):
    """Read the topic in a new group. Start-up is left out: costs count from when every worker has a batch done."""
    group, client = f"g{time.time_ns()}", redis.from_url(site.redis.url)
    workers = [site.worker(group_id=group) for _ in range(size)]
    processes = [psutil.Process(worker.process.pid) for worker in workers]

    def sample():
        done = sum(worker.metric("pcad_curves_total") for worker in workers)
        cpu = sum(sum(process.cpu_times()[:2]) for process in processes)
        memory.append(processes[0].memory_info().rss / 1e6)
        return done, cpu

    def stages():
        return np.array([workers[0].metric("pcad_stage_duration_seconds_sum", stage=stage) for stage in STAGES])

    def batches():
        return workers[0].metric("pcad_stage_duration_seconds_count", stage="score")

    memory = []
    until(lambda: all(worker.metric("pcad_curves_total") > 0 for worker in workers), pause=0.2)
    before = stages(), batches(), client.info("stats")["total_writes_processed"]
    first, first_cpu = sample()
    done, cpu = until(lambda: (now := sample())[0] >= count and now, 120, 0.5)
    result = {
        "cpu": (cpu - first_cpu) / (done - first) * 1e6,
        "memory": memory,
        "stages": dict(zip(STAGES, (stages() - before[0]) / (done - first) * 1e6, strict=True)),
        "redis": (client.info("stats")["total_writes_processed"] - before[2]) / max(batches() - before[1], 1),
    }
    for worker in workers:
        worker.stop()
    return result


def _latency(cluster, folder):
    curves = list(_renamed(2))[: RATE * SECONDS]
    strange = pcad.score(pcad.load(folder / "model.json"), curves).p_value < ALERT_RATE
    (folder / "keys").write_text(" ".join(curve.id for curve, fires in zip(curves, strange, strict=True) if fires))
    messages = [(curve.id, encode(curve)) for curve in curves]
    runs = {"worker": [], "relay": []}
    for _ in range(2):
        for name, delays in runs.items():
            delays += _delays(cluster, folder, name, messages, strange.sum())
    rows = [(name, len(delays), *np.percentile(delays, [50, 99])) for name, delays in runs.items()]
    show(f"From produce to subscriber at {RATE:,} curves a second", ("", "Alerts", "p50, ms", "p99, ms"), rows)
    ours, theirs = rows[0][3], rows[1][3]
    return Target(
        "Latency, p99", f"{ours / theirs:.1f}× ({ours:.1f} ms against {theirs:.1f})", "≤ 3×", ours <= 3 * theirs
    )


def _delays(cluster, folder, name, messages, alerts):
    with closing(_site(cluster, folder)) as site, ExitStack() as stack:

        def spawn(*arguments, **options):
            process = stack.enter_context(subprocess.Popen([*BARE, *map(str, arguments)], **options))
            stack.callback(process.kill)

        arrivals = folder / "arrivals"
        spawn("subscribe", cluster.bootstrap, site.alerts, stdout=stack.enter_context(arrivals.open("w")))
        if name == "worker":
            site.worker(alert_rate=ALERT_RATE)
        else:
            spawn("relay", cluster.bootstrap, site.curves, site.alerts, folder / "keys")
        producer = stack.enter_context(KafkaProducer(bootstrap_servers=cluster.bootstrap, metrics_enabled=False))
        time.sleep(4)
        sent, start = {}, time.time()
        for n, (key, value) in enumerate(messages):
            time.sleep(max(start + n / RATE - time.time(), 0))
            sent[key] = time.time()
            producer.send(site.curves, value, key.encode())
        until(lambda: arrivals.read_text().count("\n") >= alerts)
        received = map(json.loads, arrivals.read_text().splitlines())
        return [1000 * (at - sent[key]) for key, at in received if sent[key] > start + 3]  # Past the warm-up.
