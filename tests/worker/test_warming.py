"""Once a daemon has warmed up, no kernel is compiled or loaded, whatever stars and models come later."""

import gc
import subprocess
import sys
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

import pcad_stream as pcad
from pcad_stream import precompile
from pcad_stream.formats import curve_message
from pcad_stream.method.describe.levelling import levelled
from pcad_stream.method.periods import search
from pcad_stream.method.periods.confirming import followed
from pcad_stream.method.points.curve import with_points
from pcad_stream.method.points.event import Event
from pcad_stream.scoring.verdicts import EXPLAIN_ALL, judge
from pcad_stream.simulate import simulate
from pcad_stream.worker.warm import warm_up
from tests.released.releases import SAMPLES, Release
from tests.support.events import DATE, shifted, with_a_tenth_shifted
from tests.support.paths import ROOT


def kernels():
    dispatchers = (dispatcher for dispatcher in gc.get_objects() if issubclass(type(dispatcher), Dispatcher))
    return {
        f"{dispatcher.py_func.__qualname__}{signature}"
        for dispatcher in dispatchers
        for signature in dispatcher.signatures
    }


def varied_stars():
    stars = [*islice(pcad.read(Release(SAMPLES / "0.3.0").varied_stars), 120), *simulate(20, joint=True)]
    stars += [replace(shifted(star), segments=star.time > DATE - 200) for star in simulate(5)]
    return [curve_message.decode(curve_message.encode(star, "packed"), False) for star in stars]


def late_in_a_worker():
    stars, model = varied_stars(), pcad.reference()
    warm_up(model)
    before = kernels()
    with_event = replace(model.preparation, events=(Event(DATE, None, 0.15, 0.02, 0.3),))
    for loaded in model, replace(model, engine=replace(model.engine, preparation=with_event)):
        verdicts = judge(loaded, list(map(levelled, stars)))
        rows = np.flatnonzero(verdicts.scored.p_value < 0.02).tolist()
        verdicts.alerts(rows, [""] * len(rows), EXPLAIN_ALL, "sky")
    scores = pcad.score(model, stars)
    scores.with_marks({scores[0].id: "interesting", scores[1].id: "bogus"})
    return kernels() - before


def late_in_a_search():
    stars = [with_points(star, np.argsort(star.time)) for star in varied_stars()[::8] if star.time is not None]
    search.warm_up()
    before = kernels()
    for star in stars:
        followed(followed(None, 0, star, search.PERIOD_RANGE), 10, star, search.PERIOD_RANGE)
    return kernels() - before


def late_in_the_image():
    precompile.exercise()
    before = kernels()
    pcad.fit(with_a_tenth_shifted(list(simulate(400))), k=2)
    pcad.fit(simulate(200, joint=True), k=2)
    return kernels() - before


@pytest.mark.parametrize("late", [late_in_a_worker, late_in_a_search, late_in_the_image])
def test_nothing_is_left_to_compile(late):
    program = f"from {__name__} import {late.__name__} as late; print(*late(), sep='\\n')"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).strip() == ""
