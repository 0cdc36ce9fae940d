"""The quality protocols. A detector maps (training curves, test curves, seed) to named scores, lower stranger."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.stats import mannwhitneyu

import pcad_stream as pcad
from benchmarks import faults
from benchmarks.data import Pool, asas, catalina, ogle, with_spares

Measure = Callable[[np.ndarray], float]
Trial = tuple[list[pcad.Curve], list[pcad.Curve], Measure]

FAMILIES = (("ACEP", "CEP_II"), ("DSCT",), ("EA", "EW_EB"), ("RRab", "RRc", "RRd", "Blazhko"), ("LPV",))
NOISE_CLASSES = ("RRab", "RRc", "EW_EB", "EA", "Rotational")
CHANGES = (faults.faded, faults.stopped, faults.jumped)
_COMMON = ("RRab", "RRc", "EA", "EW_EB")


def ours(train, test, seed):
    scores = pcad.score(pcad.fit(train, seed=seed), test)
    return {
        name: getattr(scores, name)
        for name in ("p_value", "shape_p_value", "time_p_value", "global_score", "local_score")
    }


def run(name: str, pool: Pool, seed: int, detector=ours) -> dict[str, float]:
    train, test, measure = PROTOCOLS[name].trial(pool, np.random.default_rng(seed), seed)
    return {by: measure(np.nan_to_num(scores, nan=np.inf)) for by, scores in detector(train, test, seed).items()}


def found_in_top(top: int, planted: int) -> Measure:
    """The share of the last `planted` curves that rank in the top. A tie counts against them."""
    return lambda scores: (np.argsort(scores, kind="stable")[:top] >= len(scores) - planted).sum() / planted


def _auroc(planted: int) -> Measure:
    return lambda scores: (
        mannwhitneyu(scores[:-planted], scores[-planted:]).statistic / planted / (len(scores) - planted)
    )


def _mix(pool, rng, seed) -> Trial:
    stars = pool.draw(catalina(), rng, 1000, "RRab", "ACEP") + pool.draw(catalina(), rng, 50, "EA", "EW_EB")
    return stars, stars, found_in_top(50, 50)


def _asas_mix(pool, rng, seed) -> Trial:
    stars = pool.draw(asas(), rng, 1000, "EC") + pool.draw(asas(), rng, 50, "ED")
    return stars, stars, found_in_top(50, 50)


def _noise_of_rrab(pool, rng, seed) -> Trial:
    return _noise(pool, rng, NOISE_CLASSES.index("RRab"))


def _novelty(pool, rng, seed) -> Trial:
    family = FAMILIES[seed]
    known = pool.draw(catalina(), rng, 5260, *(label for other in FAMILIES if other != family for label in other))
    novel = pool.draw_within(catalina(), rng, 140, *family)
    return known[1260:], known[:1260] + novel, _auroc(len(novel))


def _noise(pool, rng, seed) -> Trial:
    def clarity(curve):
        mag = curve.mag[np.argsort(curve.time / curve.period % 1)]
        return np.ptp(np.percentile(mag, [5, 95])) / np.median(np.abs(np.diff(mag))) * np.sqrt(len(mag))

    stars = pool.draw_within(catalina(), rng, 2200, NOISE_CLASSES[seed % len(NOISE_CLASSES)])
    stars = stars[: len(stars) * 9 // 10]
    clarities = np.array([clarity(star) for star in stars])
    noisiest = clarities <= np.quantile(clarities, 0.1)
    return stars, stars, lambda scores: noisiest[np.argsort(scores)[: len(stars) // 40]].mean()


def _planted(fault, count, labels, pool, rng, seed) -> Trial:
    ordinary, spare = with_spares(pool.shuffled(catalina(), rng), *labels)
    stars = ordinary + [fault(star, rng) for star in spare[:count]]
    return stars, stars, found_in_top(100, count)


def _changed(pool, rng, seed) -> Trial:
    return _planted(CHANGES[seed % len(CHANGES)], 25, ["RRab"], pool, rng, seed)


def _remarks(pool, rng, seed) -> Trial:
    remarked = ogle().take(ogle().rows("remarks"))
    order = np.argsort(pool.has(remarked), kind="stable")
    stars = ogle().take(ogle().rows("plain")) + [remarked[row] for row in order]
    return stars, stars, found_in_top(100, pool.has(remarked).sum())


def _double_mode(pool, rng, seed) -> Trial:
    stars = ogle().take(ogle().rows("plain")) + pool.draw_within(ogle(), rng, 30, "multi-mode")
    return stars, stars, found_in_top(100, 30)


def _among(common, rare, pool, rng, seed) -> Trial:
    sought = pool.draw_within(catalina(), rng, 30, rare)
    stars = pool.draw(catalina(), rng, 1500, common) + sought
    return stars, stars, _auroc(len(sought))


class Protocol(NamedTuple):
    trial: Callable[[Pool, np.random.Generator, int], Trial]
    draws: int
    least: float = 0.0  # The range that the mean by p_value must reach.
    most: float = 1.0
    parts: tuple[str, ...] = ()  # What the draws take in turn.
    half: str = (
        ""  # For one that seeks a populous family: the half that must reach that range. p_value may be 0.05 under.
    )


PROTOCOLS = {
    "Remarks": Protocol(_remarks, 2, 0.35),
    "Double mode": Protocol(_double_mode, 5, 0.85, half="time_p_value"),
    "RRd": Protocol(partial(_among, "RRc", "RRd"), 5, 0.92, half="time_p_value"),
    "Blazhko": Protocol(partial(_among, "RRab", "Blazhko"), 5, 0.87),
    "Changed": Protocol(_changed, 15, 0.65, parts=tuple(change.__name__ for change in CHANGES)),
    "False leads: wrong periods": Protocol(partial(_planted, faults.misfolded, 100, _COMMON), 5, most=0.05),
    "False leads: bad points": Protocol(partial(_planted, faults.blemished, 100, _COMMON), 5, most=0.05),
    "False leads: periods slightly off": Protocol(partial(_planted, faults.slightly_off, 200, _COMMON), 3, most=0.05),
    "Mix": Protocol(_mix, 10, 0.90, half="shape_p_value"),
    "ASAS mix": Protocol(_asas_mix, 5, 0.85, half="shape_p_value"),
    "Novelty": Protocol(_novelty, 5, 0.96, parts=tuple("/".join(family) for family in FAMILIES)),
    "Noise": Protocol(_noise, 10, most=0.15, parts=NOISE_CLASSES),
    "Noise of RRab": Protocol(_noise_of_rrab, 4, most=0.15),
    "Wrong asymmetry": Protocol(partial(_planted, faults.reversed_in_time, 25, ["RRab"]), 5, 0.60),
    "Wrong period": Protocol(partial(_planted, faults.slowed, 25, ["RRab"]), 5, 0.79),
    "Wrong amplitude": Protocol(partial(_planted, faults.amplified, 25, ["RRab"]), 5, 0.85),
}
