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
from benchmarks import bands
from benchmarks.compare import at_most, faster, interleaved, spread, without_second_looks
from benchmarks.data import catalina, in_bands, worst_cases
from benchmarks.table import show
from benchmarks.targets import MEMORY, NOTHING, Allowance, Target
from pcad_stream.formats.curve_message import encode
from pcad_stream.method.engine import STEPS
from pcad_stream.simulate import simulate
from stack.kafka import KafkaCluster
from stack.site import Site, until

BARE = [sys.executable, "-m", "benchmarks.bare"]
PASSES = 3  # Over the catalogue, each under new ids.
STAGES = ("decode", "prepare", "sample", "score", "correct", "second_look", "describe", "encode", "deliver")
RATES = (330, 1300)  # Rubin's alerts a second: the mean, and the peak.
SECONDS, ALERT_RATE, LATENCY_RUNS = 17, 0.02, 3
BACKLOG_MS = 500
_TRIPS = Allowance(1)
_LATENCY = Allowance(3, is_factor=True)  # Either of its two percentiles may be twice or half as much in another run.


def measure(folder):
    pcad.save(without_second_looks(pcad.load(folder / "model.json")), folder / "quick.json")
    with KafkaCluster(folder) as cluster:
        with closing(_site(cluster, folder)) as site:
            yield from _throughput(site, "json", "JSON")
        with closing(_site(cluster, folder, "quick.json")) as site:
            yield from _throughput(site, "packed", "packed, without second looks")
        for name, curves in worst_cases(catalina().curves).items():
            with closing(_site(cluster, folder)) as site:
                yield _worst_case(site, name, curves)
        _joint_sites(cluster, folder)
        for rate in RATES:
            yield _latency(cluster, folder, rate)


def _site(cluster, folder, model="model.json"):
    site = Site(cluster.bootstrap, folder)
    site.settings["emit_scores"] = False
    site.run("pcad", "model", "import", folder / model)
    return site


def _renamed(passes, curves=None):
    return (replace(curve, id=f"{n}-{curve.id}") for n in range(passes) for curve in curves or catalina().curves)


def _joint_sites(cluster, folder):
    """What one worker sustains, for sizing."""
    rng, rows = np.random.default_rng(0), []
    for name, stars in {
        "EROS-2, 20 points a band": [bands.thinned(star, rng, 20) for star in in_bands("eros2").curves],
        "EROS-2, whole": in_bands("eros2").curves,
        "Six bands, simulated": list(simulate(9000, seed=0, joint=True)),
    }.items():
        pcad.save(pcad.fit(stars[::3], joint=True), folder / "joint.json")
        with closing(_site(cluster, folder, "joint.json")) as site:
            run = _drain(site, site.send(map(encode, _renamed(2 * PASSES, stars))), 1)
        rows.append((name, np.median([len(star.time) for star in stars]), run["cpu"], run["rate"], max(run["memory"])))
    show("One worker on a joint stream, JSON", ("Stars", "Points", "µs of CPU", "Curves a second, wall", "MB"), rows)


def _throughput(site, encoding, name):
    count = site.send(encode(curve, encoding) for curve in _renamed(PASSES))
    command = [*BARE, "decode", site.kafka.bootstrap_servers[0], site.curves, encoding, str(count)]
    runs = []

    def worker():
        runs.append(_drain(site, count, 1))
        return runs[-1]["cpu"]

    # The run that is left out warms the broker, and fills the reservoir.
    costs, run = interleaved(worker, lambda: float(subprocess.check_output(command))), runs[-1]
    stages = {stage: np.median([run["stages"][stage] for run in runs[1:]]) for stage in STAGES}
    show(f"Where a worker's time goes, {name}", ("Stage", "µs a curve, wall"), stages.items())
    print(f"It sustains {spread([run['rate'] for run in runs[1:]], ',.0f')} curves a second, in wall time.")
    yield faster(f"The whole worker, {name}", costs, 0.35 if encoding == "json" else 0.5)
    half = len(run["memory"]) // 2
    early, late = max(run["memory"][:half]), max(run["memory"][half:])
    yield Target(f"Memory under a backlog, {encoding}", late, "lower", most=300, allowance=MEMORY, detail="MB")
    yield Target(f"Late memory over early, {encoding}", late / early, "lower", most=1.1, allowance=MEMORY)
    if encoding == "packed":
        calls = run["redis"]
        yield Target("Redis round trips a batch of up to 1,000", calls, "lower", most=5, allowance=_TRIPS)
        for size in (2, 4):
            costs = interleaved(lambda size=size: _drain(site, count, size)["cpu"], worker, runs=3, warm_up=False)
            yield at_most(f"CPU a curve with {size} workers, against one", costs, 1.15)


