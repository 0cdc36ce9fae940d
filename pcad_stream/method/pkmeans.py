"""Pk-means: k-means that re-phases each member to its centroid on every iteration."""

from dataclasses import dataclass

import numpy as np

from pcad_stream.method.arrays import Array, compiled
from pcad_stream.method.correlate import Correlator

TRIM = 0.02  # The worst-fitting share of the sample moves no centroid.
_MAX_ITERATIONS = 50
_TOLERANCE = 1e-4
_SEED_CANDIDATES = 6


@dataclass(frozen=True)
class Clustering:
    centroids: Array
    cluster: Array
    lag: Array
    kept: Array  # False for the trimmed members.
    errors: list[float]  # Mean of 1 - r over the kept members, at each iteration.

    @property
    def sizes(self) -> Array:
        return np.bincount(self.cluster[self.kept], minlength=len(self.centroids))


def pkmeans(shapes: Array, k: int, rng: np.random.Generator, restarts: int = 3) -> Clustering:
    """The best of `restarts` runs. It has fewer than `k` clusters only if there are fewer distinct shapes."""
    runs = [iterate(shapes, _seed(shapes, k, rng)) for _ in range(restarts)]
    return min(runs, key=lambda run: run.errors[-1])


def iterate(shapes: Array, centroids: Array, max_iterations: int = _MAX_ITERATIONS) -> Clustering:
    rows = np.arange(len(shapes))
    errors: list[float] = []
    while True:
        peaks, lags = Correlator(centroids)(shapes)
        cluster = peaks.argmax(axis=1)
        distance, lag = 1.0 - peaks[rows, cluster].astype(float), lags[rows, cluster]
        order = np.argpartition(distance, _kept(len(shapes)) - 1)
        kept = np.zeros(len(shapes), bool)
        kept[order[: _kept(len(shapes))]] = True
        errors.append(float(distance[kept].mean()))
        occupied = np.bincount(cluster[kept], minlength=len(centroids)) > 0
        settled = len(errors) > 1 and errors[-2] - errors[-1] <= _TOLERANCE * errors[-1]
        if settled or len(errors) >= max_iterations:
            if occupied.all():
                return Clustering(centroids, cluster, lag, kept, errors)
            centroids = centroids[occupied]
            continue
        sums = np.zeros(centroids.shape)
        _add_aligned(shapes, cluster, lag, kept, sums)
        if not occupied.all():
            # An empty cluster restarts at a badly fitted member, which can only lower the error.
            sums[~occupied] = shapes[np.argsort(-distance * kept)[: (~occupied).sum()]]
        centroids = (sums / np.linalg.norm(sums, axis=1, keepdims=True)).astype(np.float32)


def _kept(n: int) -> int:
    return n - int(TRIM * n)


def _seed(shapes: Array, k: int, rng: np.random.Generator) -> Array:
    """Greedy k-means++, blind to the trimmed share so that outliers are poor seeds."""
    n = len(shapes)
    distance = np.full(n, 2.0)
    seeds = []
    for _ in range(k):
        odds = np.where(distance <= np.partition(distance, _kept(n) - 1)[_kept(n) - 1], distance, 0) + 1e-12
        candidates = rng.choice(n, _SEED_CANDIDATES, p=odds / odds.sum())
        distances = np.minimum(1 - Correlator(shapes[candidates])(shapes)[0].T, distance)
        best = np.partition(distances, _kept(n) - 1, axis=1)[:, : _kept(n)].sum(axis=1).argmin()
        seeds.append(candidates[best])
        distance = distances[best]
    return shapes[seeds]


@compiled()
def _add_aligned(shapes: Array, cluster: Array, lag: Array, kept: Array, sums: Array) -> None:
    bins = shapes.shape[1]
    for i in range(len(shapes)):
        if kept[i]:
            head, tail = shapes[i, lag[i] :], shapes[i, : lag[i]]
            front, back = sums[cluster[i]], sums[cluster[i], bins - lag[i] :]
            for k in range(len(head)):
                front[k] += head[k]
            for k in range(len(tail)):
                back[k] += tail[k]
