"""A running system goes from each release to this one, in the order that docs/deployment.md gives."""

import io
import json
import subprocess
import sys
import tarfile

import pytest
import redis

from stack.site import Daemon, until
from tests.support.needs import need
from tests.support.paths import ROOT

RELEASES = {1: "7f6afdd", 2: "e65773e"}  # By the format of their models.
STARS = 300


@pytest.fixture
def released(tmp_path, old_format):
    """The released source, in a folder to run it from."""
    commit = RELEASES[old_format]
    archive = subprocess.run(["git", "archive", commit, "pcad_stream", "trainer"], cwd=ROOT, capture_output=True)
    need(archive.returncode == 0, f"the clone lacks commit {commit}: `git fetch --unshallow`")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(tmp_path / "released", filter="data")
    return tmp_path / "released"


def entry_formats(site):
    with redis.Redis.from_url(site.redis.url) as client:
        return {entry[0] for key in client.scan_iter("*:stars") for entry in client.hvals(key)}


@pytest.mark.heavy
@pytest.mark.parametrize("old_format", [pytest.param(1, marks=pytest.mark.long), *RELEASES.keys() - {1}])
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

    old = Daemon([sys.executable, "-m", "pcad_stream", "worker"], site.environment(), site.folder, cwd=released)
    site.daemons.append(old)
    sent = site.send(messages[:STARS])
    until(lambda: old.metric("pcad_reservoir_stars") >= STARS - 5, 200, pause=0.5)
    subprocess.run([sys.executable, "-m", "trainer", "--once"], cwd=released, env=site.environment(), check=True)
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
