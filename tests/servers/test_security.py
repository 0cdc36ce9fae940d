"""TLS and logins, against a real broker and a real Redis."""

import base64
import json
import ssl
import threading
import time
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest
import trustme
from kafka import KafkaAdminClient
from kafka.admin import UserScramCredentialUpsertion

from pcad_stream import settings
from pcad_stream.transport.kafka.clients import open_client
from stack.redis import RedisServer
from stack.server import HOST, free_port
from stack.site import until
from tests.support.forking import new_site
from tests.support.kafka import new_cluster

SECRET, WRONG = "s3cret/p@ss", "wr0ng-guess"
_LOGIN = "org.apache.kafka.common.security"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("tls"), trustme.CA()
    paths = SimpleNamespace(**{name: folder / name for name in ("ca", "stranger", "server", "client", "password")})
    authority.cert_pem.write_to_path(paths.ca)
    trustme.CA().cert_pem.write_to_path(paths.stranger)
    for path, name in ((paths.server, HOST), (paths.client, "worker.example")):
        path.write_bytes(_pkcs8(authority.issue_cert(name)))
    paths.password.write_text(SECRET + "\n")
    return paths


def _pkcs8(leaf):
    """The only form of PEM key that Kafka reads."""
    from cryptography.hazmat.primitives import serialization as s

    key = s.load_pem_private_key(leaf.private_key_pem.bytes(), None)
    return key.private_bytes(s.Encoding.PEM, s.PrivateFormat.PKCS8, s.NoEncryption()) + leaf.cert_chain_pems[0].bytes()


@pytest.fixture(scope="module")
def broker(java, files, tmp_path_factory):
    jaas = {
        "plain": f'{_LOGIN}.plain.PlainLoginModule required user_pcad="{SECRET}";',
        "scram-sha-256": f"{_LOGIN}.scram.ScramLoginModule required;",
        "scram-sha-512": f"{_LOGIN}.scram.ScramLoginModule required;",
        "oauthbearer": f'{_LOGIN}.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";',
    }
    properties = {
        **{f"listener.name.login.{mechanism}.sasl.jaas.config": config for mechanism, config in jaas.items()},
        "sasl.enabled.mechanisms": ",".join(jaas).upper(),
        "listener.name.login.oauthbearer.connections.max.reauth.ms": 60_000,
        "listener.name.mutual.ssl.client.auth": "required",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": files.server,
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": files.ca,
    }
    listeners = {"LOGIN": "SASL_SSL", "MUTUAL": "SSL"}
    with new_cluster(tmp_path_factory.mktemp("secure"), listeners=listeners, properties=properties) as cluster:
        plain = settings.Kafka(bootstrap_servers=cluster.bootstrap, timeout_seconds=30)
        with closing(open_client(KafkaAdminClient, plain)) as admin:
            for mechanism in ("SCRAM-SHA-256", "SCRAM-SHA-512"):
                admin.alter_user_scram_credentials([UserScramCredentialUpsertion("pcad", mechanism, SECRET)])
        yield cluster


@pytest.fixture
def secure(broker, files, tmp_path):
    """A site whose Kafka wants SCRAM over TLS, and whose Redis an ACL user over TLS."""
    port = free_port()
    tls = f"--tls-port {port} --tls-auth-clients no --tls-cert-file {files.server} --tls-key-file {files.server}"
    users = f"--user default off --user pcad on >{SECRET} ~pcad:* +@all -@dangerous"
    server = RedisServer(tmp_path / "secure-redis", options=(*tls.split(), *users.split()))
    server.start()
    with closing(new_site(broker.bootstrap, tmp_path)) as site:
        site.settings |= {
            "kafka_bootstrap_servers": f"{HOST}:{broker.ports[0]['LOGIN']}",
            "kafka_security_protocol": "SASL_SSL",
            "kafka_sasl_mechanism": "SCRAM-SHA-512",
            "kafka_timeout_seconds": 3,
            "redis_url": f"rediss://{HOST}:{port}",
            **{f"{service}_username": "pcad" for service in ("kafka", "redis")},
            **{f"{service}_password_file": files.password for service in ("kafka", "redis")},
            **{f"{service}_tls_ca_file": files.ca for service in ("kafka", "redis")},
        }
        yield site
    server.kill()


def token(seconds):
    """Unsigned, which is what Kafka's built-in validator takes."""
    parts = ({"alg": "none"}, {"sub": "pcad", "iat": int(time.time()) - 1, "exp": int(time.time()) + seconds})
    return "".join(base64.urlsafe_b64encode(json.dumps(part).encode()).decode().rstrip("=") + "." for part in parts)


