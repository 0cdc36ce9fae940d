"""Each broker's feed on real Kafka. Its own client must decode what we send, and ingest must give back the star."""

import json
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from kafka import KafkaAdminClient
from kafka.admin import (
    ACL,
    ACLOperation,
    ACLPermissionType,
    ACLResourcePatternType,
    ResourcePattern,
    ResourceType,
    UserScramCredentialUpsertion,
)

from pcad_stream import settings
from pcad_stream.errors import UserError
from pcad_stream.ingest.decoder import Decoder
from pcad_stream.ingest.subscription import default_group, topic_pattern
from pcad_stream.readers.catalogs.catalog import Catalog
from pcad_stream.store.connection import connect
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.kafka.clients import open_client
from pcad_stream.transport.kafka.sender import Sender
from pcad_stream.transport.kafka.topics import create_topics
from stack.server import HOST
from stack.site import until
from tests.support import alerts
from tests.support.kafka import new_cluster

USER, PASSWORD = "babamul-me", "s3cret"
TOPICS = {
    ("fink", "ztf"): "fink_mine_ztf",
    ("fink", "rubin"): "fink_mine_lsst",
    ("lasair", "rubin"): "lasair_2Mine",
    ("babamul", "ztf"): "babamul.ztf.no-lsst-match.stellar",
    ("babamul", "rubin"): "babamul.lsst.no-ztf-match.stellar",
}


@pytest.fixture(scope="module")
def broker(java, tmp_path_factory):
    """With a login, a user may only read, and only in groups that begin with its name."""
    scram = "org.apache.kafka.common.security.scram.ScramLoginModule required;"
    properties = {
        "listener.name.login.scram-sha-512.sasl.jaas.config": scram,
        "sasl.enabled.mechanisms": "SCRAM-SHA-512",
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
    }
    folder = tmp_path_factory.mktemp("broker")
    with new_cluster(folder, listeners={"LOGIN": "SASL_PLAINTEXT"}, properties=properties) as cluster:
        cluster.open = settings.Kafka(bootstrap_servers=cluster.bootstrap, timeout_seconds=30)
        cluster.login = f"{HOST}:{cluster.ports[0]['LOGIN']}"
        readable = [
            ResourcePattern(ResourceType.TOPIC, "*"),
            ResourcePattern(ResourceType.GROUP, f"{USER}-", ACLResourcePatternType.PREFIXED),
        ]
        with closing(open_client(KafkaAdminClient, cluster.open)) as admin:
            admin.alter_user_scram_credentials([UserScramCredentialUpsertion(USER, "SCRAM-SHA-512", PASSWORD)])
            allowed = ACLOperation.READ, ACLPermissionType.ALLOW
            admin.create_acls([ACL(f"User:{USER}", "*", *allowed, pattern) for pattern in readable])
        create_topics(cluster.open, list(TOPICS.values()), 1, 1)
        yield cluster


def read_by_fink(broker, topic, survey):
    from fink_client.consumer import AlertConsumer

    config = {"bootstrap.servers": broker.login, "username": USER, "password": PASSWORD, "group.id": f"{USER}-{topic}"}
    with AlertConsumer([topic], config, {"rubin": "lsst"}.get(survey, survey)) as consumer:
        _, alert, _ = consumer.poll(60)
    return alert["candidate"]["ra"] if survey == "ztf" else alert["diaSource"]["ra"]


def read_by_lasair(broker, topic, survey):
    from lasair import lasair_consumer

    with closing(lasair_consumer(broker.bootstrap, "theirs", topic)) as consumer:
        return json.loads(consumer.poll(60).value())["alert"]["diaObject"]["ra"]


def read_by_babamul(broker, topic, survey):
    from babamul import AlertConsumer

    with AlertConsumer(topic, USER, PASSWORD, broker.login, group_id=topic, offset="earliest", timeout=60) as consumer:
        alert = next(iter(consumer))
    if survey == "ztf":  # By the client's own zero point, the history's copy of the detection has its magnitude.
        assert alert.prv_candidates[-1].magpsf == pytest.approx(alert.candidate.magpsf)
    return alert.candidate.ra


