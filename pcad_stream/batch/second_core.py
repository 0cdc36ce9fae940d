"""On a first run, a second process compiles the kernels that are needed last, while this one compiles the first."""

import gc
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from pcad_stream.method.describe.description import description_of
from pcad_stream.method.fold import gridding
from pcad_stream.method.fold.mixture import Mixture, Observed, likelihoods
from pcad_stream.method.fold.prepared import put_on_grid
from pcad_stream.method.fold.rarity import Landmarks, Rarity, places_of
from pcad_stream.method.numerics.code_cache import awaits_compiling
from pcad_stream.method.numerics.cores import available_cores
from pcad_stream.method.paper.pkmeans import pkmeans
from pcad_stream.method.periods import search
from pcad_stream.method.points.curve import Curve, CurveBatch
from pcad_stream.method.tuning import Tuning


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Compile in a second process meanwhile. Whatever that has not cached when it is needed is simply compiled here."""
    if available_cores() == 1 or not awaits_compiling(gridding.grid_curves):
        yield
        return
    command = [sys.executable, "-P", "-c", f"from {__name__} import compile_later_half; compile_later_half()"]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as other, _seldom_collecting():
        try:
            yield
        finally:
            other.kill()


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Collect garbage seldom, since searching the compiler's many objects for cycles takes an eighth of its time."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@_seldom_collecting()
def compile_later_half() -> None:
    """Compile the later kernels by running them on made-up input, in the order in which they are needed."""
    rng, tuning = np.random.default_rng(0), Tuning()
    time = np.linspace(0, 9, 80) ** 2
    batch = CurveBatch.of([Curve("", time=time, mag=np.sin(time) + rng.random(80), period=2 * np.pi) for _ in range(9)])
    prepared = put_on_grid(batch, np.zeros(len(batch.axis), bool), np.zeros((9, 1)), 32, 15, tuning)
    pkmeans(prepared.shapes, 2, rng)
    waves, blocks = np.ones((1, 1), complex), np.ones((1, 2, 2))
    star = Observed(
        np.zeros((1, 1, 3), complex), waves[None], waves, waves.real.copy(), np.ones((1, 2)), np.eye(2)[None]
    )
    likelihoods(Mixture(np.ones(1), blocks, blocks, np.ones((1, 2, 1, 2)), 2.0), star, 1)
    Landmarks.of(places_of(prepared, 0, Rarity()), prepared.noise, Rarity())
    search.warm_up()
    description_of(Curve("", time=time, mag=np.sin(time) + np.sin(2.3 * time), period=1.7))
