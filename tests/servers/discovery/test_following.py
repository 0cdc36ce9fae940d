"""Ingest and search together, on real Redis and the in-process log."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pcad_stream import settings
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.loop import Loop
from pcad_stream.discovery.searcher import Searcher, SearcherSettings
from pcad_stream.errors import Unavailable, UserError
from pcad_stream.formats import curve_message
from pcad_stream.formats.mark import Mark
from pcad_stream.ingest.bridge import Bridge
from pcad_stream.ingest.catalog_keeper import CatalogKeeper
from pcad_stream.store.discoveries import Discoveries
from pcad_stream.store.marks import MarkStore
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.memory import MemoryLog, MemoryTransport
from tests.support.alerts import SENDERS, container, fink, lasair, rubin, ztf
from tests.support.lyrae import PERIOD, observe

SEARCHES, CURVES = "pcad.searches", "pcad.curves.g"
LYRA = replace(observe(), ra=120.0, dec=-30.0)


class Failing(MemoryTransport):
    def deliver(self, outputs):
        raise Unavailable("Kafka is gone")


class Stream:
    """Each call of `ingest` or `search` is a new process."""

    def __init__(self, client):
        self.client, self.log, self.health = client, MemoryLog(), Health("ztf", 60)
        self.options, self.catalog = {"discover": True}, None

    def ingest(self, *messages, transport=MemoryTransport):
        self.log.send([Outgoing("survey", *message) for message in messages])
        keeper, config = CatalogKeeper(self.catalog, 2), settings.Ingest(**self.options)
        self._drain(
            transport(self.log, ["survey"], "i"), Bridge(self.client, self.health, keeper, config, "dead", {}.get)
        )

    def search(self, transport=MemoryTransport, group="s"):
        config = SearcherSettings(settings.Ingest(**self.options), {None: "default"}, "dead", (0.2, 100))
        self._drain(transport(self.log, [SEARCHES], group), Searcher(self.client, self.health, config))

    def nights(self, star, start, stop, step=5):
        for first in range(start, stop, step):
            self.ingest(container(ztf(star, range(first, first + step))))
            self.search()

    def curves(self, topic=CURVES):
        return [curve_message.decode(record.value) for record in self.log.topics[topic]]

    def count(self, name, **labels):
        return self.health.metrics.registry.get_sample_value(name, {"population": "ztf", **labels})

    def followed(self):
        return {key.decode().rpartition(":")[2] for key in self.client.keys("*history:*")}

    def _drain(self, transport, handler):
        loop = Loop(transport, handler, self.health, 100)
        while loop.turn():
            pass


@pytest.fixture
def stream(client):
    return Stream(client)


def test_a_star_reaches_the_workers_only_once_its_period_is_confirmed(stream, cli):
    stream.options["emit_points"] = 10
    stream.nights(LYRA, 0, 14, 7)
    assert stream.log.topics[SEARCHES] == []
    stream.nights(replace(LYRA, mag=LYRA.mag + 0.5 * (np.arange(len(LYRA.mag)) == 14)), 14, 15, 1)
    assert (len(stream.log.topics[SEARCHES]), stream.curves()) == (1, [])
    assert "No period is confirmed" in cli("periods", "list").err
    stream.nights(LYRA, 15, 80)
    last = stream.curves()[-1]
    assert (last.id, last.period_source, last.meta["unlisted"], len(last.time)) == ("ZTF-lyra", "discovered", True, 80)
    assert last.period == pytest.approx(PERIOD, rel=1e-5)
    assert stream.count("pcad_searches_total", outcome="confirmed") == 1
    assert len(stream.log.topics[SEARCHES]) == stream.count("pcad_ingest_searches_total") < 11
    [listed] = map(json.loads, cli("periods", "list", "--json").out.splitlines())
    assert (listed["id"], listed["ra"], listed["period"]) == ("ZTF-lyra", 120, pytest.approx(PERIOD, rel=1e-5))
    assert "ZTF-lyra" in cli("periods", "list").out
    assert cli("periods", "export").out.startswith("id,ra,dec,period,period_error,period_odds,")


@pytest.mark.parametrize(("feed", "survey"), SENDERS)
def test_every_feed_can_discover(stream, feed, survey):
    stream.options |= {"feed": feed, "survey": survey, "joint": True}
    stream.ingest(SENDERS[feed, survey](LYRA, range(60)))
    stream.search()
    [curve] = stream.curves("pcad.curves")
    assert (curve.meta["survey"], curve.period) == (survey, pytest.approx(PERIOD, rel=1e-4))


@pytest.mark.parametrize(
    "sign",
    [{"drb": 0.1, "rb": 0.9}, {"rb": 0.1}, {"ndethist": 1}, {"sgscore1": 0.05, "distpsnr1": 0.4}, {"distnr": 9.0}],
)
def test_what_ztf_shows_to_be_no_variable_star_gets_no_history(stream, sign):
    stream.ingest(container(ztf(LYRA, range(3), **sign)))
    assert (stream.followed(), stream.count("pcad_ingest_packets_total", outcome="unmatched")) == (set(), 1)
    stream.ingest(container(ztf(LYRA, range(3), drb=0.9, rb=0.1, ndethist=9, sgscore1=0.05, distpsnr1=7.0)))
    assert stream.followed() == {"ZTF-lyra"}


@pytest.mark.parametrize(
    "sign", [{"reliability": 0.05}, {"extendedness": 1.0}, {"templateFlux": 20.0, "templateFluxErr": 12.0}]
)
def test_what_rubin_shows_to_be_no_variable_star_gets_no_history(stream, sign):
    stream.options |= {"feed": "fink", "survey": "rubin"}
    stream.ingest(fink(rubin(LYRA, range(3), **sign)))
    assert stream.followed() == set()


@pytest.mark.parametrize("name", ["x" * 5000, "\ud800", "a\nb"], ids=["long", "half a character", "two lines"])
def test_an_absurd_id_is_a_dead_letter(stream, name):
    stream.options["feed"] = "lasair"
    stream.ingest(lasair(rubin(LYRA, range(3), diaObjectId=name)))
    assert (stream.followed(), len(stream.log.topics["dead"])) == (set(), 1)


def test_a_failed_delivery_or_a_replay_loses_and_repeats_nothing(stream):
    with pytest.raises(Unavailable):
        stream.ingest(container(ztf(LYRA, range(60))), transport=Failing)
    stream.ingest()
    with pytest.raises(Unavailable):
        stream.search(Failing)
    stream.search()
    stream.search(group="from the start")
    assert (len(stream.log.topics[SEARCHES]), len(stream.curves())) == (1, 1)
    assert stream.count("pcad_searches_total", outcome="repeated") == 2


def test_the_least_promising_are_forgotten_whole_and_never_a_confirmed_or_listed_star(stream, client, tmp_path):
    stream.options["discover_objects"] = 2
    stream.nights(LYRA, 0, 60, 60)
    stream.ingest(container(ztf(listed := replace(LYRA, id="listed", ra=10.0), range(3))))
    stream.catalog = tmp_path / "catalog.csv"
    stream.catalog.write_text("id,period\nZTF-listed,0.5\n")
    stream.ingest(container(ztf(listed, range(3, 5))))
    rows = {"stale": range(20), "one night": range(230, 231), "several": range(222, 231), "many": range(200, 230)}
    for name, of_star in rows.items():
        stream.ingest(container(ztf(replace(observe(np.zeros_like), id=name), of_star)))
    stream.search()
    assert stream.followed() == {"ZTF-lyra", "ZTF-listed", "ZTF-several", "ZTF-many"}
    assert stream.count("pcad_ingest_forgotten_total") == 2
    for name in ("asked", "searched"):
        assert set(client.hkeys(f"pcad:v1:{{ztf}}:unlisted:{name}")) == {b"ZTF-lyra", b"ZTF-many"}


@pytest.mark.parametrize("is_kept", [False, True])
def test_a_period_that_stops_holding_is_withdrawn_unless_an_astronomer_keeps_one(stream, client, cli, is_kept):
    stream.options["history_points"] = 60
    noise = np.random.default_rng(0).normal(0, 0.3, len(LYRA.time))
    star = replace(LYRA, mag=np.where(np.arange(len(noise)) < 50, LYRA.mag, 15 + noise))
    stream.nights(star, 0, 50, 10)
    assert stream.curves()
    if is_kept:
        MarkStore(client, "default").put([Mark(id="ZTF-lyra", band="g", mark="", kept_period=1.25)])
    stream.nights(star, 50, 130, 10)
    sent = len(stream.curves())
    stream.nights(star, 130, 150, 10)
    assert (len(stream.curves()) > sent, stream.count("pcad_searches_total", outcome="withdrawn")) == (
        is_kept,
        not is_kept,
    )
    listed = [json.loads(line) for line in cli("periods", "list", "--json").out.splitlines()]
    assert [(row["period"], row["period_source"]) for row in listed] == [(1.25, "kept")] * is_kept


@pytest.mark.parametrize("own_name", [True, False])
def test_a_star_that_comes_to_be_listed_keeps_its_name_and_its_history(stream, cli, own_name):
    stream.nights(LYRA, 0, 60, 60)
    cli("periods", "export", "-o", "catalog.csv")
    stream.catalog = Path("catalog.csv")
    if not own_name:
        stream.catalog.write_text(stream.catalog.read_text().replace("ZTF-lyra", "RR Lyr"))
    stream.nights(LYRA, 60, 70, 10)
    last = stream.curves()[-1]
    assert (last.id, last.period_source, len(last.time), "unlisted" in last.meta) == ("ZTF-lyra", "catalog", 70, False)


def test_a_request_that_cannot_be_used_is_a_dead_letter(stream):
    sound = replace(LYRA, period=None, period_source="none", meta={"survey": "ztf"})
    requests = [replace(sound, meta=[1]), replace(sound, ra=None), replace(sound, time=LYRA.time * np.nan)]
    stream.log.send([Outgoing(SEARCHES, b"", value) for value in (b"\xff", *map(curve_message.encode, requests))])
    stream.search()
    assert len(stream.log.topics["dead"]) == stream.count("pcad_searches_total", outcome="dead_lettered") == 4


def test_a_damaged_record_is_made_again_and_one_of_a_later_release_stops_the_process(stream, client):
    stream.ingest(container(ztf(LYRA, range(60))))
    client.hset("pcad:v1:{ztf}:unlisted:searched", "ZTF-lyra", "{")
    stream.search()
    assert [name for name, _ in Discoveries(client, "ztf").confirmed()] == ["ZTF-lyra"]
    client.hset("pcad:v1:{ztf}:unlisted:searched", "ZTF-lyra", '{"format": 2}')
    with pytest.raises(UserError, match="format 2; upgrade"):
        stream.ingest(container(ztf(LYRA, range(60, 62))))
