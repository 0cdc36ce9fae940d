"""The quality protocols. A detector maps (training curves, test curves, seed) to named scores, lower stranger."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.stats import mannwhitneyu

import pcad_stream as pcad
from benchmarks.data import catalina

Detector = Callable[[list[pcad.Curve], list[pcad.Curve], int], dict[str, np.ndarray]]
Trial = tuple[list[pcad.Curve], list[pcad.Curve], Callable[[np.ndarray], float]]

FAMILIES = (("ACEP", "CEP_II"), ("DSCT",), ("EA", "EW_EB"), ("RRab", "RRc", "RRd", "Blazhko"), ("LPV",))


def ours(train, test, seed):
    scores = pcad.score(pcad.fit(train, seed=seed), test)
    return {name: getattr(scores, name) for name in ("p_value", "global_score", "local_score")}


def run(trials: Iterator[Trial], detector: Detector = ours) -> dict[str, list[float]]:
    results: dict[str, list[float]] = {}
    for seed, (train, test, measure) in enumerate(trials):
        for name, scores in detector(train, test, seed).items():
            results.setdefault(name, []).append(measure(np.nan_to_num(scores, nan=np.inf)))
    return results


def found_in_top(top: int, planted: int) -> Callable[[np.ndarray], float]:
    """The share of the last `planted` curves that rank in the top. A tie counts against them."""
    return lambda scores: (np.argsort(scores, kind="stable")[:top] >= len(scores) - planted).sum() / planted


def mix() -> Iterator[Trial]:
    for seed in range(10):
        rng = np.random.default_rng(seed)
        stars = catalina().draw(rng, 1000, "RRab", "ACEP") + catalina().draw(rng, 50, "EA", "EW_EB")
        yield stars, stars, found_in_top(50, 50)


def novelty() -> Iterator[Trial]:
    def auroc(scores):
        return mannwhitneyu(scores[:1260], scores[1260:]).statistic / 1260 / len(scores[1260:])

    for seed, family in enumerate(FAMILIES):
        rng = np.random.default_rng(seed)
        known = catalina().draw(rng, 5260, *(label for other in FAMILIES if other != family for label in other))
        novel = catalina().draw(rng, min(140, len(catalina().rows(*family))), *family)
        yield known[:4000], known[4000:] + novel, auroc


def noise() -> Iterator[Trial]:
    def clarity(curve):
        mag = curve.mag[np.argsort(curve.time / curve.period % 1)]
        return np.ptp(np.percentile(mag, [5, 95])) / np.median(np.abs(np.diff(mag))) * np.sqrt(len(mag))

    stars = catalina().take(catalina().rows("RRab"))
    clarities = np.array([clarity(star) for star in stars])
    noisiest = clarities <= np.quantile(clarities, 0.1)
    for _ in range(3):
        yield stars, stars, lambda scores: noisiest[np.argsort(scores)[:50]].mean()


def _planted_among_all(change: Callable[[pcad.Curve], pcad.Curve]) -> Iterator[Trial]:
    for seed in range(5):
        rows = np.random.default_rng(seed).permutation(len(catalina().curves))
        spare = rows[5000:][catalina().labels[rows[5000:]] == "RRab"]
        stars = catalina().take(rows[:5000]) + [change(star) for star in catalina().take(spare[:25])]
        yield stars, stars, found_in_top(100, 25)


def asymmetry() -> Iterator[Trial]:
    return _planted_among_all(lambda star: replace(star, time=-star.time))


def wrong_period() -> Iterator[Trial]:
    return _planted_among_all(lambda star: replace(star, time=star.time * 30, period=star.period * 30))


def wrong_amplitude() -> Iterator[Trial]:
    return _planted_among_all(lambda star: replace(star, mag=star.mag * 5, err=star.err * 5))


def alert_rates(changes: dict[str, Callable], draws: int = 12) -> dict[str, tuple[float, float]]:
    """For unseen stars changed in each way, the rate seen over the rate set, at 1% and at 0.1%.

    The 0.1% threshold rests on five training stars, so one draw scatters by half. Each shuffle is therefore cut
    into quarters that train in turn, which puts every extreme star in training equally often.
    """
    pooled: dict[str, list[np.ndarray]] = {name: [] for name in changes}
    for seed in range(draws):
        rng = np.random.default_rng(seed)
        training = np.random.default_rng(seed // 4).permutation(len(catalina().curves)) % 4 == seed % 4
        model = pcad.fit(catalina().take(np.flatnonzero(training)), seed=seed)
        for name, change in changes.items():
            p_value = pcad.score(
                model, [change(star, rng) for star in catalina().take(np.flatnonzero(~training))]
            ).p_value
            pooled[name].append(p_value[np.isfinite(p_value)])
    joined = {name: np.concatenate(parts) for name, parts in pooled.items()}
    return {name: ((p < 0.01).mean() / 0.01, (p < 0.001).mean() / 0.001) for name, p in joined.items()}


def _keep(star, rows):
    return replace(star, time=star.time[rows], mag=star.mag[rows], err=star.err[rows])


CALIBRATED = {
    "as observed": lambda star, rng: star,
    "no errors": lambda star, rng: replace(star, err=None),
    "no period": lambda star, rng: replace(star, phase=star.time / star.period, time=None, period=None),
}
DEGRADED = {
    "30 points": lambda star, rng: _keep(star, rng.choice(len(star.mag), 30, replace=False)),
    "a quarter of the cycle missing": lambda star, rng: _keep(
        star, (star.time / star.period + rng.random()) % 1 > 0.25
    ),
}
