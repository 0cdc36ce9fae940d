"""PCAD and the methods that the paper compares it with. All take unit shapes, and score lower for stranger."""

from typing import NamedTuple

import numpy as np
from scipy.cluster.vq import kmeans, vq

from pcad_stream.method.paper.choose_k import bic, by_share, choose_centroids, effective_dimension
from pcad_stream.method.paper.correlate import Correlator, align
from pcad_stream.method.paper.pkmeans import Clustering


class Ranking(NamedTuple):
    global_score: np.ndarray
    local_score: np.ndarray | None = None
    cluster: np.ndarray | None = None


def randomly_phased(shapes, rng):
    return align(shapes, rng.integers(shapes.shape[1], size=len(shapes)))


def universally_phased(shapes):
    """Start each curve at the mean phase of its brightest tenth."""
    bins = shapes.shape[1]
    brightest = np.argsort(shapes, axis=1)[:, -bins // 10 :]
    angle = np.angle(np.exp(2j * np.pi * brightest / bins).sum(axis=1))
    return align(shapes, np.round(angle / (2 * np.pi) * bins).astype(int))


def _from_similarity(similarity):
    cluster = similarity.argmax(axis=1)
    weights = np.bincount(cluster, minlength=similarity.shape[1]) / len(cluster)
    return Ranking(similarity @ weights, similarity.max(axis=1), cluster)


def by_correlation(shapes, centroids):
    """PCAD with Pk-means centroids; P1-MEAN with one; KMEANS-CC with k-means ones; RAND-CC with random curves."""
    return _from_similarity(Correlator(centroids / np.linalg.norm(centroids, axis=1, keepdims=True))(shapes)[0])


def pcad_centroids(sample, rng, k=None, max_k=7):
    return by_share(choose_centroids(sample, k, max_k, rng, lambda: None), sample)[0]


def kmeans_centroids(sample, rng, k=None, max_k=7):
    """Plain k-means, with the same BIC as Pk-means."""
    fits = []
    for count in [k] if k else range(1, max(min(max_k, len(sample) // 10), 1) + 1):
        centroids = kmeans(sample, count, iter=3, rng=rng)[0]
        cluster, distance = vq(sample, centroids)
        everyone = np.ones(len(sample), bool)
        fits.append(Clustering(centroids, cluster, 0 * cluster, everyone, [np.mean(distance**2) / 2]))
    dimension = effective_dimension(sample, fits[0])
    return max(fits, key=lambda fit: bic(fit, dimension)).centroids


def kmeans_ed(shapes, centroids):
    return _from_similarity(-np.linalg.norm(shapes[:, None] - centroids, axis=2))


def _gaussian_mean(similarity):
    weights = np.exp(-0.5 * ((similarity - similarity.mean(1, keepdims=True)) / similarity.std(1, keepdims=True)) ** 2)
    return Ranking((weights * similarity).sum(axis=1) / weights.sum(axis=1))


def _to_all_others(shapes):
    n = len(shapes)
    return Correlator(shapes)(shapes)[0][~np.eye(n, dtype=bool)].reshape(n, n - 1).astype(float)


def rand_cc_gauss(shapes, references):
    return _gaussian_mean(Correlator(references)(shapes)[0].astype(float))


def pn_means(shapes):
    return _gaussian_mean(_to_all_others(shapes))


def plain_mean(shapes):
    """PN-MEANS without its Gaussian weights: what the global score becomes when every star is a centroid."""
    return Ranking(_to_all_others(shapes).mean(axis=1))


def ri_discord(shapes):
    return Ranking(_to_all_others(shapes).max(axis=1))


def protopapas_n(shapes):
    phased = universally_phased(shapes)
    return Ranking(phased @ phased.mean(axis=0))
