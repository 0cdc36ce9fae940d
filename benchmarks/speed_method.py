"""The method against its peers, in CPU time on one thread."""

import time
import tracemalloc

import numpy as np

import pcad_stream as pcad
from benchmarks import peers
from benchmarks.data import catalina
from benchmarks.table import Target, show
from pcad_stream.formats import curve_message
from pcad_stream.method.curve import CurveBatch
from pcad_stream.method.paper.correlate import Correlator
from pcad_stream.method.paper.pkmeans import iterate
from pcad_stream.method.preparation.prepare import prepare
from pcad_stream.method.score import score
from pcad_stream.scoring import judge


def microseconds(call, count=1, repeats=5):
    """The best of several, after one to warm up."""
    times = []
    for _ in range(repeats + 1):
        started = time.process_time()
        call()
        times.append(time.process_time() - started)
    return min(times[1:]) / count * 1e6


def faster(name, ours, theirs, goal):
    return Target(
        name, f"{theirs / ours:.1f}× ({ours:,.1f} µs against {theirs:,.1f})", f"≥ {goal}×", theirs / ours >= goal
    )


def measure(folder):
    model, curves = pcad.load(folder / "model.json"), catalina().curves
    shapes = pcad.prepare(curves).shapes
    return [*_scoring(model, curves), *_correlation(shapes), _iteration(shapes[:1000]), _growth(model, curves[0])]


def _scoring(model, curves):
    batch, series = CurveBatch.of(curves), peers.as_series(curves)
    forest = peers.forest(peers.features(series), 0)
    theirs = microseconds(lambda: forest.score_samples(peers.features(series)), len(curves))
    for name, subject in ((f"k = {len(model.weights)} by BIC", model), ("k = 10", pcad.fit(curves, k=10))):
        ours = microseconds(lambda m=subject: score(m, prepare(batch, m.preparation)).p_value, len(curves))
        yield faster(f"Prepare and score, {name}", ours, theirs, 2)
    whole = microseconds(lambda: judge(model, curves[:3000]), 3000, repeats=2)
    show("With corrections and second looks", ("µs a curve",), [(whole,)])


def _correlation(shapes):
    centroids, shapes = shapes[:10], shapes[:4000]
    wide, spectra = shapes.astype(float), np.fft.rfft(centroids.astype(float)).conj()

    def plain():
        return np.fft.irfft(np.fft.rfft(wide)[:, None] * spectra).max(axis=2)

    error = np.abs(Correlator(centroids)(shapes)[0] - plain()).max()
    ours = microseconds(lambda: Correlator(centroids)(shapes), len(shapes))
    yield faster("Correlation with 10 centroids", ours, microseconds(plain, len(shapes)), 3)
    yield Target("Its largest error", f"{error:.1e}", "≤ 1e-5", error <= 1e-5)


def _iteration(shapes):
    steps = len(iterate(shapes, shapes[:10], 10).errors)
    ours = microseconds(lambda: iterate(shapes, shapes[:10], 10), steps)
    series = 16.0 * shapes[..., None].astype(float)
    kshape = peers.new_kshape(10, max_iter=3, tol=0, init=series[:10].copy())
    theirs = microseconds(lambda: kshape.fit(series), repeats=1) / kshape.n_iter_
    return faster("A Pk-means iteration", ours, theirs, 200)


def _growth(model, star):
    """From a TESS sector to the limit, ten times that."""
    rows, rng = [], np.random.default_rng(0)
    for points in (200, 2000, 20_000, 200_000):
        time_ = np.sort(rng.uniform(0, 27, points)).round(6)
        mag = (12 + 0.2 * np.sin(2 * np.pi * time_ / star.period) + rng.normal(0, 0.02, points)).round(4)
        message = curve_message.encode(pcad.Curve("a", time=time_, mag=mag, err=0 * mag + 0.02, period=star.period))

        def handle(message=message):
            return judge(model, [curve_message.decode(message)])

        cost = microseconds(handle, repeats=9)
        tracemalloc.start()
        handle()
        rows.append((f"{points:,}", cost / 1000, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
    show("One JSON message, decoded and scored", ("Points", "ms", "Peak MB"), rows)
    time_ratio, memory_ratio = (rows[3][n] / rows[2][n] for n in (1, 2))
    measured = f"time {time_ratio:.1f}×, memory {memory_ratio:.1f}×"
    return Target("Ten times the points", measured, "linear (≤ 15×)", max(time_ratio, memory_ratio) <= 15)
