import os
import subprocess
import sys

import pytest

PREPARE = """
import pickle, sys
from pcad_stream.method.current import NewPreparation
from pcad_stream.simulate import simulate
sys.stdout.buffer.write(pickle.dumps(NewPreparation().prepare(list(simulate(200, seed=0)))))
"""


@pytest.mark.slow
def test_code_just_compiled_gives_the_same_bits_as_from_the_cache(tmp_path):
    """Or a machine's first model would have another version than its second."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (subprocess.check_output([sys.executable, "-c", PREPARE], env=environment) for _ in range(2))
    assert first == second
    assert list(tmp_path.rglob("*.nbc"))
