import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement

from pcad_stream.cli.main import build_parser
from tests.support.needs import need_tool
from tests.support.paths import ROOT


def test_the_compose_file_parses_pins_its_images_and_stays_on_loopback():
    need_tool("docker-compose", "docker-compose")
    compose = ROOT / "deploy/compose.yaml"
    subprocess.run([shutil.which("docker-compose"), "-f", compose, "config", "-q"], check=True)
    for service in yaml.safe_load(compose.read_text())["services"].values():
        assert "build" in service or re.search(r":v?\d+\.\d+\.\d+", service["image"])
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        sources = [volume.split(":")[0] for volume in service.get("volumes", ()) if volume.startswith(".")]
        assert all(Path(compose.parent, source).is_file() for source in sources)
        if service.get("command", [""])[0] == "pcad":
            assert build_parser().parse_args(service["command"][1:]).target


def test_the_images_lock_meets_what_the_package_asks_for():
    locked = dict(re.findall(r"^([\w-]+)==(\S+) \\\n +--hash=", (ROOT / "deploy/requirements.txt").read_text(), re.M))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["notify"]
    for requirement in map(Requirement, [*wanted, "fastavro>=1.9", "pyerfa>=2.0"]):
        assert locked.get(requirement.name, "0") in requirement.specifier, f"{requirement}: run `make lock`"
    assert "--require-hashes -r /src/requirements.txt" in (ROOT / "deploy/Dockerfile").read_text()
