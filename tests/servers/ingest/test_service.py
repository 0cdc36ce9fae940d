from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import pcad_stream as pcad
from benchmarks.data import catalina
from pcad_stream.formats.curve_message import decode, encode
from pcad_stream.transport.kafka.topics import create_topics
from stack.site import until
from tests.support.alerts import packet
from tests.support.forking import new_site
from tests.support.kafka import new_cluster


@pytest.mark.long
def test_catalina_stars_re_encoded_as_ztf_alerts_raise_the_expected_alerts(site, from_scratch, data, tmp_path):
    """Two nights on the survey's own cluster, with ingest killed in between."""
    rng = np.random.default_rng(0)
    stars = catalina().draw(rng, 600, "RRab") + (binaries := catalina().draw(rng, 8, "EA"))
    Path(tmp_path, "cat.csv").write_text(
        "id,ra,dec,period\n" + "".join(f"{s.id},{s.ra},{s.dec},{s.period}\n" for s in stars)
    )
    with (
        new_cluster(tmp_path / "survey") as cluster,
        closing(new_site(cluster.bootstrap, tmp_path / "survey")) as survey,
    ):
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
    assert len(alerted) - len(binaries) < 1.5 * 0.03 * 600
    site.run("pcad", "model", "export", "-o", tmp_path / "model")
    direct = pcad.score(pcad.load(tmp_path / "model"), [decode(encode(star)) for star in stars])
    assert len(alerted & {score.id for score in direct.top(len(alerted))}) >= len(alerted) - 2
