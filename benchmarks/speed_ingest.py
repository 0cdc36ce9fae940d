"""One ingest process on real Kafka and Redis, against a loop that only runs fastavro.reader on packets in memory."""

import io
from contextlib import closing

import fastavro
import psutil

from benchmarks.data import DATA
from benchmarks.speed_method import faster, microseconds
from stack.kafka import KafkaCluster
from stack.site import Site, until

REPEATS = 1000


def measure(folder):
    packets = [path.read_bytes() for path in sorted(DATA.glob("alerts/ztf/*.avro"))]
    names = [next(fastavro.reader(io.BytesIO(packet)))["objectId"] for packet in packets]
    (folder / "followed.csv").write_text("id,period\n" + "".join(f"{name},0.5\n" for name in names))
    theirs = microseconds(lambda: [list(fastavro.reader(io.BytesIO(p))) for p in packets * 20], 20 * len(packets))
    with KafkaCluster(folder / "ingest") as cluster, closing(Site(cluster.bootstrap, folder)) as site:
        count = site.send(packets * REPEATS)
        source = {"source_kafka_bootstrap_servers": cluster.bootstrap, "source_topics": site.curves}
        ingest = site.start(
            "pcad", "ingest", **source, catalog=folder / "followed.csv", bands="g", curves_topic=site.scores
        )

        def after(least):
            done = until(lambda: (n := ingest.metric("pcad_ingest_packets_total")) >= least and n, pause=0.3)
            return done, sum(psutil.Process(ingest.process.pid).cpu_times()[:2])

        (first, first_cpu), (last, cpu) = after(1), after(count)
    return [faster("Ingest, every packet followed", (cpu - first_cpu) / (last - first) * 1e6, theirs, 1)]
