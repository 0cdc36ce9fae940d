"""The method against its peers, in CPU time on one thread."""

import tracemalloc

import numpy as np

import pcad_stream as pcad
from benchmarks import peers
from benchmarks.compare import at_most, cpu, faster, interleaved, judging, times_the_time
from benchmarks.data import catalina, worst_cases
from benchmarks.table import show
from benchmarks.targets import MEMORY, Allowance, Target
from pcad_stream.formats import curve_message
from pcad_stream.judging.scoring import judge
from pcad_stream.method.format_4.preparation import Stars
from pcad_stream.method.paper.correlate import Correlator
from pcad_stream.method.paper.pkmeans import iterate
from pcad_stream.method.points.curve import CurveBatch

_BATCH = 250  # About as many as are prepared at once.
_ROUNDING = Allowance(10, is_factor=True)  # It differs between processors.


def measure(folder):
    model, curves = pcad.load(folder / "model.json"), catalina().curves
    shapes = pcad.prepare(curves).shapes
    return [*_scoring(model, curves), *_correlation(shapes), _iteration(shapes[:1000]), *_growth(model, curves[0])]


def _scoring(model, curves):
    """Each side is given its input in its own form: the peer's is sorted already, and ours is not."""
    groups = [curves[start : start + 4 * _BATCH] for start in range(0, len(curves), 4 * _BATCH)]
    batches = [
        [CurveBatch.of(group[start : start + _BATCH]) for start in range(0, len(group), _BATCH)] for group in groups
    ]
    series = peers.as_series(curves)
    forest = peers.forest(peers.features(series), 0)
    theirs = cpu(lambda: forest.score_samples(peers.features(series)), len(curves))

    def first_look(model):
        def run():
            for group in batches:
                model.engine.score(Stars.join([model.preparation.prepare_batch(batch) for batch in group]))

        return cpu(run, len(curves))

    yield faster("The first look at Catalina", interleaved(first_look(model), theirs), 1.5)
    yield at_most("The whole judgement of Catalina", interleaved(judging(model, curves[::4]), theirs), 2.5)
    for name, stars in worst_cases(curves[::16]).items():
        yield at_most(f"A stream of {name}", interleaved(judging(model, stars), theirs, runs=3), 25)


def _correlation(shapes):
    centroids, shapes = shapes[:10], shapes[:4000]
    wide, spectra = shapes.astype(float), np.fft.rfft(centroids.astype(float)).conj()

    def plain():
        return np.fft.irfft(np.fft.rfft(wide)[:, None] * spectra).max(axis=2)

    error = np.abs(Correlator(centroids)(shapes)[0] - plain()).max()
    costs = interleaved(cpu(lambda: Correlator(centroids)(shapes), len(shapes)), cpu(plain, len(shapes)))
    yield faster("Correlation with 10 centroids", costs, 3)
    yield Target("Its largest error", error, "lower", most=1e-5, allowance=_ROUNDING)


def _iteration(shapes):
    steps = len(iterate(shapes, shapes[:10], 10).errors)
    series = 16.0 * shapes[..., None].astype(float)
    kshape = peers.new_kshape(10, max_iter=3, tol=0, init=series[:10].copy())
    fit = cpu(lambda: kshape.fit(series))
    costs = interleaved(cpu(lambda: iterate(shapes, shapes[:10], 10), steps), lambda: fit() / kshape.n_iter_)
    return faster("A Pk-means iteration", costs, 250)


def _growth(model, star):
    """From a TESS sector to the limit, ten times that."""
    rows, rng = [], np.random.default_rng(0)
    for points in (200, 2000, 20_000, 200_000):
        time_ = np.sort(rng.uniform(0, 27, points)).round(6)
        mag = (12 + 0.2 * np.sin(2 * np.pi * time_ / star.period) + rng.normal(0, 0.02, points)).round(4)
        message = curve_message.encode(pcad.Curve("a", time=time_, mag=mag, err=0 * mag + 0.02, period=star.period))

        def handle(message=message):
            return judge(model, [curve_message.decode(message)])

        cost = np.median([cpu(handle)() for _ in range(9)])
        tracemalloc.start()
        handle()
        rows.append((f"{points:,}", cost / 1000, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
    show("One JSON message, decoded and scored", ("Points", "ms", "Peak MB"), rows)
    time_ratio, memory_ratio = (rows[3][n] / rows[2][n] for n in (1, 2))
    yield times_the_time("Ten times the points, time", time_ratio, 15)
    yield Target("Ten times the points, memory", memory_ratio, "lower", most=15, allowance=MEMORY)