@pytest.mark.parametrize(("feed", "survey"), TOPICS)
def test_a_feed_needs_only_its_address_topic_and_login(broker, site, star, tmp_path, feed, survey):
    topic, send = TOPICS[feed, survey], alerts.SENDERS[feed, survey]
    with closing(Sender(broker.open)) as sender:
        sender.send([Outgoing(topic, *send(star, rows)) for rows in (range(20), range(15, 40))])
    their_client = {"fink": read_by_fink, "lasair": read_by_lasair, "babamul": read_by_babamul}[feed]
    assert their_client(broker, topic, survey) == star.ra

    (tmp_path / "cat.csv").write_text(f"id,ra,dec,period\nV1,120,-30,{star.period}\n")
    site.settings |= {"group_id": "", "catalog": tmp_path / "cat.csv", "bands": "g", "curves_topic": site.curves}
    source = {"bootstrap_servers": broker.login, "username": USER, "password": PASSWORD}
    source = {"bootstrap_servers": broker.bootstrap} if feed == "lasair" else source
    login = {f"source_kafka_{name}": value for name, value in source.items()}
    ingest = site.start("pcad", "ingest", feed=feed, source_topics=topic, **login)
    until(lambda: ingest.metric("pcad_ingest_packets_total", outcome="followed", population=survey) == 2)
    [curve] = site.read(site.curves)
    assert (curve["id"], curve["band"], curve["meta"]["survey"]) == ("V1", "g", survey)
    np.testing.assert_allclose(curve["time"], star.time[:40], atol=2e-6, rtol=0)
    np.testing.assert_allclose([curve["mag"], curve["err"]], [star.mag[:40], star.err[:40]], atol=1e-4)
    until(lambda: not ingest.missing())


def test_a_data_transfer_of_fink_is_read_once_its_schema_is_there(broker, site, star, tmp_path):
    topic, (schema, value) = "ftransfer_ztf_2026-01-01_7", alerts.fink(alerts.ztf(star, range(40)))
    create_topics(broker.open, [topic, f"{topic}_schema"], 1, 1)
    (tmp_path / "cat.csv").write_text(f"id,ra,dec,period\nV1,120,-30,{star.period}\n")
    site.settings |= {"catalog": tmp_path / "cat.csv", "bands": "g", "curves_topic": site.curves, "feed": "fink"}
    ingest = site.start("pcad", "ingest", source_topics="ftransfer_.*", source_kafka_bootstrap_servers=broker.bootstrap)
    with closing(Sender(broker.open)) as sender:
        sender.send([Outgoing(topic, topic.encode(), value)])
        until(lambda: f"no schema for {topic}" in ingest.get("/readyz")[1])
        sender.send([Outgoing(f"{topic}_schema", schema, b"new_schema.avsc")] * 3)
    until(lambda: ingest.metric("pcad_ingest_packets_total", outcome="followed") == 1 and not ingest.missing())
    assert ([len(curve["time"]) for curve in site.read(site.curves)], site.read(site.dead)) == ([40], [])


def test_sites_without_a_login_never_share_a_group(client, site):
    lasair, other_site = settings.Ingest(feed="lasair"), connect(settings.Redis(url=site.redis.url))
    ours = default_group(client, lasair, None)
    assert ours == default_group(client, lasair, None) != default_group(other_site, lasair, None)
    assert default_group(client, settings.Ingest(), "partner") == "pcad-ingest.ztf"
    assert default_group(client, settings.Ingest(survey="rubin", schema_dir="."), "me") == "me-pcad-ingest.rubin"


def test_source_topics_may_be_a_list_with_commas():
    assert topic_pattern(settings.Ingest(source_topics=r"a, b_\d{1,8},c")) == r"a|b_\d{1,8}|c"


@pytest.mark.parametrize("survey", ["ztf", "rubin"])
def test_the_flat_rows_of_a_cross_match_are_read_and_missing_fields_are_named(star, tmp_path, survey):
    alert = alerts.ztf(star, [3]) if survey == "ztf" else alerts.rubin(star, [3])
    row = {"objectId": "ZTF1", **alert["candidate"]} if survey == "ztf" else alert["diaSource"]
    (tmp_path / "cat.csv").write_text("id,ra,dec,period\nV1,120,-30,0.5\n")

    def decoded(row):
        schema, value = alerts.fink(row | {"my_name": "V1"})
        decoder = Decoder(settings.Ingest(feed="fink", survey=survey), survey, "g", lambda topic: schema)
        message = SimpleNamespace(topic="fxmatch_1", key=b"fxmatch_1", value=value, partition=0, offset=0, timestamp=0)
        return decoder.decode_all([message], Catalog(tmp_path / "cat.csv", {}, 2))[0]

    assert decoded(row)[0].points["g"]["mag"] == pytest.approx([star.mag[3]], abs=1e-4)
    with pytest.raises(UserError, match="rows lack ra: choose those fields too"):
        decoded({name: cell for name, cell in row.items() if name != "ra"})
