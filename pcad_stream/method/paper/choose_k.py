"""Choosing the clustering: k by BIC, and no centroid for a handful of outliers."""

from collections.abc import Callable

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.cores import in_parallel
from pcad_stream.method.paper.correlate import Correlator, align
from pcad_stream.method.paper.pkmeans import Clustering, pkmeans

_MIN_SHARE = 0.03
_ERROR_FLOOR = 1e-3  # Smaller differences come from the sampling and the grid, and are no reason for more clusters.


def choose_centroids(
    shapes: Array, k: int | None, max_k: int, rng: np.random.Generator, progress: Callable[[], None]
) -> Array:
    """Return (k, bins) centroids of the (stars, bins) shapes, for a fixed `k` or for the best by BIC up to `max_k`."""
    for _ in range(3):
        best = _search(shapes, max_k, rng, progress) if k is None else pkmeans(shapes, k, rng)
        # A fixed k is a wish for that many clusters, so the bar drops as it grows.
        floor = max(min(_MIN_SHARE, 0.3 / len(best.centroids)) * len(shapes), 3)
        captured = best.sizes < floor
        honest = ~captured[best.cluster]
        if not captured.any() or honest.sum() < max(0.8 * len(shapes), k or 1):
            return best.centroids
        shapes = shapes[honest]
    return best.centroids if k else best.centroids[~captured]


def _search(shapes: Array, max_k: int, rng: np.random.Generator, progress: Callable[[], None]) -> Clustering:
    ks = range(1, max(min(max_k, len(shapes) // 10), 1) + 1)
    fits = []
    for fit in in_parallel(lambda job: pkmeans(shapes, *job), zip(ks, rng.spawn(len(ks)), strict=True)):
        fits.append(fit)
        progress()
    dimension = effective_dimension(shapes, fits[0])
    return max(fits, key=lambda fit: bic(fit, dimension))


def effective_dimension(shapes: Array, single: Clustering) -> float:
    """Return the effective rank of the aligned curves.

    It is far less than their bins, which smoothing ties together.
    """
    aligned = align(shapes, single.lag)[single.kept].astype(float)
    variances = np.linalg.eigvalsh(np.cov(aligned, rowvar=False)).clip(1e-20)
    shares = variances / variances.sum()
    # Past eight, the rank counts directions of noise, in which no cluster lies.
    return float(np.clip(np.exp(-shares @ np.log(shares)), 2, 8))


def bic(fit: Clustering, dimension: float) -> float:
    """Return Pelleg and Moore's criterion for spherical clusters, without the terms that k does not change."""
    sizes = fit.sizes
    n, k = sizes.sum(), len(sizes)
    variance = (fit.errors[-1] + _ERROR_FLOOR) * n / (n - k)
    likelihood = sizes @ np.log(sizes / n) - n * dimension / 2 * np.log(variance) + k * dimension / 2
    return float(likelihood - k * (dimension + 1) / 2 * np.log(n))


def by_share(centroids: Array, shapes: Array) -> tuple[Array, Array]:
    """Return the centroids, commonest first and starting at their faintest bin, and their shares of `shapes`."""
    centroids = align(centroids, centroids.argmin(axis=1))
    counts = np.bincount(Correlator(centroids)(shapes)[0].argmax(axis=1), minlength=len(centroids))
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    return centroids[order], counts[order] / len(shapes)
