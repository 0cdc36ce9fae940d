import pytest
import redis

from pcad_stream import settings
from pcad_stream.errors import UserError
from pcad_stream.store.connection import connect


def test_a_redis_that_is_too_old_is_named_at_start_up(redis_server, monkeypatch):
    config, info = settings.Redis(url=redis_server.url), {}
    monkeypatch.setattr(redis.Redis, "info", lambda *_: info)
    for info["redis_version"] in ("6.0.14", "10.0.0", "unknown"):
        assert connect(config).ping()
    info["redis_version"] = "5.0.14"
    with pytest.raises(UserError, match=r"Redis 5\.0\.14, and pcad-stream needs 6\.0"):
        connect(config)
