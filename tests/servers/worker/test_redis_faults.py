"""Redis goes away, fills up, comes back empty, or holds a bad model."""

import signal

import pytest
import redis

from pcad_stream.store.registry import Registry
from stack.site import until
from tests.support.stream import QUICK, Stream

KEYS = "pcad:v1:{default}:"


def test_redis_dies_and_restarts_empty(site, messages, model, model_path):
    site.settings |= QUICK
    site.run("pcad", "model", "import", model_path, "--hold")
    Registry(redis.from_url(site.redis.url), "default").record_sensitivity(model.version, {"fade": 0.5})
    with Stream(site, messages) as stream:
        worker, trainer = site.worker(), site.start("pcad-trainer")
        stream.in_flight(worker)
        until(lambda: not trainer.missing())
        site.redis.kill()
        until(lambda: worker.missing() == trainer.missing() == {"redis"})
        stream.in_flight(worker)
        assert worker.get("/healthz")[0] == trainer.get("/healthz")[0] == 200
        site.redis.start()
        registry = Registry(redis.from_url(site.redis.url), "default")
        until(lambda: not worker.missing() and not trainer.missing() and trainer.metric("pcad_reservoir_stars") > 50)
        until(lambda: registry.state().current)
        assert (registry.load().version, registry.state().held) == (model.version, True)
        assert registry.state().recall_of(model.version) == {"fade": 0.5}
        assert stream.audit() == 0


@pytest.mark.parametrize("fault", ["full", "hung"])
def test_redis_is_full_or_hangs(trained_site, messages, fault):
    site, client = trained_site, redis.from_url(trained_site.redis.url)
    site.settings |= QUICK
    with Stream(site, messages) as stream:
        worker = site.worker()
        stream.in_flight(worker)
        client.config_set("maxmemory", 1) if fault == "full" else site.redis.process.send_signal(signal.SIGSTOP)
        until(lambda: worker.missing() == {"redis"})
        stream.in_flight(worker)
        stars = worker.metric("pcad_reservoir_stars")
        client.config_set("maxmemory", 0) if fault == "full" else site.redis.process.send_signal(signal.SIGCONT)
        until(lambda: not worker.missing() and worker.metric("pcad_reservoir_stars") > stars)
        stream.audit()


def test_redis_restarts_empty_during_the_cold_start(site, messages):
    site.settings |= {**QUICK, "batch_size": 100}
    with Stream(site, messages, head_start=1200) as stream:
        worker = site.worker()
        until(lambda: worker.metric("pcad_stage_duration_seconds_count", stage="sample") >= 12)
        site.redis.kill()
        site.redis.start()
        assert stream.committed() == 0 < stream.sent
        site.start("pcad-trainer", max_k=5, min_stars=1000)
        assert stream.audit() == 0


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data.replace(b'"min_points":15', b'"min_points":16'), "corrupt"),
        (lambda data: data.replace(b'"format_version":4', b'"format_version":99'), "newer_version"),
    ],
    ids=["corrupt", "newer"],
)
def test_a_bad_model_leaves_the_last_good_one(trained_site, messages, model, model_path, damage, cause):
    site, client = trained_site, redis.from_url(trained_site.redis.url)
    site.settings |= QUICK
    with Stream(site, messages) as stream:
        running = site.worker()
        stream.in_flight(running)
        client.hset(KEYS + "models", "bad", damage(model_path.read_bytes()))
        client.hset(KEYS + "state", "current", "bad")
        for worker in (running, site.worker()):
            until(lambda worker=worker: worker.metric("pcad_model_refused", cause=cause))
            stream.in_flight(worker)
            assert len(worker.events("model_refused")) == 1
        stream.audit()
    assert {score["model_version"] for score in site.read(site.scores)} == {model.version}
    site.run("pcad", "model", "rollback")
    until(lambda: not running.metric("pcad_model_refused"))


def test_redis_evicts_the_reservoirs_stars(trained_site, messages, model):
    site, client = trained_site, redis.from_url(trained_site.redis.url)
    client.config_set("maxmemory-policy", "volatile-lru")
    site.send(messages)
    worker = site.worker()
    until(lambda: worker.metric("pcad_reservoir_stars") == 1500)
    assert (worker.metric("pcad_redis_may_evict"), len(worker.events("redis_may_evict"))) == (1, 1)
    client.config_set("maxmemory", client.info("memory")["used_memory"] - 1_000_000)
    until(lambda: not client.keys("*:stars"))
    client.config_set("maxmemory", 0)
    site.send(messages[:90])
    until(lambda: worker.metric("pcad_reservoir_stars") == 90)
    assert "too few stars to train on: 90 usable" in site.run("pcad-trainer", "--once", check=False).stderr
    assert Registry(client, "default").state().current == model.version
