"""Real Kafka and Redis. Only the tests under this folder can ask for them."""

import shutil
from contextlib import closing

import pytest

from pcad_stream import settings
from pcad_stream.store.connection import connect
from stack.kafka import missing_tools
from stack.redis import RedisServer
from stack.site import Site
from tests.support.chat import Chat
from tests.support.kafka import new_cluster
from tests.support.models import install
from tests.support.needs import need


@pytest.fixture(scope="session")
def java():
    need(not missing_tools(), missing_tools())


@pytest.fixture(scope="session")
def kafka(java, tmp_path_factory):
    with new_cluster(tmp_path_factory.mktemp("kafka")) as cluster:
        yield cluster
    shutil.rmtree(cluster.brokers[0].folder)


@pytest.fixture
def site(kafka, tmp_path):
    with closing(Site(kafka.bootstrap, tmp_path)) as site:
        yield site


@pytest.fixture
def trained_site(site, model):
    install(site, model)
    return site


@pytest.fixture
def redis_server(tmp_path, monkeypatch):
    server = RedisServer(tmp_path / "redis")
    server.start()
    monkeypatch.setenv("PCAD_REDIS_URL", server.url)
    yield server
    server.kill()


@pytest.fixture
def client(redis_server):
    return connect(settings.Redis(url=redis_server.url))


@pytest.fixture
def chat():
    with closing(Chat()) as chat:
        yield chat
