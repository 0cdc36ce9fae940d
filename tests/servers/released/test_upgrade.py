"""A running system goes from each release to this one, and back to the last, by the steps in docs/deployment.md."""

import io
import json
import subprocess
import sys
import tarfile
from dataclasses import replace

import numpy as np
import pytest
import redis

from pcad_stream.formats.epochs import SAME_EPOCH
from pcad_stream.store.registry import Registry
from stack.site import Daemon, until
from tests.released.releases import COMMITS
from tests.support.alerts import packet
from tests.support.needs import need
from tests.support.paths import ROOT

STARS = 300


@pytest.fixture
def released(tmp_path, old_format):
    """The released source, in a folder to run it from."""
    commit = COMMITS[old_format]
    archive = subprocess.run(["git", "archive", commit, "pcad_stream", "trainer"], cwd=ROOT, capture_output=True)
    need(archive.returncode == 0, f"the clone lacks commit {commit}: `git fetch --unshallow`")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(tmp_path / "released", filter="data")
    return tmp_path / "released"


def entry_formats(site):
    with redis.Redis.from_url(site.redis.url) as client:
        return {entry[0] for key in client.scan_iter("*:stars") for entry in client.hvals(key)}


def start_released(site, released, command):
    site.daemons.append(
        Daemon([sys.executable, "-m", "pcad_stream", command], site.environment(), site.folder, cwd=released)
    )
    return site.daemons[-1]


def train_released(site, released):
    subprocess.run([sys.executable, "-m", "trainer", "--once"], cwd=released, env=site.environment(), check=True)


@pytest.mark.heavy
@pytest.mark.parametrize("old_format", [3])
def test_a_whole_site_goes_forward_and_back_and_keeps_every_point(site, released, stars, tmp_path):
    stars = [star for star in stars[:STARS] if len(star.time) >= 70 and np.diff(star.time).min() > SAME_EPOCH][:120]
    stars = [replace(star, ra=n + 1.0, dec=-30.0) for n, star in enumerate(stars)]
    source, rows = site.discover(), [f"{star.ra},{star.dec},{star.period}\n" for star in stars]
    (catalog := tmp_path / "catalog.csv").write_text("".join(["ra,dec,period\n", *rows[:100]]))
    site.settings |= {
        "discover": False,
        "catalog": catalog,
        "k": 2,
        "min_stars": 80,
        "alert_rate": 0.05,
        "group_id": "",
    }

    def observe(start, end, count, field=505):
        """Returns the newest score of each star, once all have all their points."""
        site.send([packet(star, range(start, end), field=field) for star in stars[:count]], source)

        def newest():
            scores = {score["id"]: score for score in site.read(site.scores) if score["n_points"] == end}
            return len(scores) == count and scores

        return until(newest, 240, pause=0.5)

    def switch(old, new):
        until(lambda: not new.missing(), 240)
        assert old.stop() == 0
        return new

    def current():
        return Registry(redis.from_url(site.redis.url), "default").load()

    ingest, worker = (start_released(site, released, command) for command in ("ingest", "worker"))
    site.send([packet(star, range(40), field=505) for star in stars[:100]], source)
    until(lambda: worker.metric("pcad_reservoir_stars") >= 90, 240, pause=0.5)
    train_released(site, released)
    names = set(observe(0, 40, 100))

    # Forward, with the old and the new process of each kind side by side.
    worker = switch(worker, site.worker())
    new_ingest = site.start("pcad", "ingest")
    until(lambda: not new_ingest.missing())
    assert set(observe(40, 50, 100)) == names
    assert ingest.stop() == new_ingest.stop() == 0
    catalog.write_text("".join(["id,ra,dec,period\n", *(f"first-{n},{row}" for n, row in enumerate(rows))]))
    ingest = site.start("pcad", "ingest")
    site.run("pcad", "histories", "spread")
    site.run("pcad-trainer", "--once", "--force")
    until(lambda: worker.metric("pcad_model_info", version=current().version))
    site.send([packet(star, range(50), field=505) for star in stars[100:]], source)
    later = set(observe(50, 60, 120, field=506))
    assert (current().format_version, later) == (4, names | {f"first-{n}" for n in range(100, 120)})
    assert any("segments" in curve for curve in site.read(site.curves))

    # Back. The catalogue is renumbered meanwhile, so only the stored places can keep the stars' names.
    assert ingest.stop() == 0
    site.run("pcad", "histories", "gather")
    catalog.write_text(catalog.read_text().replace("first", "second"))
    ingest = start_released(site, released, "ingest")
    train_released(site, released)
    worker = switch(worker, start_released(site, released, "worker"))
    last = observe(60, 70, 120)
    assert (set(last), current().format_version) == (later, 3)
    assert {score["model_version"] for score in last.values()} == {current().version}
    assert (
        site.read(site.dead),
        [daemon for daemon in (ingest, worker) if '"level": "error"' in daemon.log.read_text()],
    ) == (
        [],
        [],
    )


@pytest.mark.long
@pytest.mark.parametrize("old_format", [1, 2])
def test_an_old_worker_goes_on_beside_a_new_one_and_nothing_is_lost(site, released, old_format, messages):
    site.settings |= {"k": 3, "alert_rate": 0.05}
    sent = 0

    def answers_to(batch):
        nonlocal sent
        sent += site.send(batch)
        until(lambda: len({str(score["source"]) for score in site.read(site.scores)}) == sent, 240, pause=0.5)
        ids = {json.loads(message)["id"] for message in batch}
        return [score for score in site.read(site.scores) if score["id"] in ids]

    def current():
        return json.loads(site.run("pcad", "model", "show", "--json").stdout)

    old = start_released(site, released, "worker")
    sent = site.send(messages[:STARS])
    until(lambda: old.metric("pcad_reservoir_stars") >= STARS - 5, 200, pause=0.5)
    train_released(site, released)
    first = current()["version"]
    assert entry_formats(site) == {old_format}

    new = site.worker()
    until(lambda: answers_to(messages[:8]) and new.metric("pcad_curves_total"))  # Until it has its partitions.
    beside = answers_to(messages[STARS : 3 * STARS])
    assert {"bands" in score for score in beside} == {False, True}  # Only the new worker has that field.
    assert {score["model_version"] for score in beside} == {first}
    assert any(score.get("time_p_value") for score in beside) == (old_format > 1)
    assert entry_formats(site) == {old_format, 2}

    site.run("pcad-trainer", "--once")
    second = current()
    assert (second["n_stars"] > 3 * STARS - 10, second["reads_time_order"]) == (True, True)
    until(lambda: new.metric("pcad_model_info", version=second["version"]))
    until(lambda: old.metric("pcad_model_refused", cause="newer_version"))
    mixed = answers_to(messages[3 * STARS : 4 * STARS])
    assert {(score["model_version"], "bands" in score) for score in mixed} == {
        (first, False),
        (second["version"], True),
    }

    assert old.stop() == 0
    last = answers_to(messages[4 * STARS :])
    assert {score["model_version"] for score in last} == {second["version"]}
    corrected = [score for score in site.read(site.scores) if score.get("given_period") and "bands" in score]
    assert corrected
    until(lambda: new.metric("pcad_periods_corrected_total") == len(corrected))
