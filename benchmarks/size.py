"""The memory of real processes at a survey's size, each under the chart's limit. The stars are simulated.

The limit is on the memory that a process owns. Mapped files do not count, as they do not against a container's.
"""

import os
import resource
import threading
import time
from contextlib import closing, contextmanager
from functools import partial

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv
import pyarrow.parquet as pq
import redis

from benchmarks.targets import MEMORY, Allowance, Target
from pcad_stream import settings
from pcad_stream.batching import batches
from pcad_stream.formats import reservoir_entry
from pcad_stream.method.points.curve import MOST_LOOKED_AT, points_in
from pcad_stream.simulate import BANDS, simulate
from pcad_stream.store.reservoir import ReservoirStore
from pcad_stream.transport.kafka.topics import create_topics
from stack.kafka import KafkaCluster
from stack.site import Site, until
from tests.support.alerts import packet

_LIMIT = 2**30
_LISTED = 10_000_000
_PAUSE = Allowance(3, is_factor=True)


def measure(folder):
    with KafkaCluster(folder) as kafka:
        for number, part in enumerate((partial(_trainer, 480), partial(_trainer, MOST_LOOKED_AT), _ingest)):
            (workspace := folder / f"size-{number}").mkdir()
            with closing(Site(kafka.bootstrap, workspace)) as site:
                yield from part(site)


@contextmanager
def _capped(daemon):
    """Yields a list that gathers its megabytes."""
    resource.prlimit(daemon.process.pid, resource.RLIMIT_DATA, (_LIMIT, _LIMIT))
    seen, has_ended, process = [], threading.Event(), psutil.Process(daemon.process.pid)

    def watch():
        while not has_ended.wait(0.02) and daemon.process.poll() is None:
            memory = process.memory_info()
            seen.append((memory.rss - memory.shared) / 1e6)

    threading.Thread(target=watch, daemon=True).start()
    yield seen
    has_ended.set()


def _fill(client, points):
    def ten_years(rng):
        nights = np.sort(rng.choice(3650, points, replace=False))
        time = 60_000 + nights + rng.uniform(0, 0.3, len(nights))
        return time, rng.choice(list(BANDS), len(time)), rng.normal(23.5, 0.4, len(time))

    reservoir = ReservoirStore(client, "default", config := settings.Reservoir())
    for stars in batches(simulate(config.size, joint=True, cadence=ten_years), points_in):
        entries = [reservoir_entry.encode(star, None, 0, 1) for star in stars]
        reservoir.offer([star.id for star in stars], entries.__getitem__)


def _trainer(points, site):
    _fill(redis.from_url(site.redis.url), points)
    started, trainer = time.monotonic(), site.start("pcad-trainer", train_interval_seconds=1)
    with _capped(trainer) as megabytes:  # The second training also holds the first one's model.
        until(lambda: trainer.metric("pcad_trainings_total") >= 2, 3600, pause=1)
    assert not trainer.metric("pcad_trainings_total", result="failed"), trainer.log.read_text()
    stars = trainer.events("training_started")[0]["stars"]
    detail = f"MB; {(time.monotonic() - started) / 2:.0f} s a training, on {stars:,} stars"
    name = f"The trainer, on a full reservoir of six-band stars of {points:,} points"
    yield Target(name, max(megabytes), "lower", most=1000, allowance=MEMORY, detail=detail)


def _ingest(site):
    rng, source = np.random.default_rng(0), f"{site.group}.survey"
    create_topics(site.kafka, [source], 1, None)
    site.settings |= {"source_topics": source, "curves_topic": site.curves, "joint": True}
    site.settings["source_kafka_bootstrap_servers"] = site.settings["kafka_bootstrap_servers"]
    names = pa.compute.binary_join_element_wise("Gaia DR3", pa.array(np.arange(_LISTED) + 2**62).cast("string"), " ")
    stars = {"name": names, "ra": rng.uniform(0, 360, _LISTED), "period": rng.uniform(0.2, 2, _LISTED)}
    sky = np.degrees(np.arcsin(rng.uniform(-1, 1, _LISTED)))
    for case, file, dec, write in (
        ("Parquet", "stars.parquet", sky, pq.write_table),
        ("CSV, all at one declination", "stars.csv", np.full(_LISTED, -30.0), pyarrow.csv.write_csv),
    ):
        write(table := pa.table(stars | {"dec": dec}), path := site.folder / file)
        yield from _following(site, source, path, table, f"Ingest with ten million stars in {case}")


def _following(site, source, path, table, name):
    def seconds_to_follow(star, row):
        star.ra, star.dec = table["ra"][row].as_py(), table["dec"][row].as_py()
        before, sent = ingest.metric("pcad_ingest_packets_total", outcome="followed"), time.monotonic()
        site.send([packet(star, range(40))], source)
        until(lambda: ingest.metric("pcad_ingest_packets_total", outcome="followed") > before, pause=0.02)
        return time.monotonic() - sent

    started, ingest = time.monotonic(), site.start("pcad", "ingest", catalog=path)
    stars = enumerate(simulate(10_000))
    with _capped(ingest) as megabytes:
        until(lambda: not ingest.missing(), 600)
        ready, waits = time.monotonic() - started, []
        os.utime(path)
        while not ingest.events("catalog_loaded"):
            assert not ingest.events("catalog_refused"), ingest.log.read_text()
            waits.append(seconds_to_follow(*reversed(next(stars))))
    assert ingest.stop() == 0
    detail = f"MB; ready in {ready:.0f} s"
    yield Target(f"{name}, through a reload", max(megabytes), "lower", most=1000, allowance=MEMORY, detail=detail)
    detail = f"s; the first {waits[0]:.2f}, the median {np.median(waits):.2f}"
    yield Target(f"{name}, an alert's longest wait", max(waits), "lower", most=3, allowance=_PAUSE, detail=detail)
