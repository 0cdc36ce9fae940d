import io
import json
import random
import threading
from contextlib import closing
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

import fastavro
import numpy as np
import pytest

import pcad_stream as pcad
from benchmarks.data import catalina
from pcad_stream import settings
from pcad_stream.archives.catalog import Catalog
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.loop import Loop, TryAgain
from pcad_stream.errors import Unavailable
from pcad_stream.feeds.avro import Packets
from pcad_stream.feeds.surveys import SURVEYS
from pcad_stream.feeds.ztf import total_magnitude
from pcad_stream.formats.curve_message import decode, encode
from pcad_stream.ingest.bridge import Bridge
from pcad_stream.ingest.seed import heliocentric_lead
from pcad_stream.store.history import POINT, Histories, Key
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.kafka.topics import create_topics
from pcad_stream.transport.memory import MemoryLog, MemoryTransport
from stack.kafka import KafkaCluster
from stack.server import HOST
from stack.site import Site, until
from tests.test_bad_input import mutate
from tests.test_cli import table
from tests.ztf_alerts import packet


@pytest.fixture
def star(stars):
    return replace(stars[0], ra=120.0, dec=-30.0)


@pytest.fixture
def bridge(client, star, tmp_path):
    """The real bridge and Redis, over the in-process log. Each call is a new process, and returns its new curves."""
    (tmp_path / "cat.csv").write_text(f"id,ra,dec,period\nV1,120.0001,-30,{star.period}\n170028485706776685,,,0.5\n")
    log, health = MemoryLog(), Health("ztf", 60)

    def run(*messages, transport=MemoryTransport, band="g", **options):
        log.send([Outgoing("survey", None, message) for message in messages])
        handler = Bridge(client, health, Catalog(tmp_path / "cat.csv", {}, 2), settings.Ingest(**options), "dead")
        before = len(log.topics[f"pcad.curves.{band}"])
        Loop(transport(log, ["survey"], "g"), handler, health, 5000).turn()
        return [decode(record.value) for record in log.topics[f"pcad.curves.{band}"][before:]]

    def count(outcome):
        return health.metrics.registry.get_sample_value(
            "pcad_ingest_packets_total", {"population": "ztf", "outcome": outcome}
        )

    return SimpleNamespace(run=run, count=count, log=log)


def test_real_ztf_packets_decode_to_the_right_photometry(data):
    followed = 0
    for path in sorted(data.glob("alerts/ztf/*.avro")):
        alert, opened = (
            next(fastavro.reader(io.BytesIO(path.read_bytes()))),
            Packets(None, None).open(path.read_bytes()),
        )
        seen, points = alert["candidate"], list(SURVEYS["ztf"].photometry(opened))
        assert SURVEYS["ztf"].identify(opened) == (alert["objectId"], seen["ra"], seen["dec"])
        assert "cutoutScience" not in opened.read("candidate", "prv_candidates")
        if seen["distnr"] > 5:
            assert points == []
            continue
        change = 10 ** (0.4 * (seen["magnr"] - seen["magpsf"])) * (1 if seen["isdiffpos"] == "t" else -1)
        assert points[0][:3] == (
            "gr"[seen["fid"] - 1],
            seen["jd"] - 2400000.5,
            pytest.approx(seen["magnr"] - 2.5 * np.log10(1 + change)),
        )
        followed += 1
    assert followed == 8


@pytest.mark.parametrize("fid", ["1", "2"])
def test_the_formula_gives_alerces_magnitudes_from_a_few_references(data, fid):
    rows = [
        row for row in table(data / "alerts/ztf/ZTF18aasycma_history.csv") if row["fid"] == fid and row["magpsf_corr"]
    ]
    change, sign, total = (
        np.array([float(row[name]) for row in rows]) for name in ("magpsf", "isdiffpos", "magpsf_corr")
    )
    implied = (-2.5 * np.log10(10 ** (-0.4 * total) - sign * 10 ** (-0.4 * change))).round(3)
    values, counts = np.unique(implied, return_counts=True)
    references = values[np.argsort(-counts)[:4]]
    errors = [
        min(abs(total_magnitude(d, 0, ref, 0, s > 0)[0] - m) for ref in references)
        for d, s, m in zip(change, sign, total, strict=True)
    ]
    assert np.mean(np.array(errors) < 0.002) > 0.97


