"""The package as a user gets it, away from the checkout."""

import os
import subprocess
import sys
import zipfile

from tests.support.paths import ROOT


def test_the_demo_runs_from_a_built_wheel(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        assert {name.split("/")[0] for name in wheel.namelist() if "dist-info" not in name} == {
            "pcad_stream",
            "trainer",
        }
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    subprocess.run([sys.executable, "-m", "pcad_stream", "demo"], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "pcad-output" / "alerts.jsonl").stat().st_size > 0
    assert list((tmp_path / "site").rglob("*.nbi")), "the wheel's own code should have been compiled and cached"
