"""One ingest process on real Kafka and Redis, against a loop that only runs fastavro.reader on packets in memory."""

import io
from contextlib import closing

import fastavro
import psutil

from benchmarks.data import DATA
from benchmarks.speed_method import faster, microseconds
from stack.kafka import KafkaCluster
from stack.site import Site, until

REPEATS = 700


def measure(folder):
    packets = [path.read_bytes() for path in sorted(DATA.glob("alerts/ztf/*.avro"))]
    names = [next(fastavro.reader(io.BytesIO(packet)))["objectId"] for packet in packets]
    theirs = microseconds(lambda: [list(fastavro.reader(io.BytesIO(p))) for p in packets * 20], 20 * len(packets))
    with KafkaCluster(folder / "ingest") as cluster, closing(Site(cluster.bootstrap, folder)) as site:
        count = site.send(packets * REPEATS)
        site.settings |= {"source_kafka_bootstrap_servers": cluster.bootstrap, "source_topics": site.curves}
        site.settings |= {"catalog": folder / "followed.csv", "bands": "g", "curves_topic": site.scores}
        for followed in (1, len(names)):
            (folder / "followed.csv").write_text("id,period\n" + "".join(f"{name},0.5\n" for name in names[:followed]))
            ours = _cost(site.start("pcad", "ingest", group_id=f"g{followed}"), count)
            yield faster(f"Ingest, {followed} in {len(names)} followed", ours, theirs, 1)


def _cost(ingest, count):
    def after(least):
        done = until(lambda: (n := ingest.metric("pcad_ingest_packets_total")) >= least and n, pause=0.3)
        return done, sum(psutil.Process(ingest.process.pid).cpu_times()[:2])

    (first, first_cpu), (last, cpu) = after(1), after(count)
    ingest.stop()
    return (cpu - first_cpu) / (last - first) * 1e6
