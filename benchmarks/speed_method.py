"""The method against its peers, in CPU time on one thread."""

import tracemalloc

import numpy as np

import pcad_stream as pcad
from benchmarks import peers
from benchmarks.compare import at_most, cpu, faster, interleaved, judged_and_alerted, judging, times_the_time
from benchmarks.data import catalina, worst_cases
from benchmarks.table import show
from benchmarks.targets import MEMORY, Allowance, Target
from pcad_stream.formats import curve_message
from pcad_stream.method.paper.correlate import Correlator
from pcad_stream.method.paper.pkmeans import iterate
from pcad_stream.scoring.verdicts import EXPLAIN_ALL, judge

_BATCH = 1000
_ROUNDING = Allowance(10, is_factor=True)  # It differs between processors.


def measure(folder):
    model, curves = pcad.load(folder / "model.json"), catalina().curves
    shapes = pcad.prepare(curves).shapes
    yield from _scoring(model, curves)
    yield from _correlation(shapes)
    yield _iteration(shapes[:1000])
    yield from _growth(model, curves[0])


def _scoring(model, curves):
    """Each side is given its input in its own form: the peer's is sorted already, and ours is not."""
    stars = curves[::4]
    series = peers.as_series(stars)
    plain, with_periodogram = _peer(series, peers.EXTRACTOR), _peer(series, peers.WITH_PERIODOGRAM)
    batches = [stars[start : start + _BATCH] for start in range(0, len(stars), _BATCH)]
    first_look = cpu(lambda: [model.engine.score(model.preparation.prepare(batch)) for batch in batches], len(stars))
    whole, name = judging(model, stars), "The whole judgement of Catalina"
    yield faster("The first look at Catalina", interleaved(first_look, plain), 1.5)
    yield at_most(name, interleaved(whole, plain, runs=3), 4)
    yield at_most(f"{name}, against the peer with a periodogram", interleaved(whole, with_periodogram, runs=3), 1)
    yield at_most("One star alone, against one in a batch", interleaved(judging(model, stars[::8], 1), whole, 3), 4)
    yield at_most("One alert, against a star in a batch", interleaved(_alerting(model, stars), whole, runs=3), 25)
    for name, stars in worst_cases(curves[::32]).items():
        yield at_most(f"A stream of {name}", interleaved(judging(model, stars), plain, runs=3), 25)


def _peer(series, extractor):
    forest = peers.forest(peers.features(series, extractor), 0)
    return cpu(lambda: forest.score_samples(peers.features(series, extractor)), len(series))


def _alerting(model, stars):
    """The strangest are judged too, since that is when they are described."""
    strangest = [stars[row] for row in np.argsort(pcad.score(model, stars).p_value)[: len(stars) // 100]]
    return cpu(lambda: judged_and_alerted(model, strangest, EXPLAIN_ALL), len(strangest))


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
