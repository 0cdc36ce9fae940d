"""With NUMBA_DISABLE_JIT=1 every kernel runs as Python, so that a debugger can step through it."""

import os
import pickle
import subprocess
import sys
from itertools import islice

import numba
import numpy as np
import pytest

import pcad_stream as pcad
from pcad_stream.formats import model_file
from pcad_stream.ingest.warm import warm_up
from pcad_stream.method.periods.search import search
from tests.released.releases import SAMPLES, Release
from tests.support.lyrae import observe
from tests.support.paths import ROOT


def work():
    release = Release(SAMPLES / "0.2.0")
    model = model_file.decode(release.read_bytes("varied-model.json.gz"))
    curves = [*islice(pcad.read(release.varied_stars), 4), observe(period=0.77, points=50)]
    scores = pcad.score(model, curves).with_marks({"lyra": "interesting"})
    warm_up()
    periods = [scores[-1].period, search(observe(points=40), (0.4, 0.8)).period]
    return numba.config.DISABLE_JIT, np.concatenate([scores.p_value, scores.interest, periods])


@pytest.mark.long
def test_uncompiled_code_gives_what_the_compiled_code_does():
    program = f"import pickle, sys, {__name__} as test; pickle.dump(test.work(), sys.stdout.buffer)"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, cwd=ROOT)
    is_uncompiled, numbers = pickle.loads(printed)
    assert is_uncompiled
    np.testing.assert_allclose(numbers, work()[1], rtol=1e-3, equal_nan=False)
