"""Training: centroids from a sample; weights, density and calibration from all the stars at hand."""

from collections.abc import Callable

import numpy as np

from pcad_stream.method.arrays import Array
from pcad_stream.method.evidence.bulk import Fold, Scales
from pcad_stream.method.evidence.calibrate import Calibration
from pcad_stream.method.evidence.density import Mixture, Surprise
from pcad_stream.method.evidence.features import Describer, Features, columns_for, context_of
from pcad_stream.method.evidence.fit_density import fill_context, fit_density, refine
from pcad_stream.method.evidence.strangeness import combine
from pcad_stream.method.model import Model, View
from pcad_stream.method.paper.choose_k import by_share, choose_centroids
from pcad_stream.method.preparation.prepare import Preparation, Prepared
from pcad_stream.method.tuning import Tuning

MIN_STARS = 30
MAX_K = 64
_DENSITY_STARS = 10_000
_FOLDS = 8


def fit(
    prepared: Prepared,
    preparation: Preparation,
    *,
    k: int | None = None,
    max_k: int = 10,
    sample_size: int = 2000,
    seed: int = 0,
    held_out: Array | None = None,
    progress: Callable[[], None] = lambda: None,
) -> Model:
    """`held_out` masks stars that must not shape the centroids, so that they can test them."""
    rng = np.random.default_rng(seed)
    rows = rng.permutation(np.flatnonzero(prepared.usable))
    stars = prepared.take(rows)
    if len(stars) < MIN_STARS:
        raise ValueError(
            f"too few stars to train on: {len(stars)} usable of {len(prepared)}, and {MIN_STARS} are needed"
        )
    if sample_size < MIN_STARS:
        raise ValueError(f"sample_size must be at least {MIN_STARS}, not {sample_size}")
    sample = prepared.shapes[(rows if held_out is None else rows[~held_out[rows]])[:sample_size]]
    limit = min(MAX_K, len(sample) // 3)
    if k is not None and not 1 <= k <= limit:
        raise ValueError(f"k must be from 1 to {limit} for this sample, not {k}")
    centroids, weights = by_share(choose_centroids(sample, k, max_k, rng, progress), stars.shapes)
    tuning = preparation.tuning
    features = Describer(centroids, weights, tuning)(stars)
    taught = _density_sample(features.cluster)
    mixture, trusted = fit_density(features.take(taught), len(centroids), tuning, rng)
    views = _calibrate(mixture, features, taught[trusted], tuning, rng)
    return Model(centroids, weights, len(stars), preparation, mixture, views)


def _density_sample(cluster: Array) -> Array:
    """The first stars, and one of every cluster however rare."""
    return np.union1d(np.arange(min(len(cluster), _DENSITY_STARS)), np.unique(cluster, return_index=True)[1])


def _calibrate(
    mixture: Mixture, features: Features, taught: Array, tuning: Tuning, rng: np.random.Generator
) -> dict[int, View]:
    """Score each star by a density refitted without it, since the stars that shaped one look too ordinary."""
    context = context_of(features)
    has = {kind: context & kind == kind for kind in range(4)}
    has = {kind: mask for kind, mask in has.items() if mask.sum() >= MIN_STARS}
    surprise = {kind: np.empty(len(context)) for kind in has}
    fold = np.arange(len(context)) % _FOLDS
    filled = fill_context(features, rng)
    for held_out in range(_FOLDS):
        refitted = refine(mixture, filled.take(taught[fold[taught] != held_out]), 4, tuning)
        unseen = filled.take(fold == held_out)
        for kind in has:
            surprise[kind][fold == held_out] = Surprise(refitted, columns_for(kind), tuning)(unseen)
    views = {}
    for kind, mask in has.items():
        seen = Fold(1 - features.global_score[mask], features.noise[mask], surprise[0][mask], surprise[kind][mask])
        scales = Scales.of(seen)
        views[kind] = View(scales, Calibration.of(combine(seen, scales, tuning)[0]))
    return views
