import random
from dataclasses import replace

import numpy as np
import pytest

from pcad_stream.daemon.loop import TryAgain
from pcad_stream.errors import Unavailable
from pcad_stream.transport.memory import MemoryTransport
from tests.support.fuzz import mutate
from tests.support.ztf_alerts import packet


def test_a_curve_is_emitted_when_there_are_enough_points_and_again_when_enough_are_new(bridge, star):
    assert bridge.run(packet(star, range(10, 39))) == []
    [curve] = bridge.run(packet(star, range(30, 40), codec="deflate"))
    assert (curve.id, curve.period, curve.band, curve.meta["object_id"]) == ("V1", star.period, "g", f"ZTF-{star.id}")
    for name in ("time", "mag", "err"):
        np.testing.assert_allclose(getattr(curve, name), getattr(star, name)[10:40], atol=1e-4, rtol=0)
    nudged = replace(star, mag=star.mag + 0.003, time=star.time + 1e-5)
    assert bridge.run(packet(star, range(30, 40)), packet(nudged, range(10, 40)), packet(star, range(40, 44))) == []
    [curve] = bridge.run(packet(star, [3]))
    np.testing.assert_allclose(curve.mag, star.mag[[3, *range(10, 44)]], atol=1e-4)


def test_what_is_skipped_is_counted(bridge, star):
    alerts = [packet(star, range(40), **fields) for fields in ({"ra": 121.0}, {"fid": 9}, {"distnr": 3.0})]
    assert bridge.run(*alerts, b"junk", alerts[0][:-900], packet(star, range(40), fid=2)) == []
    outcomes = ("unmatched", "other_band", "no_photometry", "followed")
    assert sum(map(bridge.count, (*outcomes, "dead_lettered"))) == 6
    assert all(map(bridge.count, outcomes))
    assert bridge.count("dead_lettered") == len(bridge.log.topics["dead"]) >= 1
    assert len(bridge.log.topics["pcad.curves.r"]) == 1


def test_the_history_is_bounded_and_compact(bridge, star, client):
    [curve] = bridge.run(packet(star, range(80)), history_points=50)
    np.testing.assert_allclose(curve.time, star.time[30:80], atol=1e-6, rtol=0)
    assert bridge.run(packet(star, range(30)), history_points=50) == []
    [key] = client.keys("*history*")
    assert (client.strlen(key), client.ttl(key) > 0) == (9 + 16 * 50, True)


def test_nothing_is_lost_when_delivery_or_redis_fails(bridge, star, redis_server):
    class Refusing(MemoryTransport):
        def deliver(self, outputs):
            raise Unavailable("refused")

    with pytest.raises(Unavailable):
        bridge.run(packet(star, range(40)), transport=Refusing)
    assert len(bridge.run()) == 1
    redis_server.kill()
    with pytest.raises(TryAgain):
        bridge.run(packet(star, range(50)))
    redis_server.start()
    assert len(bridge.run()) == 1


def test_damaged_packets_never_stop_a_batch(bridge, star):
    rng, whole = random.Random(0), packet(star, range(5))
    bridge.run(*(mutate(whole, rng) for _ in range(1500)))
    assert 0 < bridge.count("dead_lettered") < 1500
    assert bridge.log.committed["g"]["survey"] == 1500
