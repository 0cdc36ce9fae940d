"""The paper's experiments, on the data that we have."""

from collections import defaultdict

import numpy as np

import pcad_stream as pcad
from benchmarks import paper_methods as methods
from benchmarks.data import catalina, mallat, ogle2_cepheids
from benchmarks.protocols import found_in_top

DRAWS = 10
SAMPLE_SHARES = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 1.0)
SAMPLE_SIZES = (100, 200, 400, 600, 800, 1000)
# The catalogue; the count and labels of each normal group; those of each outlier group; and whether they are local.
MIXES = {
    "Mallat, global": (mallat, [(100, 3), (100, 6)], [(10, 7)], False),
    "Mallat, local": (mallat, [(100, 3), (100, 7)], [(5, 6), (5, 2)], True),
    "Catalina, global": (catalina, [(1000, "RRab", "ACEP")], [(50, "EA", "EW_EB")], False),
}


def known_outliers():
    """Mean precision by (mix, phasing), then method, then sample share."""
    found = defaultdict(lambda: defaultdict(lambda: defaultdict(float)))
    for name, (catalogue, normal, odd, local) in MIXES.items():
        planted = sum(count for count, *_ in odd)
        for seed in range(DRAWS):
            rng = np.random.default_rng(seed)
            curves = [curve for group in normal + odd for curve in catalogue().draw(rng, *group)]
            shapes = methods.randomly_phased(pcad.prepare(curves).shapes, rng)
            for phasing, phased in (("random", shapes), ("universal", methods.universally_phased(shapes))):
                for method, share, ranking in _rankings(phased, local, seed):
                    found[name, phasing][method][share] += _precision(ranking, planted, local) / DRAWS
    return found


def _rankings(shapes, local, seed):
    rng, k = np.random.default_rng(seed), 2 if local else None
    for share in SAMPLE_SHARES:
        sample = rng.permutation(shapes)[: round(share * len(shapes))]
        centroids, plain = methods.pcad_centroids(sample, rng, k), methods.kmeans_centroids(sample, rng, k)
        yield "PCAD", share, methods.by_correlation(shapes, centroids)
        yield "KMEANS-ED", share, methods.kmeans_ed(shapes, plain)
        yield "KMEANS-CC", share, methods.by_correlation(shapes, plain)
        if not local:
            yield "P1-MEAN", share, methods.by_correlation(shapes, methods.pcad_centroids(sample, rng, 1))
    yield "RAND-CC", 1.0, methods.by_correlation(shapes, rng.permutation(shapes)[: len(centroids)])
    if not local:
        yield "RI-DISCORD", 1.0, methods.ri_discord(shapes)


def _precision(ranking, planted, local):
    if not local:
        return found_in_top(planted, planted)(ranking.global_score)
    order = np.argsort(ranking.local_score)
    tops = [order[ranking.cluster[order] == cluster][: planted // 2] for cluster in range(2)]
    return (np.concatenate(tops) >= len(order) - planted).sum() / planted


def rank_changes():
    """The mean rank change of the top 100 of the paper's Cepheids.

    It is given by method and sample size, for PCAD by k, and for the methods that take no sample. All are against
    PN-MEANS, but for the row of PCAD against its own ranking from all the stars.
    """
    by_size, by_k, fixed = defaultdict(lambda: defaultdict(float)), defaultdict(float), defaultdict(float)
    prepared = pcad.prepare(ogle2_cepheids())
    for seed in range(DRAWS):
        rng = np.random.default_rng(seed)
        shapes = rng.permutation(prepared.shapes[prepared.usable])
        exhaustive = methods.pn_means(shapes)
        unsampled = methods.by_correlation(shapes, methods.pcad_centroids(shapes, rng, max_k=10))
        for size in SAMPLE_SIZES:
            sample = shapes[:size]
            sampled = methods.by_correlation(shapes, methods.pcad_centroids(sample, rng, max_k=10))
            by_size["PCAD"][size] += _change(exhaustive, sampled)
            by_size["PCAD, against its own full ranking"][size] += _change(unsampled, sampled)
            by_size["RAND-CC"][size] += _change(exhaustive, methods.by_correlation(shapes, sample))
            by_size["RAND-CC-GAUSS"][size] += _change(exhaustive, methods.rand_cc_gauss(shapes, sample))
        fixed["The unweighted mean over every star"] += _change(exhaustive, methods.plain_mean(shapes))
        fixed["Protopapas_n"] += _change(exhaustive, methods.protopapas_n(shapes))
        for k in range(1, 11):
            centroids = methods.pcad_centroids(shapes[:1000], rng, k)
            by_k[k] += _change(exhaustive, methods.by_correlation(shapes, centroids))
    return by_size, by_k, fixed


def _change(reference, ranking):
    """One draw's share of the mean, over the draws, of how far the reference's top 100 move in the other ranking."""
    top = np.argsort(reference.global_score)[:100]
    return np.abs(ranking.global_score.argsort().argsort()[top] - np.arange(100)).mean() / DRAWS
