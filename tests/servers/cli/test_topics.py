from contextlib import closing

from kafka import KafkaAdminClient
from kafka.admin import ConfigResource

from pcad_stream.transport.kafka.clients import open_client


def test_a_missing_topic_is_named_and_can_be_created(site):
    failed = site.run("pcad", "worker", check=False, alerts_topic=site.alerts + "2")
    assert (failed.returncode, failed.stderr.count("\n")) == (1, 1)
    assert f"no topic {site.alerts}2" in failed.stderr
    created = site.run("pcad", "topics", "create", alerts_topic=site.alerts + "2").stdout
    assert f"{site.alerts}2: created" in created
    assert f"{site.curves}: already there" in created


def test_a_new_topic_states_its_retention_and_replicas(site):
    topic = site.alerts + "2"
    site.run("pcad", "topics", "create", "--retention-days", 2.5, "--replication-factor", 1, alerts_topic=topic)
    with closing(open_client(KafkaAdminClient, site.kafka)) as admin:
        configs = admin.describe_configs([ConfigResource("TOPIC", topic)])["topic"][topic]
    assert (configs["retention.ms"]["value"], configs["min.insync.replicas"]["value"]) == ("216000000", "1")
    refused = site.run("pcad", "topics", "create", "--replication-factor", 3, check=False, alerts_topic=topic + "3")
    assert (refused.stderr.count("\n"), "ReplicationFactor" in refused.stderr) == (1, True)
