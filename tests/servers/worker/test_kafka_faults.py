"""Kafka goes away, or says no."""

import time
from contextlib import closing

import pytest
from kafka import KafkaAdminClient
from kafka.admin import ConfigResource

from pcad_stream.transport.kafka.clients import open_client
from stack.site import until
from tests.support.forking import new_site
from tests.support.kafka import new_cluster
from tests.support.models import install
from tests.support.stream import QUICK, Stream, both_modes, mixed, one_mode_at_a_time


def limit_size(site, topic, size):
    with closing(open_client(KafkaAdminClient, site.kafka)) as admin:
        admin.alter_configs([ConfigResource("TOPIC", topic, {"max.message.bytes": str(size)})])
    time.sleep(0.3)


@one_mode_at_a_time
def test_kafka_is_killed_and_restarted(java, tmp_path, messages, model, exactly_once):
    with new_cluster(tmp_path) as cluster, closing(new_site(cluster.bootstrap, tmp_path)) as site:
        site.settings |= {**QUICK, "exactly_once": exactly_once}
        install(site, model)
        with Stream(site, messages) as stream:
            worker = site.worker()
            stream.in_flight(worker)
            cluster.brokers[0].kill()
            until(lambda: worker.missing() == {"kafka"})
            assert worker.get("/healthz")[0] == 200
            cluster.brokers[0].start()
            stream.progress()
            stream.audit(exactly_once)
            until(lambda: not worker.missing())


@both_modes
@pytest.mark.long
def test_a_leader_is_killed_among_three_brokers(java, tmp_path, messages, model, exactly_once):
    with new_cluster(tmp_path, size=3) as cluster, closing(new_site(cluster.bootstrap, tmp_path)) as site:
        site.settings |= {**QUICK, "exactly_once": exactly_once}
        install(site, model)
        with closing(open_client(KafkaAdminClient, site.kafka)) as admin:
            leader = admin.describe_topics([site.alerts])[0]["partitions"][0]["leader_id"]
        with Stream(site, messages) as stream:
            stream.in_flight(site.worker(batch_size=20))
            cluster.brokers[leader].kill()
            stream.progress()
            stream.audit(exactly_once)


@both_modes
@pytest.mark.long
def test_the_alert_topic_refuses_writes(trained_site, messages, exactly_once):
    site = trained_site
    site.settings |= {**QUICK, "exactly_once": exactly_once}
    with Stream(site, messages) as stream:
        worker = site.worker()
        stream.in_flight(worker)
        limit_size(site, site.alerts, 100)
        until(lambda: site.alerts in worker.get("/readyz")[1])
        memory = worker.metric("process_resident_memory_bytes")
        site.send(mixed(messages, 10**6, 6000))
        time.sleep(8)
        assert (worker.missing(), worker.get("/healthz")[0]) == ({"kafka"}, 200)
        assert sum(stream.waiting().values()) > 5000
        assert worker.metric("process_resident_memory_bytes") < memory + 80e6
        limit_size(site, site.alerts, 10**6)
        site.worker(batch_size=500)
        stream.in_flight(worker)
        assert stream.audit(exactly_once) < 100


@both_modes
def test_a_dead_letter_always_fits_and_can_be_sent_again_whole(trained_site, messages, exactly_once):
    site, junk = trained_site, b"x" * 50_000
    limit_size(site, site.dead, 2000)
    site.send([junk, b"small", messages[0]])
    worker = site.worker(exactly_once=exactly_once)
    until(lambda: worker.metric("pcad_curves_total") == 3)
    assert {(letter["size"], letter["truncated"]) for letter in site.read(site.dead)} == {(50_000, True), (5, False)}
    assert len(site.run("pcad", "dead-letters", "list").stdout.splitlines()) == 3
    assert site.run("pcad", "dead-letters", "list", "--cause", "invalid").stdout == ""
    assert "Re-sent 2" in site.run("pcad", "dead-letters", "resend").stderr
    until(lambda: worker.metric("pcad_curves_total") == 5)
    letters = {(d["source"]["partition"], d["source"]["offset"]): d["size"] for d in site.read(site.dead)}
    assert sorted(letters.values()) == [5, 5, 50_000, 50_000]