def _worst_case(site, name, curves):
    run = _drain(site, site.send(map(encode, curves)), 1)
    rows = [(stage, cost, run["looks"].get(stage, "")) for stage, cost in run["stages"].items()]
    show(f"A stream of {name}: {run['cpu']:.0f} µs a curve", ("Stage", "µs a curve, wall", "Share of curves"), rows)
    print(f"It sustains {run['rate']:,.0f} curves a second, in wall time.")
    return Target(f"Times that a curve is read, {name}", run["looks"]["score"], 1, least=1, most=1, allowance=NOTHING)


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
    (first, first_cpu), started = sample(), time.monotonic()
    done, cpu = first, first_cpu
    while done < count:  # A slow machine may take any time, so only a stall is a fault.
        done, cpu = until(lambda so_far=done: (now := sample())[0] > so_far and now, 120, 0.5)
        time.sleep(0.5 * (done < count))
    result = {
        "cpu": (cpu - first_cpu) / (done - first) * 1e6,
        "rate": (done - first) / (time.monotonic() - started),
        "memory": memory,
        "looks": {step: workers[0].metric("pcad_looks_total", stage=step) / count for step in STEPS},
        "stages": dict(zip(STAGES, (stages() - before[0]) / (done - first) * 1e6, strict=True)),
        "redis": (client.info("stats")["total_writes_processed"] - before[2]) / max(batches() - before[1], 1),
    }
    for worker in workers:
        worker.stop()
    return result


def _latency(cluster, folder, rate):
    curves = list(_renamed(2))[: rate * SECONDS]
    strange = pcad.score(pcad.load(folder / "model.json"), curves).p_value < ALERT_RATE
    (folder / "keys").write_text(" ".join(curve.id for curve, fires in zip(curves, strange, strict=True) if fires))
    messages = [(curve.id, encode(curve)) for curve in curves]
    rows = []
    for run in range(1, LATENCY_RUNS + 1):
        delays = (_delays(cluster, folder, name, messages, strange.sum(), rate) for name in ("worker", "relay"))
        rows.append((run, *np.ravel([np.percentile(each, [50, 99]) for each in delays])))
    header = ("Run", "Worker: p50, ms", "p99, ms", "Relay: p50, ms", "p99, ms")
    show(f"From produce to subscriber at {rate:,} curves a second", header, rows)
    _, _, ours, _, theirs = max(rows, key=lambda row: row[2] / row[4])
    name = f"Latency at {rate:,} a second, p99"
    if theirs > BACKLOG_MS:  # A ratio of two backlogs would pass, and mean nothing.
        return Target(name, None, "lower", most=3, detail="unknown: even the relay falls behind on this machine")
    detail = f"times the relay's, in the worst run: {ours:.1f} ms against {theirs:.1f}"
    return Target(name, ours / theirs, "lower", most=3, allowance=_LATENCY, detail=detail)


def _delays(cluster, folder, name, messages, alerts, rate):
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
            time.sleep(max(start + n / rate - time.time(), 0))
            sent[key] = time.time()
            producer.send(site.curves, value, key.encode())
        until(lambda: arrivals.read_text().count("\n") >= alerts)
        received = map(json.loads, arrivals.read_text().splitlines())
        return [1000 * (at - sent[key]) for key, at in received if sent[key] > start + 3]  # Past the warm-up.
