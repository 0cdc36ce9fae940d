"""Kafka deletes input, or a whole topic."""

import signal
import time
from contextlib import closing

import pytest
from kafka import KafkaAdminClient, TopicPartition
from kafka.admin import ConfigResource

from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.kafka.clients import open_client
from pcad_stream.transport.kafka.reader import read_topics
from pcad_stream.transport.kafka.sender import Sender
from pcad_stream.transport.kafka.topics import create_topics
from stack.site import until
from tests.support.forking import new_site
from tests.support.models import install
from tests.support.stream import both_modes


@pytest.fixture
def site(kafka, tmp_path):
    with closing(new_site(kafka, tmp_path, partitions=1)) as site:
        yield site


@pytest.fixture
def admin(site):
    with closing(open_client(KafkaAdminClient, site.kafka)) as admin:
        yield admin


def losses(worker):
    return [(loss["first_offset"], loss["last_offset"], loss["count"]) for loss in worker.events("messages_lost")]


def scored(site):
    return {score["id"] for score in site.read(site.scores)}


@both_modes
def test_input_that_expired_before_it_was_read_is_counted_once(trained_site, admin, messages, exactly_once):
    site = trained_site
    site.settings["exactly_once"] = exactly_once
    site.send(messages[:20])
    worker = site.worker()
    until(lambda: worker.metric("pcad_curves_total") == 20)
    worker.stop()
    site.send(messages[20:300])
    admin.delete_records({TopicPartition(site.curves, 0): 300})
    worker = site.worker()
    until(lambda: worker.metric("pcad_lost_messages_total") == 280)
    worker.stop()
    assert losses(worker) == [(20, 299, 280)]
    site.send(messages[300:310])
    worker = site.worker()
    until(lambda: worker.metric("pcad_curves_total") == 10)
    assert losses(worker) == []


def test_a_cold_start_has_lag_and_counts_what_expires_meanwhile(site, admin, messages, model):
    site.send(messages[:100])
    worker = site.worker()
    until(lambda: worker.metric("pcad_reservoir_stars") == worker.metric("pcad_consumer_lag_messages") == 100)
    admin.delete_records({TopicPartition(site.curves, 0): 60})
    install(site, model)
    until(lambda: worker.metric("pcad_curves_total") == 40 and not worker.metric("pcad_consumer_lag_messages"))
    assert losses(worker) == [(0, 59, 60)]


def test_a_restarted_cold_start_counts_what_expired_meanwhile(site, admin, messages):
    site.send(messages[:100])
    worker = site.worker()
    until(lambda: worker.metric("pcad_reservoir_stars") == 100)
    worker.stop()
    admin.delete_records({TopicPartition(site.curves, 0): 60})
    worker = site.worker()
    until(lambda: losses(worker) == [(0, 59, 60)], 30)


def test_input_that_expires_under_a_running_worker_is_counted(trained_site, admin, messages):
    site = trained_site
    site.send(messages[:10])
    worker = site.worker(session_timeout_seconds=60)
    until(lambda: worker.metric("pcad_curves_total") == 10)
    worker.process.send_signal(signal.SIGSTOP)
    time.sleep(1)  # Until its last fetch has come back empty.
    site.send(messages[10:100])
    admin.delete_records({TopicPartition(site.curves, 0): 70})
    worker.process.send_signal(signal.SIGCONT)
    until(lambda: worker.metric("pcad_curves_total") == 40)
    assert losses(worker) == [(10, 69, 60)]


@both_modes
@pytest.mark.parametrize("refill", [20, 150])
def test_a_recreated_topic_is_read_from_its_start(trained_site, admin, stars, messages, exactly_once, refill):
    site = trained_site
    site.send(messages[:50])
    worker = site.worker(session_timeout_seconds=60, exactly_once=exactly_once)
    until(lambda: worker.metric("pcad_curves_total") == 50)
    worker.process.send_signal(signal.SIGSTOP)  # So that it never sees the topic missing, or empty.
    admin.delete_topics([site.curves])
    until(lambda: create_topics(site.kafka, [site.curves], 1, None))
    site.send(messages[50 : 50 + refill])
    worker.process.send_signal(signal.SIGCONT)
    until(lambda: scored(site) == {star.id for star in stars[: 50 + refill]}, pause=0.5)
    until(lambda: not worker.missing())
    assert losses(worker) == []


def test_a_missing_topic_is_not_ready_and_what_it_held_is_lost(site, admin, messages, model):
    site.send(messages[:30])
    worker = site.worker(kafka_timeout_seconds=3)
    until(lambda: worker.metric("pcad_consumer_lag_messages") == 30)
    admin.delete_topics([site.curves])
    until(lambda: f"no topic {site.curves}" in worker.get("/readyz")[1])
    install(site, model)
    until(lambda: worker.missing() == {"kafka"})
    create_topics(site.kafka, [site.curves], 1, None)
    site.send(messages[30:40])
    until(lambda: len(scored(site)) == 10 and not worker.missing(), pause=0.5)
    assert losses(worker) == [(0, 29, 30)]


@both_modes
def test_a_producers_transactions_are_neither_lag_nor_loss(trained_site, admin, messages, exactly_once):
    site, partition = trained_site, TopicPartition(trained_site.curves, 0)
    with closing(Sender(site.kafka, transactional_id=site.group + "-feed")) as sender:
        sender.producer.init_transactions()
        sender.producer.begin_transaction()
        sender.send([Outgoing(site.curves, None, message) for message in messages[:5]])
        sender.producer.commit_transaction()
    worker = site.worker(exactly_once=exactly_once)
    until(lambda: worker.metric("pcad_curves_total") == 5)
    until(lambda: admin.list_group_offsets({site.group: [partition]})[site.group][partition].offset == 6)
    assert worker.metric("pcad_consumer_lag_messages") == 0


def test_a_compacted_topic_takes_dead_letters(trained_site, admin):
    site = trained_site
    admin.alter_configs([ConfigResource("TOPIC", site.dead, {"cleanup.policy": "compact"})])
    site.send([b"junk", b"junk"])
    worker = site.worker()
    until(lambda: worker.metric("pcad_dead_letters_total") == 2)
    assert len({message.key for message in read_topics(site.kafka, [site.dead])}) == 2