def test_a_curve_is_emitted_when_there_are_enough_points_and_again_when_enough_are_new(bridge, star):
    assert bridge.run(packet(star, range(10, 39))) == []
    [curve] = bridge.run(packet(star, range(30, 40), codec="deflate"))
    assert (curve.id, curve.period, curve.band, curve.meta["object_id"]) == ("V1", star.period, "g", f"ZTF-{star.id}")
    for name in ("time", "mag", "err"):
        np.testing.assert_allclose(getattr(curve, name), getattr(star, name)[10:40], atol=1e-4, rtol=0)
    nudged = replace(star, mag=star.mag + 0.003, time=star.time + 1e-5)
    assert bridge.run(packet(star, range(30, 40)), packet(nudged, range(10, 40)), packet(star, range(40, 44))) == []
    [curve] = bridge.run(packet(star, [3]))
    np.testing.assert_allclose(curve.mag, star.mag[[3, *range(10, 44)]], atol=1e-4)


def test_what_is_skipped_is_counted(bridge, star):
    alerts = [packet(star, range(40), **fields) for fields in ({"ra": 121.0}, {"fid": 9}, {"distnr": 3.0})]
    assert bridge.run(*alerts, b"junk", alerts[0][:-900], packet(star, range(40), fid=2)) == []
    outcomes = ("unmatched", "other_band", "no_photometry", "followed")
    assert sum(map(bridge.count, (*outcomes, "dead_lettered"))) == 6
    assert all(map(bridge.count, outcomes))
    assert bridge.count("dead_lettered") == len(bridge.log.topics["dead"]) >= 1
    assert len(bridge.log.topics["pcad.curves.r"]) == 1


def test_the_history_is_bounded_and_compact(bridge, star, client):
    [curve] = bridge.run(packet(star, range(80)), history_points=50)
    np.testing.assert_allclose(curve.time, star.time[30:80], atol=1e-6, rtol=0)
    assert bridge.run(packet(star, range(30)), history_points=50) == []
    [key] = client.keys("*history*")
    assert (client.strlen(key), client.ttl(key) > 0) == (9 + 16 * 50, True)


def test_two_processes_lose_no_points(client):
    def add(start):
        for n in range(start, 200, 2):
            Histories(client, settings.Ingest()).add({Key("g", "a"): np.array([(n, 15, 0.1)], POINT)})

    threads = [threading.Thread(target=add, args=[start]) for start in (0, 1)]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    [history] = Histories(client, settings.Ingest()).add({Key("g", "a"): np.empty(0, POINT)}).values()
    assert history.points["time"].tolist() == list(range(200))


def test_nothing_is_lost_when_delivery_or_redis_fails(bridge, star, redis_server):
    class Refusing(MemoryTransport):
        def deliver(self, outputs):
            raise Unavailable("refused")

    with pytest.raises(Unavailable):
        bridge.run(packet(star, range(40)), transport=Refusing)
    assert len(bridge.run()) == 1
    redis_server.kill()
    with pytest.raises(TryAgain):
        bridge.run(packet(star, range(50)))
    redis_server.start()
    assert len(bridge.run()) == 1


def test_damaged_packets_never_stop_a_batch(bridge, star):
    rng, whole = random.Random(0), packet(star, range(5))
    bridge.run(*(mutate(whole, rng) for _ in range(1500)))
    assert 0 < bridge.count("dead_lettered") < 1500
    assert bridge.log.committed["g"]["survey"] == 1500


def test_seeding_from_an_archive_with_heliocentric_times(bridge, star, cli, tmp_path):
    hjd = star.time + heliocentric_lead(star.time, star.ra, star.dec) + 2400000.5
    rows = (f"1,120,-30,zg,{hjd[n]},{star.mag[n]},{star.err[n]}\n" for n in range(60))
    Path("irsa.csv").write_text("oid,ra,dec,filtercode,hjd,mag,magerr\n" + "".join(rows))
    assert "1 seeded" in cli("ingest", "--catalog", tmp_path / "cat.csv", "--seed-from", "irsa.csv").err
    [curve] = bridge.run(packet(star, range(55, 61)))
    np.testing.assert_allclose(curve.time, star.time[:61], atol=1e-5, rtol=0)


def test_the_heliocentric_correction_is_irsas(data):
    rows = table(data / "formats/ztf_irsa.csv")
    hjd, mjd, exposure = (np.array([float(row[name]) for row in rows]) for name in ("hjd", "mjd", "exptime"))
    ours = heliocentric_lead(mjd, float(rows[0]["ra"]), float(rows[0]["dec"]))
    assert np.abs((hjd - 2400000.5 - mjd - ours) * 86400 - exposure / 2).max() < 10


