"""Fitting the density by expectation-maximisation, with each curve's noise deconvolved."""

from dataclasses import replace

import numpy as np

from pcad_stream.method.legacy.density import Mixture, Surprise, principal_axes
from pcad_stream.method.legacy.features import N_FEATURES, N_SHAPE, Features, noise_gain
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.tuning import Tuning

_SHARE_EACH = 0.05  # A cluster starts with one component for this share of all stars,
_STARS_EACH = 100  # or for this many, if that is more.
_MIN_SHARE = 0.02  # A smaller component is dissolved, so that a clump of outliers cannot own one.
_TRIM = 0.03
_ITERATIONS = 15
_VARIANCE_FLOOR = 1e-5
_PRIOR_STARS = 5.0  # Pulls the covariance of a component with few stars towards a diagonal one.
_ALL = np.arange(N_FEATURES)


def fit_density(features: Features, k: int, tuning: Tuning, rng: np.random.Generator) -> tuple[Mixture, Array]:
    """The density, and a mask of the stars that shaped it."""
    features = fill_context(features, rng)
    misfit = (1 - features.local_score) / (0.03 + 8 * features.noise)
    trusted = _all_but_worst(misfit, features.cluster, k)
    mixture = refine(_seed(features.take(trusted), k, rng), features.take(trusted), _ITERATIONS, tuning)
    # By shape alone, or the rare periods would use up the trimming and leave the odd shapes in.
    trusted &= _all_but_worst(Surprise(mixture, _ALL[:N_SHAPE], tuning)(features), features.cluster, k)
    return refine(mixture, features.take(trusted), _ITERATIONS, tuning), trusted


def fill_context(features: Features, rng: np.random.Generator) -> Features:
    """Give a star with no period or amplitude that of another star of its cluster."""
    values = features.values.copy()
    for column in values.T[N_SHAPE:]:
        known = np.isfinite(column)
        for cluster in np.unique(features.cluster[~known]):
            inside = features.cluster == cluster
            donors = column[known & inside] if (known & inside).any() else column[known]
            column[inside & ~known] = rng.choice(donors, (inside & ~known).sum()) if len(donors) else 0.0
    return replace(features, values=values)


def refine(mixture: Mixture, features: Features, iterations: int, tuning: Tuning) -> Mixture:
    parts = []
    n = len(features.noise)
    for cluster in np.unique(mixture.cluster):
        own, inside = mixture.cluster == cluster, features.cluster == cluster
        weight, mean, covariance = mixture.weight[own], mixture.mean[own], mixture.covariance[own]
        for _ in range(iterations if inside.sum() > 1 else 0):
            weight, mean, covariance = _step(
                weight, mean, covariance, features.values[inside], features.noise[inside], n, tuning
            )
        parts.append((np.full(len(weight), cluster), weight, mean, covariance))
    owner, weight, mean, covariance = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Mixture(owner, weight, mean, covariance, mixture.typical_noise)


def _all_but_worst(badness: Array, cluster: Array, k: int) -> Array:
    """Drop the worst few, but never from a cluster that this would gut."""
    kept = badness <= np.quantile(badness, 1 - _TRIM)
    gutted = np.bincount(cluster[kept], minlength=k) <= 0.6 * np.bincount(cluster, minlength=k)
    return kept | gutted[cluster]


def _seed(features: Features, k: int, rng: np.random.Generator) -> Mixture:
    from scipy.cluster.vq import kmeans, vq  # Slow to import, and only training needs it.

    n = len(features.noise)
    parts = []
    for cluster in range(k):
        values = features.values[features.cluster == cluster]
        count = int(len(values) / max(_SHARE_EACH * n, _STARS_EACH))
        labels = vq(values, kmeans(values, count, iter=3, rng=rng)[0])[0] if count > 1 else np.zeros(len(values))
        for label in np.unique(labels):
            members = values[labels == label]
            covariance = np.diag(members.var(axis=0) + 10 * _VARIANCE_FLOOR)
            parts.append((cluster, len(members) / n, members.mean(axis=0), covariance))
    owner, weight, mean, covariance = (np.array(column) for column in zip(*parts, strict=True))
    return Mixture(owner, weight, mean, covariance, float(np.median(features.noise)))


def _step(
    weight: Array, mean: Array, covariance: Array, values: Array, noise: Array, n: int, tuning: Tuning
) -> tuple[Array, Array, Array]:
    """One step for one cluster. Arrays run over components, then stars, then axes."""
    gain, freedom = noise_gain(tuning), tuning.freedom
    variances, axes = principal_axes(covariance, _ALL, gain)
    along = (values - mean[:, None]) @ np.swapaxes(axes, 1, 2)
    observed = variances[:, None] + noise[:, None]
    distance = (along**2 / observed).sum(axis=2)
    level = np.log(weight)[:, None] - 0.5 * np.log(observed).sum(axis=2)
    level -= (freedom + N_FEATURES) / 2 * np.log1p(distance / freedom)
    share = np.exp(level - level.max(axis=0))
    share /= share.sum(axis=0)
    stars = share.sum(axis=1) + 1e-12

    pull = share * (freedom + N_FEATURES) / (freedom + distance) + 1e-12
    signal = variances[:, None] / observed
    denoised = along * signal
    centre = (pull[:, None] @ denoised) / pull.sum(axis=1)[:, None, None]
    denoised -= centre
    spread = np.swapaxes(denoised * pull[..., None], 1, 2) @ denoised
    spread[:, _ALL, _ALL] += (share[:, None] @ (signal * noise[:, None]))[:, 0]
    back = axes * gain
    covariance = np.swapaxes(back, 1, 2) @ spread @ back / stars[:, None, None]
    diagonal = covariance * np.eye(N_FEATURES)
    covariance += (diagonal - covariance) * (_PRIOR_STARS / (stars + _PRIOR_STARS))[:, None, None]
    covariance = (covariance + np.swapaxes(covariance, 1, 2)) / 2 + _VARIANCE_FLOOR * np.eye(N_FEATURES)

    alive = (stars >= _MIN_SHARE * n) | (stars == stars.max())
    return stars[alive] / n, (mean + (centre @ back)[:, 0])[alive], covariance[alive]
