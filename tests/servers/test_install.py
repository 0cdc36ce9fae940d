"""The package as a user gets it, away from the checkout."""

import os
import subprocess
import sys
import zipfile

from tests.support.paths import ROOT


def test_the_demo_runs_from_a_built_wheel_on_code_compiled_for_any_cpu(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        assert {name.split("/")[0] for name in wheel.namelist() if "dist-info" not in name} == {
            "pcad_stream",
            "trainer",
        }
    shipped, cache = tmp_path / "shipped", tmp_path / "cache"
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    environment |= {"PCAD_COMPILED_DIR": str(shipped), "NUMBA_CACHE_DIR": str(cache)}
    for arguments in (["pcad_stream.precompile", shipped, "generic"], ["pcad_stream", "demo"]):
        subprocess.run([sys.executable, "-m", *arguments], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / "pcad-output" / "alerts.jsonl").stat().st_size > 0
    assert _compiled_in(cache) == _compiled_in(shipped) != {}, "the worker and the trainer should compile nothing"


def _compiled_in(folder):
    return {path.relative_to(folder): path.stat().st_mtime for path in folder.rglob("*.nb?")}
