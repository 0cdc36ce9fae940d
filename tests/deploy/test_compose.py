import re
import shutil
import subprocess
from pathlib import Path

import yaml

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
