"""One ingest process on real Kafka and Redis, against a loop that only runs fastavro.reader on packets in memory.

The packets are real, and each is sent under a new star's id and declination. Redis holds that star's full history, but
for the alert's own point: the packet's earlier points, after simulated older ones. So every alert adds a point, and one
in five sends a curve. The process reads a backlog, with its default settings.
"""

import io
import json
import struct
from contextlib import closing
from typing import NamedTuple

import fastavro
import numpy as np
import psutil

from benchmarks.compare import cpu, faster, interleaved
from benchmarks.data import DATA
from pcad_stream import settings
from pcad_stream.feeds.alert import Decoded
from pcad_stream.feeds.photometry import by_band
from pcad_stream.feeds.recognise import layout_of
from pcad_stream.formats.epochs import POINT, SAME_EPOCH
from pcad_stream.store.connection import connect
from pcad_stream.store.history import Histories, Key
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.kafka.sender import Sender
from pcad_stream.transport.kafka.topics import create_topics
from stack.kafka import KafkaCluster
from stack.site import Site, until

RUNS = 7
DEFAULTS = settings.Ingest()
DAYS_BETWEEN_OLD_POINTS = 3


class Sample(NamedTuple):
    """A real alert that has photometry."""

    container: bytes
    key: bytes | None
    value: bytes
    name: str | int
    decs: tuple[float, ...]  # As the packet states them.
    held: dict  # By band, the points that came before it.


def measure(folder):
    ztf, rubin = list(_ztf_samples()), list(_rubin_samples())
    with KafkaCluster(folder / "ingest") as cluster:
        for name, samples, alerts, one_in, feed in (
            ("1 ZTF alert in 11 followed", ztf, 1320, 11, {"feed": "survey", "survey": "ztf"}),
            ("every ZTF alert followed", ztf, 1320, 1, {"feed": "survey", "survey": "ztf"}),
            ("every Rubin alert followed", rubin, 200, 1, {"feed": "fink", "survey": "rubin"}),
        ):
            with closing(Site(cluster.bootstrap, folder)) as site:
                stream = _Stream(site, samples, alerts, one_in, feed)
                costs = interleaved(stream.cost, _plain_reader(samples, alerts // 5), RUNS)
                stream.check()
            yield faster(f"Ingest, {name}", costs, 3)


def _plain_reader(samples, alerts):
    def read():
        for n in range(alerts):
            list(fastavro.reader(io.BytesIO(samples[n % len(samples)].container)))

    return cpu(read, alerts)


def _ztf_samples():
    for path in sorted(DATA.glob("alerts/ztf/*.avro")):
        packet = path.read_bytes()
        [alert] = fastavro.reader(io.BytesIO(packet))
        if held := _held_before(alert, alert["candidate"]["jd"] - 2_400_000.5):
            yield Sample(packet, None, packet, alert["objectId"], (alert["candidate"]["dec"],), held)


def _rubin_samples():
    reader = fastavro.reader(io.BytesIO((DATA / "alerts/rubin/via_fink.avro").read_bytes()))
    schema = reader.writer_schema
    for alert in reader:
        if alert["prvDiaSources"]:
            container, bare, source = io.BytesIO(), io.BytesIO(), alert["diaSource"]
            fastavro.writer(container, schema, [alert])
            fastavro.schemaless_writer(bare, schema, alert)
            held = _held_before(alert, source["midpointMjdTai"])
            decs = tuple(part["dec"] for part in (source, alert["diaObject"]) if part)
            key = json.dumps(schema).encode()
            yield Sample(container.getvalue(), key, bare.getvalue(), source["diaObjectId"], decs, held)


def _held_before(alert, mjd):
    held, rng = {}, np.random.default_rng(0)
    for band, points in by_band(layout_of(Decoded(alert)).photometry(Decoded(alert))).items():
        older = rng.choice(points, DEFAULTS.history_points)
        nights_ago = DAYS_BETWEEN_OLD_POINTS * np.arange(1, len(older) + 1)
        older["time"] = points["time"].min() - nights_ago + rng.uniform(-0.1, 0.1, len(older))
        held[band] = np.concatenate([older, points[np.abs(points["time"] - mjd) > SAME_EPOCH]], dtype=POINT)
    return held


def _in_avro(name):
    data = io.BytesIO()
    fastavro.schemaless_writer(data, "string" if isinstance(name, str) else "long", name)
    return data.getvalue()


class _Stream:
    def __init__(self, site, samples, alerts, one_in, feed):
        self._site, self._samples, self._alerts, self._one_in = site, samples, alerts, one_in
        self._histories = Histories(connect(settings.Redis(url=site.redis.url)), feed["survey"], DEFAULTS)
        self._sent = 0
        rows = (f"{self._name(star)},0.5\n" for star in range(0, (RUNS + 1) * alerts, one_in))
        (site.folder / "followed.csv").write_text("id,period\n" + "".join(rows))
        site.settings |= {"source_kafka_bootstrap_servers": site.settings["kafka_bootstrap_servers"], **feed}
        site.settings |= {"source_topics": site.curves, "curves_topic": site.scores + ".{band}"}
        create_topics(site.kafka, [f"{site.scores}.{band}" for band in "ugrizy"], 4, None)
        # The long session lets it be paused while a backlog builds.
        self._ingest = site.start("pcad", "ingest", catalog=site.folder / "followed.csv", session_timeout_seconds=120)
        until(lambda: not self._ingest.missing())

    def cost(self):
        """Of the next backlog, in microseconds of CPU an alert."""
        stars = range(self._sent, self._sent + self._alerts)
        process = psutil.Process(self._ingest.process.pid)
        process.suspend()
        self._hold_histories(stars[:: self._one_in])
        with closing(Sender(self._site.kafka)) as sender:
            self._sent += sender.send_all(map(self._message, stars))
        before = sum(process.cpu_times()[:2])
        process.resume()
        until(lambda: self._ingest.metric("pcad_ingest_packets_total") >= self._sent, pause=0.3)
        return (sum(process.cpu_times()[:2]) - before) / len(stars) * 1e6

    def check(self):
        """That it did the work."""
        followed = self._ingest.metric("pcad_ingest_packets_total", outcome="followed")
        curves = self._ingest.metric("pcad_ingest_curves_total")
        assert followed == self._sent / self._one_in, followed
        assert curves > 0.8 * followed / DEFAULTS.emit_new_points, curves

    def _sample(self, star):
        return self._samples[star % len(self._samples)]

    def _name(self, star):
        """As long as the real one, so that the packet keeps its size."""
        return f"ZTF{star:09d}" if isinstance(self._sample(star).name, str) else 2 * 10**17 + star

    def _message(self, star):
        sample = self._sample(star)
        value = sample.value.replace(_in_avro(sample.name), _in_avro(self._name(star)))
        declination = struct.pack("<d", np.random.default_rng(star).uniform(-30, 30))
        for dec in sample.decs:
            value = value.replace(struct.pack("<d", dec), declination)
        return Outgoing(self._site.curves, sample.key, value)

    def _hold_histories(self, stars):
        """Each with up to four points that no curve has had yet."""
        rng = np.random.default_rng(stars[0])
        held = {Key(band, str(self._name(n))): points for n in stars for band, points in self._sample(n).held.items()}
        self._histories.mark_emitted(
            {
                key: history._replace(added=history.added - int(rng.integers(DEFAULTS.emit_new_points)))
                for key, history in self._histories.add(held).items()
            }
        )
