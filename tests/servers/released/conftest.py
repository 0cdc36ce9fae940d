import pytest
import redis

from tests.released import redis_contents
from tests.released.conftest import release, run

__all__ = ["release", "run"]


@pytest.fixture
def restored(release, client, monkeypatch):
    """The release's Redis, for commands run in this process."""
    redis_contents.restore(client, release.read("redis.json.gz"))
    monkeypatch.setenv("PCAD_POPULATION", release.read("deployment.json")["population"])
    return client


@pytest.fixture
def restored_site(release, site, monkeypatch):
    """The release's Redis and settings, for daemons and for commands run in this process."""
    with redis.Redis.from_url(site.redis.url) as client:
        redis_contents.restore(client, release.read("redis.json.gz"))
    site.settings |= release.read("deployment.json")
    for name, value in site.settings.items():
        monkeypatch.setenv(f"PCAD_{name.upper()}", str(value))
    return site
