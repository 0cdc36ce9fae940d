"""Redis's primary changes."""

import time
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest

from pcad_stream import settings
from pcad_stream.errors import Unavailable, UserError
from pcad_stream.formats.curve_message import encode
from pcad_stream.formats.epochs import POINT
from pcad_stream.formats.mark import Mark
from pcad_stream.store.connection import connect
from pcad_stream.store.history import Histories, Key
from pcad_stream.store.marks import MarkStore
from stack.redis import RedisServer
from stack.server import HOST
from stack.site import until
from tests.support import redis_fleets
from tests.support.redis_fleets import talk_to


@pytest.fixture
def outlives(site, messages, odd):
    """Checks that a worker and a trainer sample, train and keep cooldowns before and after a failover."""

    def check(url, fail_over, is_outage=True):
        site.settings |= {"redis_url": url, "alert_rate": 0.02, "k": 4}
        worker, trainer = site.worker(), site.start("pcad-trainer")
        site.send(messages[:250])
        until(lambda: worker.metric("pcad_curves_total") == 250 and not worker.missing())
        fail_over()
        until(lambda: not is_outage or "redis" in {event["dependency"] for event in worker.events("dependency_down")})
        until(lambda: not worker.missing() and not trainer.missing())
        site.send(messages[250:600])
        until(lambda: worker.metric("pcad_reservoir_stars") == 600 and len(worker.events("model_loaded")) >= 2)
        for sent in (601, 602):
            site.send([encode(replace(odd, id="twice", mag=5 * odd.mag))])
            until(lambda sent=sent: worker.metric("pcad_curves_total") == sent)
        assert [alert["id"] for alert in site.read(site.alerts)].count("twice") == 1

    return check


def test_the_address_moves_to_a_new_primary(outlives, tmp_path):
    with ExitStack() as stack:
        old, new = redis_fleets.primary_and_replica(stack, tmp_path)
        address = stack.enter_context(redis_fleets.moving_address(old.port))

        def fail_over():
            talk_to(new).replicaof("NO", "ONE")
            address.target = new.port
            talk_to(old).replicaof(HOST, new.port)

        outlives(address.url, fail_over, is_outage=False)


def test_a_read_only_redis_is_not_ready_even_in_a_lull(trained_site, tmp_path):
    site = trained_site
    daemons = [site.worker(), site.start("pcad-trainer")]
    until(lambda: not any(daemon.missing() for daemon in daemons))
    with ExitStack() as stack:
        other = redis_fleets.started(stack, RedisServer(tmp_path / "other"))
        talk_to(site.redis).replicaof(HOST, other.port)
        until(lambda: all("redis" in daemon.missing() for daemon in daemons))
        time.sleep(9)
        assert "redis" not in {event["dependency"] for daemon in daemons for event in daemon.events("dependency_up")}
        assert all("read only" in daemon.get("/readyz")[1] for daemon in daemons)
        talk_to(site.redis).replicaof("NO", "ONE")
        until(lambda: not any(daemon.missing() for daemon in daemons))


def test_sentinels_elect_a_new_primary(outlives, site, tmp_path):
    with redis_fleets.sentinels(tmp_path, "watchword") as (url, primary, replica):
        with pytest.raises(UserError, match="PCAD_REDIS_SENTINEL_PASSWORD"):
            connect(settings.Redis(url=url))
        with pytest.raises(Unavailable, match="no Sentinel names a primary called 'skyward'"):
            connect(settings.Redis(url=url + "ward", sentinel_password="watchword"))
        site.settings["redis_sentinel_password"] = "watchword"
        outlives(url, primary.kill)
        assert talk_to(replica).info()["role"] == "master"


@pytest.mark.long
def test_a_cluster_of_three_shards_loses_the_primary_of_ours(outlives, site, tmp_path):
    with redis_fleets.cluster(tmp_path) as (url, primaries):

        def fail_over():
            [ours] = [node for node in primaries if talk_to(node).dbsize()]
            ours.kill()

        outlives(url, fail_over)
        assert "held" in site.run("pcad", "model", "rollback").stderr
        histories = Histories(connect(settings.Redis(url=url)), "ztf", settings.Ingest())
        marks = MarkStore(connect(settings.Redis(url=url)), "default")
        marks.put([Mark(id="a", mark="known"), Mark(id="b", mark="known")])
        marks.update((None, "a"), lambda mark: None)
        assert [mark.id for mark in marks.current()] == ["b"]
        points = {Key("g", star): np.array([(60000.0, 15, 0.1, 0)], POINT) for star in "abc"}
        histories.mark_emitted(histories.add(points))
        assert [history.emitted for history in histories.add(points).values()] == [1, 1, 1]