@pytest.fixture
def issuer(files):
    """A mock OAuth server, over TLS, whose tokens last four seconds."""
    issued = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            form = self.rfile.read(int(self.headers["Content-Length"]))
            client = base64.b64decode(self.headers["Authorization"].split()[1])
            if (form, client) != (b"grant_type=client_credentials", b"pcad:s3cret%2Fp%40ss"):
                return self.send_error(401)
            issued.append(token(4))
            self.send_response(200)
            self.end_headers()
            return self.wfile.write(json.dumps({"access_token": issued[-1], "expires_in": 3}).encode())

        def log_message(self, *_):
            pass

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(files.server)
    with HTTPServer((HOST, 0), Handler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield SimpleNamespace(url=f"https://{HOST}:{server.server_port}/token", issued=issued)
        server.shutdown()


def test_the_pipeline_runs_with_scram_and_a_redis_user_over_tls(secure, survey_path):
    worker, trainer = secure.worker(kafka_timeout_seconds=10), secure.start("pcad-trainer", max_k=4)
    secure.run("pcad", "publish", survey_path, kafka_timeout_seconds=10)
    until(lambda: worker.metric("pcad_curves_total") == 400)
    assert len(secure.read(secure.scores)) == 400
    for daemon in (worker, trainer):
        assert "s3cret" not in daemon.log.read_text() + daemon.get("/metrics")[1] + daemon.get("/readyz")[1]


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-256", "OAUTHBEARER"])
def test_each_other_sasl_mechanism_connects(secure, mechanism, tmp_path):
    (tmp_path / "token").write_text(token(600))
    options = {"kafka_sasl_mechanism": mechanism, "kafka_oauth_token_file": tmp_path / "token"}
    options["kafka_oauth_extensions"] = "logicalCluster=lkc-1" * (mechanism == "OAUTHBEARER")
    assert "already there" in secure.run("pcad", "topics", "create", **options).stdout


def test_oauth_tokens_are_refreshed(secure, issuer, model_path, messages):
    secure.run("pcad", "model", "import", model_path)
    worker = secure.worker(kafka_sasl_mechanism="OAUTHBEARER", kafka_oauth_token_url=issuer.url)
    for done in (1, 2, 3):
        secure.send(messages[:1])
        until(lambda done=done: worker.metric("pcad_curves_total") >= done)
        time.sleep(4.5 * (done < 3))
    assert len(set(issuer.issued)) > 3
    assert not any(issued in worker.log.read_text() for issued in issuer.issued)


def test_mutual_tls_connects_only_with_a_client_certificate(secure, broker, files):
    secure.settings |= {"kafka_bootstrap_servers": f"{HOST}:{broker.ports[0]['MUTUAL']}", "kafka_username": ""}
    secure.settings |= {"kafka_security_protocol": "SSL", "kafka_sasl_mechanism": ""}
    assert "already there" in secure.run("pcad", "topics", "create", kafka_tls_cert_file=files.client).stdout
    assert "the certificates" in secure.run("pcad", "topics", "create", check=False).stderr


def test_wrong_credentials_get_one_clear_line_with_no_secret(secure, files, issuer, cli, monkeypatch):
    wrong_kafka = {"kafka_password_file": "", "kafka_password": WRONG}
    oauth = {"kafka_sasl_mechanism": "OAUTHBEARER", "kafka_oauth_token_url": issuer.url}
    for command, overrides, cause in [
        ("topics create", wrong_kafka, "the login"),
        ("topics create", {**wrong_kafka, **oauth}, "no token from PCAD_KAFKA_OAUTH_TOKEN_URL: HTTP Error 401"),
        ("topics create", {"kafka_tls_ca_file": files.stranger}, "certificate verify failed"),
        ("topics create", {"kafka_tls_ca_file": files.password}, "cannot use PCAD_KAFKA_TLS_CA_FILE"),
        ("topics create", {"kafka_security_protocol": "PLAINTEXT"}, "PCAD_KAFKA_SECURITY_PROTOCOL"),
        ("topics create", {**oauth, "kafka_oauth_extensions": "lkc-1"}, "PCAD_KAFKA_OAUTH_EXTENSIONS"),
        ("topics create", {"kafka_oauth_extensions": "logicalCluster=lkc-1"}, "to be OAUTHBEARER"),
        (f"topics create --kafka-password {WRONG}", {}, "unrecognized flag"),
        ("model list", {"redis_password_file": "", "redis_password": WRONG}, "Redis refused the login"),
        ("model list", {"redis_tls_ca_file": files.stranger}, "certificate verify failed"),
        ("model list", {"redis_url": f"rediss://:{SECRET}@{HOST}:{free_port()}"}, "percent-encoded"),
    ]:
        with monkeypatch.context() as patch:
            for name, value in secure.environment(**overrides).items():
                patch.setenv(name, value)
            result = cli(*command.split())
        assert result.code != 0
        assert cause in result.err
        assert not any(text in result.err.strip() for text in ("\n", "s3cret", WRONG)), result.err
