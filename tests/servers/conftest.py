"""Real Kafka and Redis. Only the tests under this folder can ask for them."""

import subprocess
from contextlib import closing

import pytest

from pcad_stream import settings
from pcad_stream.store.connection import connect
from stack.kafka import missing_tools
from stack.redis import RedisServer
from tests.support.chat import Chat
from tests.support.forking import new_site
from tests.support.kafka import shared_broker
from tests.support.models import install
from tests.support.needs import need


@pytest.fixture(scope="session")
def java():
    need(not missing_tools(), missing_tools())


@pytest.fixture(scope="session")
def kafka(java, request):
    """The address of a broker that all tests share. A test that harms one starts its own."""
    if shared := getattr(request.config, "workerinput", {}).get("kafka"):
        yield shared
        return
    with shared_broker() as bootstrap:
        yield bootstrap


@pytest.fixture
def site(kafka, tmp_path):
    with closing(new_site(kafka, tmp_path)) as site:
        yield site


@pytest.fixture
def from_scratch(site):
    """The site's programs start as they do for users, and not from a process that has loaded everything."""
    site.launch = subprocess.Popen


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
