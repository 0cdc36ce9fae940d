import io
import json
import logging
import random
import struct
from dataclasses import replace

import fastavro
import numpy as np
import pytest

from pcad_stream.daemon.loop import TryAgain
from pcad_stream.errors import Unavailable, UserError
from pcad_stream.feeds.barycentre import to_telescope
from pcad_stream.transport.memory import MemoryTransport
from tests.support import alerts
from tests.support.alerts import packet
from tests.support.fuzz import mutate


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


def test_skipped_alerts_are_counted_by_their_outcome(bridge, star):
    skipped = [packet(star, range(40), **fields) for fields in ({"ra": 121.0}, {"fid": 9}, {"distnr": 3.0})]
    assert bridge.run(*skipped, b"junk", skipped[0][:-2500], packet(star, range(40), fid=2)) == []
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


@pytest.mark.parametrize(("feed", "survey"), alerts.SENDERS)
def test_damaged_packets_never_stop_a_batch(bridge, star, feed, survey):
    rng, whole = random.Random(0), alerts.SENDERS[feed, survey](star, range(5))
    damaged = [whole._replace(value=mutate(whole.value, rng)) for _ in range(600)]
    bridge.run(*damaged, whole, feed=feed, survey=survey)
    assert 0 < bridge.count("dead_lettered") < 600
    assert bridge.log.committed["g"]["survey"] == 601


def in_nights(star, nights, each):
    """The star seen this often in each night, all through it."""
    time = 61_000.05 + np.add.outer(nights, np.linspace(0, 0.4, each)).ravel()
    return replace(star, time=time, mag=15 + np.sin(time), err=np.full(len(time), 0.1))


def test_crowded_nights_neither_bring_a_curve_early_nor_push_out_old_points(bridge, star):
    def send(seen):
        return bridge.run(alerts.lasair(alerts.rubin(seen, range(len(seen.time)))), feed="lasair")

    assert send(in_nights(star, [0, 1], 200)) == []
    [curve] = send(in_nights(star, np.arange(-90, -10), 1))
    assert len(curve.time) == 480
    tonight = in_nights(star, [2], 200)
    one_by_one = [alerts.lasair(alerts.rubin(tonight, [row])) for row in range(200)]
    assert len(bridge.run(*one_by_one, feed="lasair", batch_size=1)) == 1
    assert send(in_nights(star, [0, 1, 2], 200)) == []
    [curve] = send(in_nights(star, [3], 200))
    assert (len(curve.time), (curve.time < 61_000).sum()) == (500, 80)


def test_a_first_curve_waits_for_its_phases_but_not_for_ever(bridge, star):
    cycles = np.add.outer(np.round(2 * np.arange(30) / star.period), [0, 0.01, 0.02]).ravel()
    seen = in_nights(star, np.arange(90), 1)
    seen.time = 60_000 + star.period * cycles
    assert bridge.run(packet(seen, range(45))) == []
    assert len(bridge.run(packet(seen, range(90)))) == 1


def test_a_withdrawn_point_leaves_at_once_and_for_good(bridge, star):
    def send(rows, **fields):
        return bridge.run(alerts.fink(alerts.rubin(star, rows, **fields)), feed="fink", survey="rubin")

    send(range(40))
    [curve] = send([7], timeWithdrawnMjdTai=61_000.5)
    assert len(curve.time) == 39
    assert send([7], timeWithdrawnMjdTai=61_000.5) == []
    [curve] = send(range(45))
    np.testing.assert_allclose(curve.time, np.delete(star.time[:45], 7), atol=2e-6, rtol=0)


def test_a_history_of_format_1_comes_out_in_barycentric_time(bridge, star, client):
    stored = to_telescope(star.time[:40], star.ra, star.dec, is_tai=False)
    assert np.abs(stored - star.time[:40]).max() > 200 / 86400
    points = b"".join(struct.pack("<dff", time, 15, 0.1) for time in stored)
    client.set("pcad:v1:{ztf}:history:g:V1", struct.pack("<BII", 1, 40, 40) + points)
    [curve] = bridge.run(packet(star, range(35, 45)))
    np.testing.assert_allclose(curve.time, star.time[:45], atol=2e-6, rtol=0)


def test_a_feed_without_photometry_is_logged_and_sets_a_gauge(bridge, star, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("pcad"), "propagate", True)
    barren = [packet(star, [row], distnr=9.0) for row in range(9)] + [packet(star, [0], magpsf=-999.0)] * 3
    bridge.run(*barren, packet(star, [0]), *[packet(star, [0], ra=1.0)] * 50)
    assert bridge.metric("pcad_surge", kind="no_photometry") == 1
    [event] = [record.fields for record in caplog.records if record.message == "no_photometry"]
    assert event == {"count": 12, "of": 13, "commonest_cause": "no reference source"}
    bridge.run(*barren, *[packet(star, [0])] * 13)
    assert bridge.metric("pcad_surge", kind="no_photometry") == 0


@pytest.mark.parametrize(("wrong", "setting"), [({"feed": "survey"}, "FEED"), ({"survey": "rubin"}, "SURVEY")])
def test_a_wrong_setting_stops_the_bridge_and_loses_nothing(bridge, star, wrong, setting):
    with pytest.raises(UserError, match=f"PCAD_{setting} is"):
        bridge.run(alerts.fink(alerts.ztf(star, range(40))), **{"feed": "fink"} | wrong)
    assert len(bridge.run(feed="fink")) == 1
    assert bridge.count("dead_lettered") == 0


def test_a_stray_message_is_a_dead_letter_but_a_run_of_them_stops_the_bridge(bridge, star):
    stray = alerts.lasair(alerts.rubin(star, [0]))
    bridge.run(stray, packet(star, [0]))
    assert "PCAD_FEED" in json.loads(bridge.log.topics["dead"][0].value)["detail"]
    with pytest.raises(UserError, match="PCAD_FEED"):
        bridge.run(packet(star, [0]), *[stray] * 20)


@pytest.mark.parametrize("block_bytes", [1, 10**6])
def test_every_alert_of_a_container_is_read(bridge, star, block_bytes):
    records, data = [alerts.ztf(star, range(20)), alerts.ztf(star, range(20, 40))], io.BytesIO()
    fastavro.writer(data, alerts.schema_of(records), records, sync_interval=block_bytes)
    [curve] = bridge.run(data.getvalue())
    assert (len(curve.time), bridge.count("followed")) == (40, 2)
