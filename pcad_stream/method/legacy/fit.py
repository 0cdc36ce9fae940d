"""Training: centroids from a sample; weights, density, peers and calibration from all the stars at hand."""

from collections.abc import Callable, Sequence

import numpy as np

from pcad_stream.method.calibration.wild import Calibrator
from pcad_stream.method.engine import Folds
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.legacy.features import Describer
from pcad_stream.method.legacy.fit_density import fit_density
from pcad_stream.method.legacy.fit_views import MIN_STARS, fit_time_views, fit_views, weigh_folds
from pcad_stream.method.legacy.format_2 import Engine2, Preparation2
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.cores import in_parallel
from pcad_stream.method.paper.choose_k import by_share, choose_centroids
from pcad_stream.method.periods.correct import correct_periods, doubtful_rows
from pcad_stream.method.points.curve import Curve, has_times, thinned

MAX_K = 64
_DENSITY_STARS = 10_000
_DRAFT_STARS, _DRAFT_SAMPLE, _DRAFT_K = 4000, 1000, 5
_CHUNK = 1000


def fit(
    curves: Sequence[Curve],
    prepared: Prepared,
    preparation: Preparation2,
    *,
    k: int | None = None,
    max_k: int = 10,
    sample_size: int = 2000,
    seed: int = 0,
    held_out: Array | None = None,
    progress: Callable[[], None] = lambda: None,
) -> Engine2:
    """`curves` serve only for second looks, and may lack their points.

    `held_out` masks stars that must not shape the centroids, so that they can test them.
    """
    usable = int(prepared.usable.sum())
    if usable < MIN_STARS:
        raise ValueError(f"too few stars to train on: {usable} usable of {len(prepared)}, and {MIN_STARS} are needed")
    if sample_size < MIN_STARS:
        raise ValueError(f"sample_size must be at least {MIN_STARS}, not {sample_size}")
    free = np.ones(len(prepared), bool) if held_out is None else ~held_out
    limit = min(MAX_K, min(sample_size, int((free & prepared.usable).sum())) // 3)
    if k is not None and not 1 <= k <= limit:
        raise ValueError(f"k must be from 1 to {limit} for this sample, not {k}")
    rng = np.random.default_rng(seed)
    curves = [thinned(curve) if has_times(curve) else curve for curve in curves]
    if preparation.correct_periods and np.isfinite(prepared.timing).any():
        curves, prepared = _corrected(_draft(prepared, preparation, rng.spawn(1)[0]), curves, prepared, progress)
    rows = rng.permutation(np.flatnonzero(prepared.usable))
    centroids = choose_centroids(prepared.shapes[rows[free[rows]][:sample_size]], k, max_k, rng, progress)
    return _engine(centroids, prepared.take(rows), [curves[row] for row in rows], preparation, rng)


def _draft(prepared: Prepared, preparation: Preparation2, rng: np.random.Generator) -> Engine2:
    """A quick model of the stars at their given periods, to say which of them are strange."""
    stars = prepared.take(rng.permutation(np.flatnonzero(prepared.usable))[:_DRAFT_STARS])
    sample = stars.shapes[:_DRAFT_SAMPLE]
    k = int(np.clip(len(sample) // 50, 1, _DRAFT_K))
    return _engine(choose_centroids(sample, k, k, rng, lambda: None), stars, None, preparation, rng)


def _corrected(
    draft: Engine2, curves: Sequence[Curve], prepared: Prepared, progress: Callable[[], None]
) -> tuple[list[Curve], Prepared]:
    def correct(start: int) -> Folds:
        chunk = slice(start, start + _CHUNK)
        stars = prepared.take(chunk)
        folds = Folds(curves[chunk], stars, draft.score(stars))
        return correct_periods(draft, folds, doubtful_rows(folds, draft.tuning))

    parts = []
    for folds in in_parallel(correct, range(0, len(prepared), _CHUNK)):
        parts.append(folds)
        progress()
    return [curve for folds in parts for curve in folds.curves], Prepared.join([folds.prepared for folds in parts])


def _engine(
    centroids: Array,
    stars: Prepared,
    curves: Sequence[Curve] | None,
    preparation: Preparation2,
    rng: np.random.Generator,
) -> Engine2:
    tuning = preparation.tuning
    centroids, weights = by_share(centroids, stars.shapes)
    features = Describer(centroids, weights, tuning)(stars)
    taught = _density_sample(features.cluster)
    mixture, trusted = fit_density(features.take(taught), len(centroids), tuning, rng)
    folds, calibrate = weigh_folds(mixture, stars, features, taught[trusted], tuning, rng), Calibrator(len(stars))
    time_views = fit_time_views(stars, curves, folds, calibrate, tuning, rng)
    views = fit_views(folds, calibrate)
    landmarks = {context: fold.landmarks for context, fold in folds.items()}
    return Engine2(centroids, weights, len(stars), preparation, mixture, views, landmarks, time_views=time_views)


def _density_sample(cluster: Array) -> Array:
    """The first stars, and one of every cluster however rare."""
    return np.union1d(np.arange(min(len(cluster), _DENSITY_STARS)), np.unique(cluster, return_index=True)[1])
