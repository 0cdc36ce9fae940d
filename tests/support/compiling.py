"""Filling numba's cache on two cores, before the test processes start. They would all compile, and race to write it."""

import subprocess
import sys


def start_compiling():
    """The two halves share no kernel. Returns their processes."""
    program = "from tests.support.compiling import {0}; {0}()"
    return [
        subprocess.Popen([sys.executable, "-c", program.format(half.__name__)]) for half in (_first_half, _the_rest)
    ]


def _first_half():
    from pcad_stream.ingest.warm import warm_up
    from pcad_stream.method.format_4.numbers import KINDS
    from pcad_stream.method.format_4.preparation import Preparation4
    from pcad_stream.method.points.curve import CurveBatch
    from pcad_stream.simulate import simulate

    preparation = Preparation4()
    KINDS.measure(preparation.timelines(CurveBatch.of(list(simulate(1)))).fit[0], preparation.tuning)
    warm_up()


def _the_rest():
    from pcad_stream.batch.second_core import compile_later_half

    compile_later_half()
