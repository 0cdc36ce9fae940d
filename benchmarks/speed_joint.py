"""Stars of several bands: the whole judgement against the peer and fewer bands, and training against scoring."""

import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import pcad_stream as pcad
from benchmarks import bands, peers
from benchmarks.compare import at_most, cpu, interleaved, judging
from benchmarks.data import in_bands
from benchmarks.targets import MEMORY, Target
from pcad_stream import settings
from pcad_stream.simulate import simulate

_TRAINING, _SCORED = 2000, 3000


def measure(folder):
    yield _against_the_peer()
    yield _six_bands_against_two()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:  # So that its memory is its own.
        costs, megabytes = process.submit(_training).result()
    yield at_most("Training on a full joint reservoir, simulated, against scoring it", costs, 40)
    yield Target("Its peak memory", megabytes, "lower", most=1000, allowance=MEMORY, detail="MB")


def _whole_judgement(stars):
    return judging(pcad.fit(stars[:_TRAINING], joint=True), stars[_TRAINING:])


def _against_the_peer():
    rng = np.random.default_rng(0)
    whole = in_bands("eros2").curves
    stars = [bands.thinned(whole[row], rng, 20) for row in rng.permutation(len(whole))[: _TRAINING + _SCORED]]
    series = [peers.as_series([bands.of_band(star, band) for star in stars[_TRAINING:]]) for band in "BR"]
    forests = [peers.forest(peers.features(of_band), 0) for of_band in series]
    theirs = cpu(
        lambda: [f.score_samples(peers.features(of_band)) for f, of_band in zip(forests, series, strict=True)], _SCORED
    )
    return at_most("The whole judgement, EROS-2, 20 points a band", interleaved(_whole_judgement(stars), theirs), 6)


def _six_bands_against_two():
    """The same simulated stars and the same points, which are dealt out to six bands or to two."""
    rng = np.random.default_rng(0)
    stars = [star for star in simulate(2 * (_TRAINING + _SCORED), seed=0) if len(star.time) >= 180]
    stars = [(star, np.sort(rng.permutation(len(star.time))[:180])) for star in stars[: _TRAINING + _SCORED]]
    six, two = (_whole_judgement([_dealt(*star, names) for star in stars]) for names in ("ugrizy", "gr"))
    return at_most("Six bands of 30 points, against two of 90, simulated", interleaved(six, two), 3)


def _dealt(star, rows, names):
    points = {name: getattr(star, name)[rows] for name in ("time", "mag", "err")}
    return pcad.Curve(star.id, **points, period=star.period, bands=np.resize(list(names), len(rows)))


def _training():
    stars = list(simulate(settings.Reservoir().size, seed=0, joint=True))
    scoring = judging(pcad.fit(stars[:500], joint=True, k=2), stars)
    scoring()  # It compiles, or loads what is compiled.
    models = []
    training = cpu(lambda: models.append(pcad.fit(stars, joint=True)), len(stars))
    costs = interleaved(training, lambda: judging(models[-1], stars)(), runs=1, warm_up=False)
    # The peak that `getrusage` gives would be the parent's.
    return costs, int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1000
