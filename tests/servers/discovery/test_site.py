"""From a survey's alerts and no catalogue to confirmed periods and alerts, on real Kafka and Redis."""

import json
import re
import zlib
from contextlib import closing
from dataclasses import replace
from itertools import islice

import msgspec
import numpy as np
import pytest

import pcad_stream as pcad
from benchmarks import discovery
from benchmarks.data import in_bands
from pcad_stream.feeds.simulated import TOPIC
from pcad_stream.formats.records import Alert
from pcad_stream.method.points.bands import split_bands
from pcad_stream.notify.text import entry
from pcad_stream.simulate import simulate_aperiodic
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.kafka.reader import read_topics
from pcad_stream.transport.kafka.sender import Sender
from stack.site import until
from tests.support import alerts
from tests.support.kafka import is_consumed
from tests.support.models import install


def packets_of(star, survey, nights_each):
    """Each with the number of its stretch of nights. A packet holds one band."""
    star = discovery.in_time_order(star)
    edges, place = np.unique(np.floor(star.time))[::nights_each], zlib.crc32(star.id.encode())
    star = replace(star, ra=place % 3600 / 10, dec=place % 601 / 10)
    for in_band in split_bands(star) if star.bands is not None else [replace(star, band="g")]:
        stretch, band = edges.searchsorted(in_band.time, "right"), in_band.band if in_band.band in "griuzy" else "r"
        for number in np.unique(stretch).tolist():
            rows = np.flatnonzero(stretch == number)
            if survey == "ztf":
                yield number, alerts.container(alerts.ztf(in_band, rows, fid=1 + "gri".index(band)))
            else:
                yield number, alerts.fink(alerts.rubin(in_band, rows, band, diaObjectId=place))


def kill_and_finish(site, command, topic, counter):
    group = f"{site.group}.{command}"
    first = site.start("pcad", command, group_id=group)
    until(lambda: first.metric(counter), 300, 0.01)
    first.kill()
    second = site.start("pcad", command, group_id=group)
    until(lambda: not second.missing() and is_consumed(site.kafka, group, topic), 900, 0.5)
    assert second.stop() == 0


def replay_with_kills(site, survey, objects, nights_each):
    """Returns the confirmed periods, by the objects' own ids."""
    source = site.discover()
    site.settings |= {"feed": {"ztf": "survey", "rubin": "fink"}[survey], "survey": survey, "alert_rate": 0.2}
    site.settings |= {"session_timeout_seconds": 4, "batch_size": 10, "hold_storms": False}
    install(site, pcad.reference())
    packets = sorted(
        (dated for star in objects for dated in packets_of(star, survey, nights_each)), key=lambda dated: dated[0]
    )
    with closing(Sender(site.kafka)) as sender:
        sender.send_all(Outgoing(source, *packet) for _, packet in packets)
    kill_and_finish(site, "ingest", source, "pcad_ingest_searches_total")
    kill_and_finish(site, "search", site.settings["searches_topic"], "pcad_searches_total")
    kill_and_finish(site, "worker", site.curves, "pcad_curves_total")
    assert site.read(site.dead) == []
    confirmed = {
        row["id"]: row for row in map(json.loads, site.run("pcad", "periods", "list", "--json").stdout.splitlines())
    }
    assert confirmed.keys() <= {score["id"] for score in site.read(site.scores)}
    names = {f"ZTF-{star.id}" if survey == "ztf" else str(zlib.crc32(star.id.encode())): star.id for star in objects}
    return {names[name]: row["period"] for name, row in confirmed.items()}


def test_each_daemon_is_killed_and_every_periodic_star_is_still_found(site, stars):
    lyrae = [star for star in stars if star.meta["kind"] == "RR Lyrae, fundamental" and star.mag.mean() < 17]
    lyrae = [star for star in lyrae if star.period > 0.51][:12]  # Half a day cannot be told from the atmosphere.
    lyrae[0] = replace(lyrae[0], time=2 * lyrae[0].time.mean() - lyrae[0].time)
    objects = [discovery.first_nights(star, 70) for star in (*lyrae, *simulate_aperiodic(9))]
    periods = replay_with_kills(site, "ztf", objects, 10)
    assert periods == {star.id: pytest.approx(star.period, rel=1e-4) for star in lyrae}
    alerted = [msgspec.convert(alert, Alert) for alert in site.read(site.alerts)]
    [mirrored] = {entry(alert) for alert in alerted if alert.id.endswith(lyrae[0].id)}
    assert "It is in no catalogue" in mirrored
    assert "in no catalogue" in site.run("pcad", "alerts", "--no-follow").stdout


@pytest.mark.long
@pytest.mark.parametrize("survey", ["ztf", "rubin"])
def test_real_periodic_stars_are_found_among_real_aperiodic_objects(site, from_scratch, data, survey):
    stars = [discovery.first_nights(star, 60) for star in in_bands("ztf").curves if star.period][::2]
    others = discovery.quasars() if survey == "rubin" else in_bands("ztf_field").curves[:300]
    others = [*others, *discovery.transients()[:80]]
    periods = replay_with_kills(site, survey, stars + others, 4)
    right = sum(abs(periods.get(star.id, 0) / star.period - 1) < 1e-3 for star in stars)
    fooled = [star.id for star in others if star.id in periods]
    print(f"{right} of {len(stars)} right; of {len(others)} others, {fooled}; {len(site.read(site.alerts))} alerts")
    assert right > 0.75 * len(stars)
    assert len(fooled) <= 3
    assert site.read(site.alerts)


def test_simulate_sends_alerts_that_ingest_reads_by_default(site):
    site.discover()
    del site.settings["source_topics"]
    site.run("pcad", "simulate", "--rate", 10_000, "--count", 50)
    assert len(list(islice(read_topics(site.kafka, [TOPIC]), 50))) == 50
    ingest = site.start("pcad", "ingest")
    until(lambda: ingest.metric("pcad_ingest_packets_total", outcome="unlisted") >= 50)


@pytest.mark.long
def test_the_demo_discovers_its_field(cli):
    told = cli("demo", "--discover").err
    confirmed, right, fooled = map(int, re.search(r"(\d+) periods were confirmed: (\d+) .* and (\d+)", told).groups())
    assert (confirmed > 380, right > 0.95 * confirmed, fooled) == (True, True, 0)
