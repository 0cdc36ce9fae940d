import os
import subprocess
import sys

import pytest

from pcad_stream.method.numerics import compiling

PREPARE = """
import pickle, sys
from pcad_stream.method.current import NewPreparation
from pcad_stream.simulate import simulate
sys.stdout.buffer.write(pickle.dumps(NewPreparation().prepare(list(simulate(200, seed=0)))))
"""


@pytest.mark.long
def test_code_just_compiled_gives_the_same_bits_as_from_the_cache(tmp_path):
    """Or a machine's first model would have another version than its second."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (subprocess.check_output([sys.executable, "-c", PREPARE], env=environment) for _ in range(2))
    assert first == second
    assert list(tmp_path.rglob("*.nbc"))


def test_an_edit_to_any_file_that_a_kernel_imports_gives_it_another_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "_PACKAGE", tmp_path)
    (tmp_path / "room").mkdir()
    (tmp_path / "kernel.py").write_text("from pcad_stream.room import helper")
    (tmp_path / "room" / "helper.py").write_text("from pcad_stream.limits import LIMIT")

    def version(limit, other):
        (tmp_path / "limits.py").write_text(f"LIMIT = {limit}")
        (tmp_path / "room" / "other.py").write_text(other)
        compiling.source_version.cache_clear()
        return compiling.source_version(tmp_path / "kernel.py")

    assert version(1, "") == version(1, "edited") != version(2, "")
