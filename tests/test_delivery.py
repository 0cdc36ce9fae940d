"""Replay, the cooldown, re-scoring, loudness and health."""

import csv
import threading
import time
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

import pcad_stream as pcad
from pcad_stream import settings
from pcad_stream.daemon import metrics
from pcad_stream.daemon.health import Health, serve
from pcad_stream.daemon.loop import Loop
from pcad_stream.daemon.surge import Surge
from pcad_stream.errors import Unavailable
from pcad_stream.formats.curve_message import encode
from pcad_stream.store.registry import Registry
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.memory import MemoryLog, MemoryTransport
from pcad_stream.worker.scorer import Scorer, ScorerSettings
from stack.server import free_port
from stack.site import get, until


@pytest.fixture
def odd(stars):
    return next(star for star in stars if star.meta["kind"] == "slow rise and fast fall")


@pytest.fixture
def pipeline(client, model):
    """The real scorer and Redis, over the in-process log. Each call is a new worker."""
    Registry(client, "default").install(model, hold=False)
    log = MemoryLog()

    def work(*curves, group="g", transport=MemoryTransport, **worker):
        log.send([Outgoing("pcad.curves", None, encode(curve)) for curve in curves])
        rule, health = settings.Alerting(alert_rate=0.02), Health("default", 60)
        groups = (settings.Topics(), rule, settings.Worker(**worker), settings.Reservoir(), settings.Preparing())
        scorer = Scorer(client, health, ScorerSettings("default", *groups))
        Loop(transport(log, ["pcad.curves"], group), scorer, health, 100).turn()
        return len(log.topics["pcad.alerts"])

    return work


def test_a_star_is_quiet_during_its_cooldown_unless_clearly_stranger(pipeline, odd):
    assert pipeline(odd, odd) == 1
    assert pipeline(odd) == 1
    assert pipeline(replace(odd, id="{another}:* star")) == 2
    assert pipeline(replace(odd, mag=15 + np.sin(18 * np.pi * odd.time / odd.period))) == 3


def test_the_cooldown_ends_and_can_be_off(pipeline, odd):
    assert pipeline(odd, odd, cooldown_seconds=0) == 2
    assert pipeline(odd, cooldown_seconds=0.05) == 3
    time.sleep(0.1)
    assert pipeline(odd) == 4


def test_the_cooldown_never_swallows_an_undelivered_alert(pipeline, odd):
    class Refusing(MemoryTransport):
        def deliver(self, outputs):
            assert outputs
            raise Unavailable("refused")

    with pytest.raises(Unavailable):
        pipeline(odd, transport=Refusing)
    assert pipeline() == 1


def test_a_replay_repeats_the_alert_id_even_with_a_new_model(trained_site, odd, other_model, tmp_path):
    site = trained_site
    site.send([encode(odd)])
    site.worker(alert_rate=0.05)
    until(lambda: site.read(site.alerts))
    pcad.save(other_model, tmp_path / "other")
    site.run("pcad", "model", "import", tmp_path / "other")
    site.worker(alert_rate=0.05, group_id=site.group + "-again")
    first, second = until(lambda: len(alerts := site.read(site.alerts)) == 2 and alerts)
    assert first["alert_id"] == second["alert_id"]
    assert first["model_version"] != second["model_version"]
    assert site.run("pcad", "alerts", "--no-follow", "--json").stdout.count("\n") == 1


def test_a_time_range_is_scored_again_with_a_new_model(trained_site, stars, messages, other_model, tmp_path):
    site, marks = trained_site, []
    for part in (messages[:10], [*messages[10:30], b"junk"], messages[30:40]):
        site.send(part)
        time.sleep(0.02)
        marks.append(datetime.now(UTC).isoformat())
        time.sleep(0.02)
    pcad.save(other_model, tmp_path / "other")
    span = ("--since", marks[0], "--until", marks[1])
    done = site.run("pcad", "rescore", *span, "--model", tmp_path / "other", "-o", tmp_path / "out.csv")
    rows = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    expected = pcad.score(other_model, stars[10:30]).top(20)
    assert [(row["id"], float(row["p_value"])) for row in rows] == [(s.id, s.p_value) for s in expected]
    assert "1 malformed" in done.stderr
    assert "Scored 40 of 40" in site.run("pcad", "rescore", "--since", "1h", "-o", tmp_path / "all.csv").stderr


def test_an_alert_storm_and_a_run_of_dead_letters_are_loud(trained_site, messages, odd):
    site = trained_site
    site.send([*messages, b"one bad message"])
    worker = site.worker(alert_rate=0.01)
    until(lambda: worker.metric("pcad_curves_total") == 1501)
    time.sleep(1.5)
    assert worker.metric("pcad_surge") == 0
    for kind, flood in (("alert_storm", encode(odd)), ("dead_letter_run", b"<curve/>")):
        site.send([flood] * 100)
        until(lambda kind=kind: worker.metric("pcad_surge", kind=kind))
        assert [event["level"] for event in worker.events(kind)] == ["error"]


def test_a_surge_ends_in_a_quiet_spell():
    record, now = metrics.Metrics("p"), [0]
    surge = Surge(record, "alert_storm", 0.05, "", lambda: now[0])
    surge.add(100, 100)
    seen = []
    for now[0] in (1, 301):
        surge.check()
        seen.append(record.registry.get_sample_value("pcad_surge", {"population": "p", "kind": "alert_storm"}))
    assert seen == [1, 0]


def test_healthz_fails_while_the_loop_is_stuck():
    free, stop = threading.Event(), threading.Event()

    class Stuck:
        def tend(self):
            return not free.wait()

    health = Health("p", stuck_seconds=0.3)
    port = serve(health, settings.Serving(metrics_port=free_port()), 0)
    loop = Loop(MemoryTransport(MemoryLog(), ["in"], "g"), Stuck(), health, 1)
    threading.Thread(target=loop.run, args=[stop], daemon=True).start()
    assert until(lambda: get(port, "/healthz")[0] == 503)
    free.set()
    assert until(lambda: get(port, "/healthz")[0] == 200)
    stop.set()
