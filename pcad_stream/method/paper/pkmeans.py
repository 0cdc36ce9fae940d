"""Pk-means: k-means that re-phases each member to its centroid on every iteration."""

from dataclasses import dataclass

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled
from pcad_stream.method.paper.correlate import Correlator, align
from pcad_stream.method.paper.scores import local_score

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
    """Return the best of `restarts` runs. It has fewer than `k` clusters only if there are fewer distinct shapes."""
    runs = [iterate(shapes, _seed(shapes, k, rng)) for _ in range(restarts)]
    return min(runs, key=lambda run: run.errors[-1])


def iterate(shapes: Array, centroids: Array, max_iterations: int = _MAX_ITERATIONS) -> Clustering:
    """Run the loop of the paper's Pk-means algorithm, from these centroids."""
    errors: list[float] = []
    while True:
        cluster, lag, distance = _calc_distance(shapes, centroids)
        kept = _all_but_worst(distance)
        errors.append(float(distance[kept].mean()))
        clustering = Clustering(centroids, cluster, lag, kept, errors)
        occupied = clustering.sizes > 0
        converged = len(errors) > 1 and errors[-2] - errors[-1] <= _TOLERANCE * errors[-1]
        if not converged and len(errors) < max_iterations:
            centroids = _recalc_centroids(shapes, clustering, distance)
        elif occupied.all():
            return clustering
        else:
            centroids = centroids[occupied]


def _calc_distance(shapes: Array, centroids: Array) -> tuple[Array, Array, Array]:
    """Return each curve's best centroid, the lag that lays it on that one, and one minus their correlation."""
    correlations, lags = Correlator(centroids)(shapes)
    best, cluster = local_score(correlations)
    return cluster, lags[np.arange(len(shapes)), cluster], 1.0 - best


def _recalc_centroids(shapes: Array, clustering: Clustering, distance: Array) -> Array:
    sums = np.zeros(clustering.centroids.shape)
    _add_aligned(shapes, clustering.cluster, clustering.lag, clustering.kept, sums)
    empty = clustering.sizes == 0
    if empty.any():
        # An empty cluster restarts at a badly fitted member, which can only lower the error.
        sums[empty] = shapes[np.argsort(-distance * clustering.kept)[: empty.sum()]]
    return (sums / np.linalg.norm(sums, axis=1, keepdims=True)).astype(np.float32)


def _all_but_worst(distance: Array) -> Array:
    count = _kept(len(distance))
    kept = np.zeros(len(distance), bool)
    kept[np.argpartition(distance, count - 1)[:count]] = True
    return kept


def _kept(n: int) -> int:
    return n - int(TRIM * n)


def _seed(shapes: Array, k: int, rng: np.random.Generator) -> Array:
    """Choose `k` shapes by greedy k-means++, which ignores the trimmed share so that outliers are poor seeds."""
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


def reference_centroids(shapes: Array, clustering: Clustering) -> Array:
    """Return the next centroids in plain NumPy, if no cluster is empty."""
    members = (clustering.cluster == np.arange(len(clustering.centroids))[:, None]) & clustering.kept
    sums = members @ align(shapes, clustering.lag)
    return sums / np.linalg.norm(sums, axis=1, keepdims=True)
