"""Histories on a real cluster of three servers."""

import threading

import numpy as np
import pytest

from pcad_stream import settings
from pcad_stream.formats.epochs import POINT
from pcad_stream.ingest.naming import Names
from pcad_stream.readers.catalogs.catalog import Catalog
from pcad_stream.store.connection import connect
from pcad_stream.store.history import GATHERED, SPREAD, Histories, Key
from pcad_stream.store.places import Place, Places
from tests.support import redis_fleets
from tests.support.redis_fleets import talk_to

CONFIG = settings.Ingest(survey="ztf")
KEYS = [Key(band, name) for name in [*map(str, range(150)), "{a}:b}", "*"] for band in "gr"]


@pytest.fixture(scope="module")
def shards(tmp_path_factory):
    with redis_fleets.cluster(tmp_path_factory.mktemp("cluster"), replicas=0) as (url, primaries):
        yield url, [talk_to(node) for node in primaries]


@pytest.fixture
def cluster(shards, monkeypatch):
    url, nodes = shards
    monkeypatch.setenv("PCAD_REDIS_URL", url)
    for node in nodes:
        node.flushall()
    return connect(settings.Redis(url=url))


def histories_on(shards):
    return sorted(len(node.keys("*history*")) for node in shards[1])


def add(cluster, night):
    point = np.array([(60000 + night, 15, 0.1, 0)], POINT)
    return Histories(cluster, "ztf", CONFIG).add(dict.fromkeys(KEYS, point))


def start_ingest(cluster):
    Names(cluster, "ztf", Catalog(None, {}, 2), CONFIG, "gr").take_up_older_releases()


def test_a_new_sites_histories_are_spread_over_the_shards_from_the_start(cluster, shards):
    start_ingest(cluster)
    histories = Histories(cluster, "ztf", CONFIG)
    histories.mark_emitted(add(cluster, 0))
    assert {history.emitted for history in histories.read(KEYS).values()} == {1}
    assert min(histories_on(shards)) > len(KEYS) / 5
    histories.forget([key.star for key in KEYS], "gr")
    assert histories_on(shards) == [0, 0, 0]


def test_an_older_site_is_spread_and_gathered_while_points_arrive_and_loses_none(cluster, shards, cli):
    add(cluster, 0)
    start_ingest(cluster)
    histories, nights = Histories(cluster, "ztf", CONFIG), [0]
    assert (histories.layout(), histories_on(shards)) == (GATHERED, [0, 0, len(KEYS)])
    for action, layout in ("spread", SPREAD), ("gather", GATHERED):
        more = range(len(nights), len(nights) + 8)
        ingest = threading.Thread(target=lambda more=more: [add(cluster, night) for night in more])
        ingest.start()
        assert cli("histories", action).code == 0
        ingest.join()
        nights += more
        assert {(len(history.points), history.added) for history in histories.read(KEYS).values()} == {
            (len(nights), len(nights))
        }
        assert set(histories.keys(layout)) == set(KEYS)
        assert (histories_on(shards)[0] > len(KEYS) / 5) == (layout == SPREAD)


def test_places_go_back_to_format_1_and_come_forward_again(cluster, cli):
    places, piled = Places(cluster, "ztf", CONFIG), [Place(f"V{n}", n / 10, -30.0) for n in range(300)]
    start_ingest(cluster)
    places.keep(piled)
    cli("histories", "gather")
    assert cluster.hget("pcad:v1:{ztf}:places:by-name", "V7") == b'["V7",0.7,-30.0]'
    cluster.delete(*cluster.scan_iter("*{ztf:*"))
    start_ingest(cluster)
    assert places.around([(0.7, -30.0001)], 2 / 3600) == [[piled[7]]]
    assert cluster.ttl("pcad:v1:{ztf}:places:by-name") > 0
