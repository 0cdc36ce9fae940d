"""The daemons as processes, on real Kafka and Redis."""

import base64
import csv
import ctypes
import json
import signal
import subprocess
from contextlib import closing
from dataclasses import replace

import psutil
import pytest

import pcad_stream as pcad
from pcad_stream.formats import curve_message
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.kafka.sender import Sender
from stack.site import until
from tests.support.needs import need_tool


def handled(*workers):
    return sum(worker.metric("pcad_curves_total") for worker in workers)


@pytest.mark.long
def test_catalina_from_an_empty_redis_through_two_workers_to_a_subscriber(site, from_scratch, data, tmp_path):
    # The file is in order of position, so a first model of its first stars may meet a storm.
    site.settings |= {"alert_rate": 0.005, "hold_storms": False}
    workers = [site.worker(), site.worker()]
    site.start("pcad-trainer")
    subscriber = site.start("pcad", "alerts", "--json")
    site.run("pcad", "publish", data / "catalina.parquet")
    until(lambda: handled(*workers) >= 18650, 200, 0.5)
    assert all(handled(worker) > 0 for worker in workers)
    assert [worker.stop() for worker in workers] == [0, 0]

    scores = site.read(site.scores)
    assert len(scores) == len({score["id"] for score in scores}) == 18650
    for version in {score["model_version"] for score in scores}:
        site.run("pcad", "model", "export", version, "-o", tmp_path / "model")
        site.run("pcad", "rank", data / "catalina.parquet", "--model", tmp_path / "model", "-o", tmp_path / "rank.csv")
        ranked = {row["id"]: row for row in csv.DictReader((tmp_path / "rank.csv").read_text().splitlines())}
        for score in (score for score in scores if score["model_version"] == version and score["status"] == "scored"):
            for column in ("p_value", "global_score", "local_score", "cluster", "shift"):
                assert float(ranked[score["id"]][column]) == score[column]
    expected = {score["id"] for score in scores if score["status"] == "scored" and score["p_value"] < 0.005}
    until(lambda: subscriber.log.read_text().count("\n") >= len(expected) > 0)
    assert {json.loads(line)["id"] for line in subscriber.log.read_text().splitlines()} == expected


def test_a_cold_worker_commits_nothing_and_then_scores_everything(site, from_scratch, messages):
    site.send([*messages[:300], b"junk"])
    worker = site.worker()
    until(lambda: worker.metric("pcad_reservoir_stars") == 300)
    assert (worker.missing(), worker.get("/healthz")[0]) == ({"model"}, 200)
    assert worker.stop() == 0
    assert site.read(site.scores) == site.read(site.dead) == []

    worker = site.worker()
    until(lambda: worker.metric("pcad_stage_duration_seconds_count", stage="sample"))
    site.run("pcad-trainer", "--once")
    until(lambda: handled(worker) == 301 and not worker.missing())
    assert (len(site.read(site.scores)), len(site.read(site.dead))) == (300, 1)


def test_bad_messages_become_dead_letters_and_the_rest_go_on(trained_site, messages):
    site = trained_site
    bad = [b"\xff\x00", b'{"id": "a"}', b'{"id": "a", "phase": [1], "mag": "x"}', b"[]", None]
    site.send([messages[0], *bad, b'{"id": 18446744073709551615, "values": [1, 2]}', messages[1]])
    worker = site.worker()
    until(lambda: handled(worker) == 8)
    letters = site.read(site.dead)
    assert {letter["value"] and base64.b64decode(letter["value"]) for letter in letters} == set(bad)
    assert any("$.mag" in letter["detail"] for letter in letters)
    statuses = {score["id"]: score["status"] for score in site.read(site.scores)}
    assert statuses == {"SIM-1-000000": "scored", "SIM-1-000001": "scored", "18446744073709551615": "unscored"}


def test_a_new_model_is_taken_up_without_a_restart(trained_site, messages, model, other_model, tmp_path):
    site = trained_site
    site.send(messages[:5])
    worker = site.worker()
    until(lambda: handled(worker) == 5)
    pcad.save(other_model, tmp_path / "other")
    site.run("pcad", "model", "import", tmp_path / "other")
    until(lambda: worker.metric("pcad_model_info", version=other_model.version))
    site.send(messages[5:10])
    until(lambda: handled(worker) == 10)
    scores = sorted(site.read(site.scores), key=lambda score: score["id"])
    assert [score["model_version"] for score in scores] == [model.version] * 5 + [other_model.version] * 5
    assert worker.metric("pcad_model_info") == 1


def test_sigterm_drains_so_that_nothing_is_repeated_and_the_log_is_short(trained_site, from_scratch, messages):
    site = trained_site
    site.send(messages * 2)
    first = site.worker(batch_size=5)
    until(lambda: handled(first), pause=0.01)
    assert first.stop() == 0
    done = len(site.read(site.scores))
    assert 0 < done < 3000
    second = site.worker()
    until(lambda: handled(second) >= 3000 - done)
    assert len(site.read(site.scores)) == 3000
    assert len(first.events("worker_stopped")) == 1
    assert len(second.log.read_text().splitlines()) < 10
    # The main thread, its loop, the consumer, the producer and HTTP; no pool sized for the host.
    until(lambda: psutil.Process(second.process.pid).num_threads() <= 5, 10)


def test_every_compression_and_both_encodings_are_read(trained_site, stars):
    site = trained_site
    for codec in ("gzip", "snappy", "lz4", "zstd"):
        with closing(Sender(site.kafka, compression_type=codec)) as sender:
            sender.send([Outgoing(site.curves, None, curve_message.encode(stars[0], e)) for e in ("json", "packed")])
    worker = site.worker()
    until(lambda: handled(worker) == 8)
    p_values = [score["p_value"] for score in site.read(site.scores)]
    assert p_values == [pytest.approx(p_values[0], rel=1e-3)] * 8


def test_kcat_sends_a_curve_and_reads_its_alert(trained_site, stars, kafka):
    need_tool("kcat", "kcat")
    site, kcat = trained_site, ["kcat", "-b", kafka]
    odd = next(star for star in stars if star.meta["kind"] == "three humps")
    site.worker(alert_rate=0.01)
    subprocess.run([*kcat, "-P", "-t", site.curves], input=curve_message.encode(replace(odd, ra=1.5)), check=True)
    line = subprocess.run([*kcat, "-C", "-q", "-c", "1", "-t", site.alerts], capture_output=True, timeout=60).stdout
    alert = json.loads(line)
    assert (alert["id"], alert["ra"], alert["source"]["topic"]) == (odd.id, 1.5, site.curves)
    assert odd.id in site.run("pcad", "alerts", "--no-follow").stdout


def test_sigterm_stops_a_worker_whichever_thread_it_lands_on(trained_site, from_scratch):
    worker = trained_site.worker()
    until(lambda: not worker.missing())
    pid = worker.process.pid
    other = min(thread.id for thread in psutil.Process(pid).threads() if thread.id != pid)  # The oldest stays.
    assert ctypes.CDLL(None).tgkill(pid, other, signal.SIGTERM) == 0
    assert worker.process.wait(60) == 0
