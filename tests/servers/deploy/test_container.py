"""`make check-image`: deploy/Dockerfile is built, and a worker and a trainer run from it."""

import os
import shutil
import subprocess

import psutil
import pytest

from stack.server import HOST
from stack.site import Daemon, until
from tests.support.container import Image
from tests.support.needs import need, need_tool

pytestmark = [pytest.mark.long, pytest.mark.timeout(3600)]


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    need(os.geteuid() == 0, "making the base image needs root")
    need(shutil.which("micromamba"), "micromamba is not installed")
    for tool in ("buildah", "mmdebstrap"):
        need_tool(tool, tool)
    folder = tmp_path_factory.mktemp("container")
    try:
        yield Image(folder)
    finally:
        shutil.rmtree(folder)  # Several gigabytes.


@pytest.fixture
def start(image, site, tmp_path):
    def start(name, words):
        (tmp_path / name).mkdir()
        (tmp_path / name).chmod(0o1777)

        def launch(_, env, **streams):
            return subprocess.Popen(image.command(words, env, tmp_path / name), stdin=subprocess.DEVNULL, **streams)

        # With NUMBA_DEBUG_CACHE, numba prints each piece of code that it loads, and each that it compiles and saves.
        variables = {key: value for key, value in site.environment(metrics_host=HOST).items() if key[:5] == "PCAD_"}
        site.daemons.append(Daemon([name], variables | {"NUMBA_DEBUG_CACHE": "1"}, tmp_path, launch))
        return site.daemons[-1]

    yield start
    for daemon in site.daemons:
        if daemon.process.poll() is None:  # The site would kill only buildah.
            contained(daemon).kill()


def contained(daemon):
    return psutil.Process(daemon.process.pid).children(recursive=True)[-1]


def test_an_alert_comes_out_of_the_image_and_nothing_is_compiled(image, start, site, messages, odd):
    site.settings["alert_rate"] = 0.02
    site.send(messages)
    worker = start("worker", image.config["Cmd"])
    until(lambda: worker.metric("pcad_reservoir_stars") > len(messages) - 10, 300)
    trainer = start("trainer", ["pcad-trainer"])
    until(lambda: len(site.read(site.scores)) == len(messages), 300, pause=1)
    assert odd.id in {alert["id"] for alert in site.read(site.alerts)}

    for daemon in (worker, trainer):
        assert daemon.get("/readyz")[0] == 200
        assert contained(daemon).uids().effective == 65532
        contained(daemon).terminate()
        assert daemon.process.wait(60) == 0
        log = daemon.log.read_text()
        assert ("[cache] data loaded" in log, "[cache] data saved" in log) == (True, False)


def test_the_image_has_what_ingest_and_notify_import(image, tmp_path):
    program = "import apprise, erfa, fastavro, matplotlib, pcad_stream.ingest.service, pcad_stream.notify.service"
    tmp_path.chmod(0o1777)
    subprocess.run(image.command(["python", "-c", program], {}, tmp_path), check=True)
