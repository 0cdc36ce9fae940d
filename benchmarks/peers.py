"""What others use today, as detectors for `protocols.run`."""

import warnings

import light_curve as lc
import numpy as np
from coniferest.isoforest import IsolationForest
from coniferest.pineforest import PineForest
from scipy.spatial import KDTree

import pcad_stream as pcad

# 25 values that need no period, of the kind that the Fink broker and the SNAD team use.
EXTRACTOR = lc.Extractor(
    lc.Amplitude(),
    lc.AndersonDarlingNormal(),
    lc.BeyondNStd(1),
    lc.BeyondNStd(2),
    lc.Cusum(),
    lc.EtaE(),
    lc.InterPercentileRange(0.02),
    lc.InterPercentileRange(0.1),
    lc.InterPercentileRange(0.25),
    lc.Kurtosis(),
    lc.LinearFit(),
    lc.LinearTrend(),
    lc.MagnitudePercentageRatio(0.4, 0.05),
    lc.MaximumSlope(),
    lc.MedianAbsoluteDeviation(),
    lc.MedianBufferRangePercentage(0.1),
    lc.PercentAmplitude(),
    lc.ReducedChi2(),
    lc.Skew(),
    lc.StandardDeviation(),
    lc.StetsonK(),
)
WITH_PERIODOGRAM = lc.Extractor(EXTRACTOR, lc.Periodogram())  # At its defaults.


def as_series(curves):
    """Sorted by time, with no repeats, as light-curve needs."""
    series = []
    for curve in curves:
        time, rows = np.unique(curve.time, return_index=True)
        series.append((time, curve.mag[rows].astype(float), curve.err[rows].astype(float)))
    return series


def features(series, extractor=EXTRACTOR):
    return extractor.many(series, sorted=True, check=False, fill_value=0.0, n_jobs=1)


def forest(train_features, seed):
    return IsolationForest(random_seed=seed, n_jobs=1).fit(train_features)


def features_with_period(curves):
    return np.c_[features(as_series(curves)), np.log10([curve.period for curve in curves])]


def pine_forest(features, seed):
    return PineForest(random_seed=seed, n_jobs=1).fit(features)


def isolation_forests(train, test, seed):
    timed = [features_with_period(curves) for curves in (train, test)]
    plain = [np.ascontiguousarray(columns[:, :-1]) for columns in timed]
    return {
        "isolation forest": forest(plain[0], seed).score_samples(plain[1]),
        "isolation forest with period": forest(timed[0], seed).score_samples(timed[1]),
    }


def _fourier_terms(star):
    """The logs of its period and amplitude, its first harmonic's share, and the next two against the first."""
    angles = 2 * np.pi * np.outer(star.time / star.period, np.arange(1, 4))
    terms = np.c_[np.cos(angles), np.sin(angles), np.ones(len(angles))] / star.err[:, None]
    solution = np.linalg.lstsq(terms, star.mag / star.err, rcond=None)[0]
    waves = solution[:3] - 1j * solution[3:6]
    size, turn = np.linalg.norm(waves), waves[0] / abs(waves[0])
    share = abs(waves[0]) / size
    # A binary's first harmonic is so weak that phases counted from it are noise.
    ratios = share * waves[1:] / turn ** np.arange(2, 4) / size
    return np.r_[np.log([star.period, size]), share, ratios.real, ratios.imag]


def nearest_neighbours(train, test, seed):
    """A peer that folds: the distance to the training star that is nearer than 99% of them."""
    known, sought = (np.array([_fourier_terms(star) for star in stars]) for stars in (train, test))
    distances, _ = KDTree(known / known.std(axis=0)).query(sought / known.std(axis=0), [len(known) // 100])
    return {"neighbours": -distances[:, 0]}


def new_kshape(k, **options):
    with warnings.catch_warnings(action="ignore"):
        from tslearn.clustering import KShape
    return KShape(n_clusters=k, **options)


def kshape(train, test, seed):
    """Five clusters from 1,000 of our prepared curves; the score is KShape's own similarity to the nearest."""
    from tslearn.metrics import cdist_normalized_cc

    prepared = [pcad.prepare(curves) for curves in (train, test)]
    sample = np.random.default_rng(seed).permutation(prepared[0].shapes[prepared[0].usable])[:1000]
    centres = new_kshape(5, max_iter=10, random_state=seed).fit(16.0 * sample[..., None].astype(float)).cluster_centers_
    shapes = prepared[1].shapes[..., None].astype(float)
    norms = np.ones(len(shapes)), np.linalg.norm(centres, axis=(1, 2))
    return {
        "KShape": np.where(prepared[1].usable, cdist_normalized_cc(shapes, centres, *norms, False).max(axis=1), np.nan)
    }
