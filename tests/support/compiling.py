"""Filling numba's cache on two cores, before the test processes start. They would all compile, and race to write it."""

import subprocess
import sys


def start_compiling():
    """The two halves share no kernel. Returns their processes."""
    program = "from tests.support.compiling import {0}; {0}()"
    return [subprocess.Popen([sys.executable, "-c", program.format(half.__name__)]) for half in (_preparing, _the_rest)]


def _preparing():
    import pcad_stream as pcad
    from pcad_stream.simulate import simulate

    pcad.prepare(simulate(1))


def _the_rest():
    import numpy as np

    from pcad_stream.ingest.warm import warm_up
    from pcad_stream.method.paper.pkmeans import pkmeans
    from pcad_stream.method.periods.search import find_period
    from pcad_stream.method.periods.trials import Trials
    from pcad_stream.method.tuning import Tuning
    from pcad_stream.simulate import simulate

    [star] = simulate(1)
    warm_up()
    find_period(star, 0.1, 10)
    trials = Trials(star.time, star.mag, np.ones(len(star.time)), 1.7, Tuning())
    list(trials.searched())
    pkmeans(np.eye(32, dtype=np.float32), 2, np.random.default_rng(0))