def confluent(path, number):
    reader = fastavro.reader(io.BytesIO(path.read_bytes()))
    alerts, framed = list(reader), []
    for alert in alerts:
        body = io.BytesIO()
        fastavro.schemaless_writer(body, reader.writer_schema, alert)
        framed.append(b"\0" + number.to_bytes(4) + body.getvalue())
    return alerts, framed, reader.metadata["avro.schema"]


def test_rubin_alerts_with_schemas_from_a_folder(bridge, data, tmp_path):
    messages = []
    for number, name in enumerate(("sample_v10_0", "sample_v11_0", "via_fink"), 1):
        alerts, framed, schema = confluent(data / f"alerts/rubin/{name}.avro", number)
        (tmp_path / f"{number}.avsc").write_text(schema)
        messages += framed
    [curve] = bridge.run(*messages, b"\0\0\0\0\x09unknown", band="i", survey="rubin", schema_dir=tmp_path)
    source = alerts[0]["diaSource"]
    assert (curve.id, curve.time[-1]) == (str(source["diaObjectId"]), source["midpointMjdTai"])
    assert curve.mag[-1] == pytest.approx(31.4 - 2.5 * np.log10(source["scienceFlux"]), abs=1e-5)
    assert np.diff(curve.time).min() > 0
    assert [bridge.count(outcome) for outcome in ("followed", "unmatched", "no_object", "dead_lettered")] == [
        1,
        4,
        4,
        1,
    ]


def test_a_registry_that_is_down_pauses_and_each_schema_is_fetched_once(bridge, data):
    _, framed, schema = confluent(data / "alerts/rubin/via_fink.avro", 1100)
    asked = []

    class Registry(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(503 if len(asked) == 1 else 200)
            self.end_headers()
            self.wfile.write(json.dumps({"schema": schema}).encode() * (len(asked) > 1))

    with HTTPServer((HOST, 0), Registry) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        options = {"band": "i", "survey": "rubin", "schema_registry_url": f"http://{HOST}:{server.server_port}"}
        with pytest.raises(TryAgain):
            bridge.run(*framed, **options)
        assert len(bridge.run(**options)) == 1
        server.shutdown()
    assert asked == ["/schemas/ids/1100"] * 2


def test_catalina_stars_re_encoded_as_ztf_alerts_raise_the_expected_alerts(site, data, tmp_path):
    """Two nights on the survey's own cluster, with ingest killed in between."""
    rng = np.random.default_rng(0)
    stars = catalina().draw(rng, 600, "RRab") + (binaries := catalina().draw(rng, 8, "EA"))
    Path(tmp_path, "cat.csv").write_text(
        "id,ra,dec,period\n" + "".join(f"{s.id},{s.ra},{s.dec},{s.period}\n" for s in stars)
    )
    with KafkaCluster(tmp_path / "survey") as cluster, closing(Site(cluster.bootstrap, tmp_path / "survey")) as survey:
        site.settings |= {
            "source_kafka_bootstrap_servers": cluster.bootstrap,
            "catalog": tmp_path / "cat.csv",
            "bands": "g",
        }
        site.settings |= {"curves_topic": site.curves, "session_timeout_seconds": 4, "alert_rate": 0.03}

        def night(topic, rows):
            create_topics(survey.kafka, [topic], 2, 1)
            survey.send((packet(star, rows(star)) for star in stars), topic)

        night("ztf_20260101_programid1", lambda star: range(20))
        first = site.start("pcad", "ingest", batch_size=5)
        until(lambda: first.metric("pcad_ingest_packets_total"), pause=0.01)
        first.kill()
        second = site.start("pcad", "ingest")
        until(lambda: not second.missing())
        night("ztf_20260102_programid1", lambda star: range(20, len(star.time)))
        until(lambda: len({curve["id"] for curve in site.read(site.curves)}) == len(stars), pause=1)
        until(lambda: second.metric("pcad_consumer_lag_messages") == 0)
        worker = site.worker()
        site.start("pcad-trainer", min_stars=600)
        curves = site.read(site.curves)
        until(lambda: worker.metric("pcad_curves_total") >= len(curves))
    alerted = {alert["id"] for alert in site.read(site.alerts)}
    assert {star.id for star in binaries} <= alerted
    assert len(alerted) < 30
    site.run("pcad", "model", "export", "-o", tmp_path / "model")
    direct = pcad.score(pcad.load(tmp_path / "model"), [decode(encode(star)) for star in stars])
    assert len(alerted & {score.id for score in direct.top(len(alerted))}) >= len(alerted) - 2
