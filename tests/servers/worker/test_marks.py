import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pcad_stream import settings
from pcad_stream.formats.curve_message import decode, encode
from pcad_stream.formats.mark import Mark
from pcad_stream.scoring.marks import Lineup, Marks
from pcad_stream.scoring.verdicts import judge
from pcad_stream.store.marks import MarkStore
from pcad_stream.store.registry import Registry
from stack.site import until
from tests.support.lyrae import observe, pulse
from tests.support.marks import marked, of_kind
from tests.support.pipeline import Pipeline


@pytest.fixture
def line(client, model):
    Registry(client, "default").install(model, hold=False)
    return Pipeline(client)


@pytest.fixture
def store(client):
    return MarkStore(client, "default")


def backwards(stopped_at=np.inf):
    """Strange for its shape, and perhaps for a change too."""
    return observe(lambda t: pulse(-t) * (t < stopped_at))


@pytest.mark.parametrize("is_portrayed", [True, False])
def test_a_known_star_is_quiet_until_it_changes_and_a_change_is_told_once(line, store, model, is_portrayed):
    store.put([marked(model, backwards(), "known") if is_portrayed else Mark(id="lyra", mark="bogus")])
    line.start(cooldown_seconds=0)
    assert line.feed([backwards()]) == line.feed([backwards()]) == 0
    assert line.metric("pcad_alerts_suppressed_total") == 2
    assert line.feed([backwards(61180)]) == line.feed([backwards(61180)]) == 1
    assert "change" in line.read("pcad.alerts")[0]["why"]
    store.update((None, "lyra"), lambda mark: None)
    assert line.feed([backwards(61180)]) == 2
    assert line.read("pcad.alerts")[1]["interest"] is None


def test_stars_like_the_interesting_alert_within_their_rate_and_all_carry_the_interest(line, store, model, stars):
    cepheids = of_kind(stars, "Cepheid")
    store.put([marked(model, star, "interesting") for star in cepheids[:3]])
    line.start(like_rate=0.004, emit_scores=True, rule=settings.Alerting(alert_rate=0.005)).feed(stars)
    alerts = line.read("pcad.alerts")
    alike = {alert["id"] for alert in alerts if alert["why"] == ["like_marked"]}
    assert 5 <= len(alike) <= 5 + 0.004 * len(stars)
    assert alike <= {star.id for star in cepheids[3:]}
    assert line.metric("pcad_alerts_total", reason="like_marked") == len(alike)
    assert line.metric("pcad_like_marked_left_out_total") > 0
    expected = (
        Marks(store.current()).opinion(Lineup.of(judge(model, [decode(encode(star)) for star in stars]))).interest
    )
    interest = {score["id"]: score["interest"] for score in line.read("pcad.scores")}
    assert list(interest.values()) == pytest.approx(expected)
    assert all(alert["interest"] == interest[alert["id"]] for alert in alerts)


def test_a_like_marked_alert_does_not_swallow_a_later_strange_one(line, store, model):
    store.put([marked(model, replace(observe(seed=3), id="liked"), "interesting")])
    line.start()
    assert [line.feed([star]) for star in (observe(), observe(), backwards())] == [1, 1, 2]


def test_a_worker_gives_the_marks_back_to_a_redis_that_lost_them(line, store, client):
    store.put([Mark(id="a", mark="known", note="mine")])
    client.hset("pcad:v1:{default}:marks", '[null,"b"]', newer := b'{"format":3}')
    line.start().feed([])
    assert line.metric("pcad_marks", mark="known") == line.metric("pcad_marks", mark="unreadable") == 1
    client.flushall()
    line.feed([])
    assert MarkStore(client, "default").current() == [Mark(id="a", mark="known", note="mine")]
    assert client.hget("pcad:v1:{default}:marks", '[null,"b"]') == newer


def test_marks_are_imported_listed_and_exported_and_alerts_are_labelled(trained_site, stars, messages, odd, tmp_path):
    site, ordinary = trained_site, stars[0]
    Path(tmp_path, "vsx.csv").write_text(f"id,name,type\n{odd.id},V1 Sim,RRAB\n")
    site.send([encode(replace(odd, band=None)), messages[0]])
    worker = site.worker(alert_rate=0.02, known=tmp_path / "vsx.csv")
    until(lambda: worker.metric("pcad_curves_total") == 2)
    [alert] = site.read(site.alerts)
    assert (alert["known_name"], alert["known_type"]) == ("V1 Sim", "RRAB")

    Path(tmp_path, "in.csv").write_text(f"id,mark,note\n{odd.id},known,=1\n{ordinary.id},interesting,\nunseen,bogus,\n")
    assert (
        "1 are of stars not seen lately, such as 'unseen'"
        in site.run("pcad", "marks", "import", tmp_path / "in.csv").stderr
    )
    until(lambda: worker.metric("pcad_marks") == 3)
    site.run("pcad", "marks", "export", "-o", tmp_path / "out.csv")
    site.run("pcad", "marks", "import", tmp_path / "out.csv", population="other")
    assert site.run("pcad", "marks", "export", population="other").stdout == (tmp_path / "out.csv").read_text()
    listed = map(json.loads, site.run("pcad", "marks", "list", "--json").stdout.splitlines())
    assert {mark["id"]: mark["note"] for mark in listed} == {odd.id: "=1", ordinary.id: "", "unseen": ""}


def test_the_batch_in_hand_is_lag(line, stars):
    line.start().feed([])
    handle, lags = line.scorer.handle, []
    line.scorer.handle = lambda messages: lags.append(line.metric("pcad_consumer_lag_messages")) or handle(messages)
    line.feed(stars[:30])
    assert lags == [30]
