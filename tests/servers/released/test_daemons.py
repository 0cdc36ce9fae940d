"""Today's daemons take over from a release's."""

import json

import redis

from stack.site import until
from tests.released import daemons
from tests.released.compare import changed, moved
from tests.released.surface import serving
from tests.released.surface.outputs import json_lines


def sort_points(points):
    """Points of one phase came in an order that depended on the CPU."""
    names = [name for name in ("phase", "brightness", "time") if points.get(name)]
    rows = sorted(zip(*(points[name] for name in names), strict=True))
    points |= dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))


def test_a_worker_answers_the_stored_messages_as_before_and_keeps_the_cooldown(release, restored_site, run):
    run("topics", "create", "--partitions", 1)
    cooling = (release.folder / "cooling-down.json").read_bytes()
    worker, now = daemons.work(restored_site, [*release.messages(), cooling])
    released = release.read("records.json.gz")
    for letter in released["dead_letters"]:
        del letter["detail"]  # The wording is free to change.
    for alert in (*released["alerts"].values(), *now["alerts"].values()):
        sort_points(alert["points"])
        if "alerted_at" in alert:
            alert["alerted_at"] = bool(alert["alerted_at"])  # It is by the clock.
    assert moved(released, now) == []
    assert now["scores"][json.loads(cooling)["id"]]["status"] == "scored"
    assert now["alerts"].keys() == released["alerts"].keys()
    assert worker.metric("pcad_alerts_suppressed_total") == 1
    assert serving.no_longer_served(release.read("serving.json.gz")["worker"], worker) == []


def test_a_worker_puts_a_stored_model_back_with_its_bytes_and_hold(release, restored_site, run, tmp_path):
    site, held = restored_site, release.read("published.json")[1]
    held.pop("sensitivity", None)  # The trainer's report on a model, which no worker holds.
    run("model", "export", "-o", "before.json")
    worker = site.worker(
        input_topics=site.curves, alerts_topic=site.alerts, dead_letters_topic=site.dead, emit_scores=False
    )
    until(lambda: worker.metric("pcad_model_loaded"))
    with redis.Redis.from_url(site.redis.url) as client:
        client.flushall()
    assert changed([held], until(lambda: json_lines(run("model", "list", "--json")))) == []
    run("model", "export", "-o", "after.json")
    assert (tmp_path / "after.json").read_bytes() == (tmp_path / "before.json").read_bytes()


def test_a_trainer_trains_on_the_whole_stored_reservoir(release, restored_site, run):
    run("model", "release")
    trainer = daemons.train(restored_site)
    assert trainer.metric("pcad_trainings_total", result="published") == 1, trainer.log.read_text()
    assert changed(release.read("next-model.json"), json.loads(run("model", "show", "--json"))) == []
    assert serving.no_longer_served(release.read("serving.json.gz")["trainer"], trainer) == []


def test_ingest_continues_the_stored_history(release, restored_site, run):
    ingest, curves = daemons.ingest(restored_site, run, release, release.read_binary("next-packets.json.gz"))
    assert moved(release.read("next-curves.json"), curves) == []
    assert serving.no_longer_served(release.read("serving.json.gz")["ingest"], ingest) == []
    ingest.stop()  # Killed, it would hold up the next member of its consumer group.
