"""What the image holds, built in a folder and run as processes. test_container.py builds the image itself."""

import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import pytest

from stack.server import HOST
from stack.site import BIN, Daemon, until
from tests.support.chart import environment, pods, render
from tests.support.paths import ROOT

pytestmark = pytest.mark.heavy


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    """The environment of a built wheel, away from the checkout, with its code compiled for any CPU."""
    folder = tmp_path_factory.mktemp("image")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    variables = {"PYTHONPATH": str(folder / "site"), "PCAD_COMPILED_DIR": str(folder / "compiled")}
    precompile = [sys.executable, "-m", "pcad_stream.precompile", folder / "compiled", "generic"]
    subprocess.run(precompile, cwd=folder, env=os.environ | variables, check=True)
    return variables


def test_the_wheel_holds_the_two_packages_alone(image):
    assert {name for name in os.listdir(image["PYTHONPATH"]) if "dist-info" not in name} == {"pcad_stream", "trainer"}


def test_the_demo_runs_and_compiles_nothing(image, tmp_path):
    variables = os.environ | image | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    subprocess.run([sys.executable, "-m", "pcad_stream", "demo"], cwd=tmp_path, env=variables, check=True)
    assert (tmp_path / "pcad-output" / "alerts.jsonl").stat().st_size > 0
    assert _compiled_in(tmp_path / "cache") == _compiled_in(image["PCAD_COMPILED_DIR"]) != {}


def test_the_rendered_containers_run_unprivileged_and_score_a_curve(image, site, messages, tmp_path):
    topics = {"PCAD_ALERTS_TOPIC": site.alerts, "PCAD_SCORES_TOPIC": site.scores, "PCAD_DEAD_LETTERS_TOPIC": site.dead}
    values = {
        "population": site.group,
        "inputTopics": [site.curves],
        "kafka": {"bootstrapServers": site.kafka.bootstrap_servers[0]},
        "redis": {"url": site.redis.url},
        "trainer": {"kind": "CronJob"},
        "env": {**topics, "PCAD_EMIT_SCORES": True, "PCAD_METRICS_HOST": HOST},
    }
    rendered = pods(render(values))

    def start(name, volume):
        pod = rendered[name]
        command = _as_user(pod["securityContext"]["runAsUser"], pod["containers"][0]["command"])
        site.daemons.append(Daemon(command, environment(pod) | _homeless(image, volume), tmp_path, cwd="/"))
        return site.daemons[-1]

    with tempfile.TemporaryDirectory() as volume:
        os.chmod(volume, 0o777)
        site.send(messages[:250])
        worker = start("sky-pcad-worker", f"{volume}/worker")
        until(lambda: worker.metric("pcad_reservoir_stars") == 250)
        assert Path(f"/proc/{worker.process.pid}").stat().st_uid != 0
        trainer = start("sky-pcad-trainer", f"{volume}/trainer")
        assert trainer.process.wait(120) == 0, trainer.log.read_text()
        for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
            path = rendered["sky-pcad-worker"]["containers"][0][probe]["httpGet"]["path"]
            until(lambda path=path: worker.get(path)[0] == 200)
        until(lambda: len(site.read(site.scores)) == 250)
        until(lambda: worker.metric("pcad_last_training_result", result="published"))
        assert worker.stop() == 0
        for name in ("worker", "trainer"):
            assert _compiled_in(f"{volume}/{name}") == _compiled_in(image["PCAD_COMPILED_DIR"])


def test_the_images_code_compiles_and_runs_with_nowhere_writable(image):
    program = (
        "import numpy as np; from pcad_stream.method.paper.correlate import Correlator;"
        "shape = np.full((1, 256), 1 / 16, np.float32); print(Correlator(shape)(shape)[0].item())"
    )
    command = _as_user(65532, [sys.executable, "-c", program])
    printed = subprocess.check_output(command, env=_homeless(image, "/nonexistent/numba"), cwd="/")
    assert float(printed) == pytest.approx(1, abs=1e-5)


def _as_user(user, command):
    """The interpreter may live in root's home, so the process may read anything. It can write nothing of root's."""
    reading = "+dac_read_search"
    drop = f"setpriv --reuid {user} --regid {user} --clear-groups --inh-caps {reading} --ambient-caps {reading}"
    return [*(drop.split() if os.geteuid() == 0 else ()), *command]


def _homeless(image, cache):
    return image | {"PATH": f"{BIN}:{os.defpath}", "HOME": "/nonexistent", "NUMBA_CACHE_DIR": cache}


def _compiled_in(folder):
    return {path.relative_to(folder): path.stat().st_mtime for path in Path(folder).rglob("*.nb?")}
