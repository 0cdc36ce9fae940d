"""A real broker with the limits of managed ones: it refuses some settings, and hangs up on a request of over 1 MB."""

import subprocess
from contextlib import closing
from pathlib import Path

import pytest
from kafka import KafkaAdminClient
from kafka.admin import ConfigResource

from pcad_stream.errors import Unavailable
from pcad_stream.transport.kafka.clients import open_client
from pcad_stream.transport.kafka.reader import read_topics
from stack.kafka import _JARS, KafkaCluster, _fetch_jars
from stack.server import HOST
from stack.site import until
from tests.servers.test_security import token
from tests.support.forking import new_site
from tests.support.models import install
from tests.support.stream import both_modes

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def broker(java, tmp_path_factory):
    folder = tmp_path_factory.mktemp("managed")
    _fetch_jars()
    compiler = ["java", "-m", "jdk.compiler/com.sun.tools.javac.Main", "-proc:none", "-d", folder]
    jars = ":".join(map(str, _JARS.iterdir()))
    subprocess.run([*compiler, "-cp", jars, Path(__file__).with_name("Managed.java")], check=True)
    login = "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule"
    properties = {
        "create.topic.policy.class.name": "Managed$Policy",
        "socket.request.max.bytes": 1_046_528,
        "sasl.enabled.mechanisms": "OAUTHBEARER",
        "listener.name.login.oauthbearer.sasl.jaas.config": f'{login} required unsecuredLoginStringClaim_sub="broker";',
        "listener.name.login.oauthbearer.sasl.server.callback.handler.class": "Managed$Login",
    }
    options = ["-XX:TieredStopAtLevel=1", "-cp", f"{folder}:{jars}"]
    with KafkaCluster(folder, 1, None, {"LOGIN": "SASL_PLAINTEXT"}, properties, options) as cluster:
        yield cluster


@pytest.fixture
def site(broker, tmp_path):
    with closing(new_site(broker.bootstrap, tmp_path)) as site:
        yield site


def test_topics_get_what_the_broker_allows_and_keep_their_retention(site):
    done = site.run("pcad", "topics", "create", alerts_topic="large", scores_topic="small")
    assert "is 8 MiB, in large" in done.stderr
    assert "the broker's default, often 1 MB, in small" in done.stderr
    assert "refused min.insync.replicas" in done.stderr
    with closing(open_client(KafkaAdminClient, site.kafka)) as admin:
        topics = admin.describe_configs([ConfigResource("TOPIC", name) for name in ("large", "small")])["topic"]
    assert topics["large"]["max.message.bytes"]["value"] == str(8 * 2**20)
    assert {topic["retention.ms"]["value"] for topic in topics.values()} == {str(14 * 86_400_000)}
    refused = site.run("pcad", "topics", "create", "--retention-days", 31, check=False, alerts_topic="long")
    assert (refused.returncode, refused.stderr.count("\n")) == (1, 1)
    assert "Kept too long" in refused.stderr
    assert "--retention-days 31" in refused.stderr


def test_a_large_batch_goes_in_small_requests_and_one_message_that_cannot_is_named(site):
    sent = [bytes([n % 256]) * (900_000 if n % 100 == 0 else 20_000) for n in range(600)]
    site.send(sent)
    assert sorted(message.value for message in read_topics(site.kafka, [site.curves])) == sorted(sent)
    site.kafka = site.kafka.model_copy(update={"timeout_seconds": 2})
    with pytest.raises(Unavailable, match=r"the 1,500,000 bytes of '1' for .* may be too large"):
        site.send([b"small", b"x" * 1_500_000])


@both_modes
def test_a_dead_letter_that_outgrows_a_request_does_not_stop_the_worker(site, model, messages, exactly_once):
    install(site, model)
    site.send([b"x" * 900_000, messages[0]])
    worker = site.worker(exactly_once=exactly_once, kafka_timeout_seconds=3)
    until(lambda: worker.metric("pcad_curves_total") >= 2 and not worker.missing())
    assert [(letter["size"], letter["truncated"]) for letter in site.read(site.dead)] == [(900_000, True)]


def test_oauth_extensions_reach_the_broker(site, broker, tmp_path):
    (tmp_path / "token").write_text(token(600))
    site.settings |= {
        "kafka_bootstrap_servers": f"{HOST}:{broker.ports[0]['LOGIN']}",
        "kafka_security_protocol": "SASL_PLAINTEXT",
        "kafka_sasl_mechanism": "OAUTHBEARER",
        "kafka_oauth_token_file": tmp_path / "token",
        "kafka_timeout_seconds": 3,
    }
    assert "the login" in site.run("pcad", "topics", "create", check=False).stderr
    extensions = "logicalCluster=lkc-1, identityPoolId=pool-2"
    assert "already there" in site.run("pcad", "topics", "create", kafka_oauth_extensions=extensions).stdout
