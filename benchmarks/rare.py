"""Whether the stars that are really rare reach the top, by `p_value`."""

from dataclasses import replace
from itertools import compress, product
from operator import call

import numpy as np

import pcad_stream as pcad
from benchmarks import bands, faults
from benchmarks.data import DATA, catalina, in_bands, ogle, ogle_modes, with_spares
from benchmarks.processes import on_all_cores
from benchmarks.table import show
from benchmarks.targets import NOTHING, Target
from pcad_stream.settings import Alerting

_RARE_IN_EROS = {"F/1O": "CEPH_F_10", "2O": "CEPH_2O", "DPV": "EB_ESD_DPV", "ED_VAR": "EB_ED_VAR", "TEB": "EB_ED_TEB"}
_COMMON = ("EW_EB", "EA", "RRab", "RRc", "RRd", "Rotational", "LPV")
_UNCOMMON = ("Blazhko", "CEP_II", "ACEP", "DSCT")
_NEW_KINDS = faults.with_a_second_mode, faults.with_three_humps
_UNSEEN = faults.with_three_humps, faults.scribbled, faults.reversed_in_time
_PLANTED_IN = {"any stars": np.inf, "bright stars": 0.08}  # By their largest median error.
_YEAR, _MODELS = 365.25, 5
_DEFAULT_RATE = Alerting.model_construct().alert_rate


def _recalls(model, others, classes):
    """For each class: how many of its stars are stranger than 99% of the others, and how many it has."""
    threshold = np.nanquantile(pcad.score(model, others).p_value, 0.01)
    return {
        name: (int((pcad.score(model, stars).p_value < threshold).sum()), len(stars))
        for name, stars in classes.items()
        if stars
    }


def _rare_in_eros(pool):
    survey, rng = in_bands("eros2"), np.random.default_rng(0)
    rows = pool.shuffled(survey, rng)[:4000]
    others = survey.take(rows[~np.isin(survey.labels[rows], list(_RARE_IN_EROS.values()))])
    classes = {name: pool.draw_within(survey, rng, 100, label) for name, label in _RARE_IN_EROS.items()}
    return _recalls(pcad.fit(survey.take(rows)), others, classes)


def _third_modes(pool):
    """EROS-2's copy has no Cepheid with a third mode or overtone, so these are OGLE's."""
    stars = ogle().curves
    is_rare = np.array([modes.count("/") > 1 or "3O" in modes for modes in ogle_modes()])
    sought = list(compress(stars, is_rare & pool.has(stars)))
    return _recalls(pcad.fit(stars), list(compress(stars, ~is_rare)), {"Third mode": sought})


def rare_classes(pools):
    found = on_all_cores(call, [(survey, pool) for survey in (_rare_in_eros, _third_modes) for pool in pools])
    for pool, in_eros, in_ogle in zip(pools, found, found[len(pools) :], strict=False):
        counts = in_eros | in_ogle
        show(f"Rare classes, {pool.name}", ("Class", "Found", "Of"), [(name, *pair) for name, pair in counts.items()])
        recall = np.mean([hits / count for hits, count in counts.values()])
        yield Target(f"Recall of rare classes, {pool.name}", recall, "higher", least=0.40)


def young_survey(pool, seed):
    """Stars to train on, and others that have faded by a magnitude for their last half-year."""
    rng, stars = np.random.default_rng(seed), []
    for star in pool.draw(in_bands("eros2"), rng, 2150):
        stars.append(bands.thinned(bands.keep(star, star.time < star.time.min() + 4 * _YEAR), rng, 90))
    faded = [replace(star, mag=star.mag + (star.time > star.time.max() - _YEAR / 2)) for star in stars[:150]]
    return stars[150:], faded


def _fades_found(pool, seed):
    train, faded = young_survey(pool, seed)
    return np.mean(pcad.score(pcad.fit(train, seed=seed), faded).p_value < _DEFAULT_RATE)


def fades(pools):
    for pool in pools:
        shares = on_all_cores(_fades_found, [(pool, seed) for seed in range(_MODELS)])
        detail = f"of {np.round(shares, 2)}"
        yield Target(f"Fades that alert, worst model, {pool.name}", min(shares), "higher", least=0.85, detail=detail)


def _ordinary_at_the_top(seed):
    stars = list(pcad.read(DATA / "short_folds.parquet"))
    top = pcad.score(pcad.fit(stars, seed=seed), stars).top(len(stars) // 100)
    return np.mean([star.shape_p_value > 0.1 or star.family is None for star in top])


def short_folds(pools):
    worst = max(on_all_cores(_ordinary_at_the_top, [(seed,) for seed in range(_MODELS)]))
    yield Target("Ordinary folds in the top 1% of short folds", worst, "lower", most=0, allowance=NOTHING)


def unseen_classes(pool, seed):
    """Stars to train on; and others, of which the last 12% are of classes that those lack."""
    rng = np.random.default_rng(seed)
    sought = pool.draw_within(catalina(), rng, 400, *_UNCOMMON)
    count = round(len(sought) * 88 / 12)
    common = pool.draw(catalina(), rng, count + 5000, *_COMMON)
    return common[count:], common[:count], sought


def _purity(pool, seed):
    train, common, sought = unseen_classes(pool, seed)
    order = np.argsort(pcad.score(pcad.fit(train, seed=seed), common + sought).p_value)
    return np.mean([np.mean(order[: round(share * len(order))] >= len(common)) for share in (0.01, 0.05, 0.1)])


def purity(pools):
    for pool in pools:
        mean = np.mean(on_all_cores(_purity, [(pool, seed) for seed in range(2)]))
        yield Target(f"Purity of the top, for unseen classes, {pool.name}", mean, "higher", least=0.60)


def _far_periods_found(pool, survey):
    stars = pool.draw(survey(), np.random.default_rng(0), 1550)
    train, periods = stars[50:], [star.period for star in stars]
    far = [faults.at_period(star, period) for star in stars[:50] for period in (min(periods) / 10, max(periods) * 10)]
    p_values = pcad.score(pcad.fit(train), far).p_value
    return np.mean(p_values[np.isfinite(p_values)] < 0.01)  # Slowed so far, some span an absurd time.


def far_periods(pools):
    for pool in pools:
        share = min(on_all_cores(_far_periods_found, [(pool, ogle), (pool, catalina)]))
        yield Target(f"Periods far beyond the training's in the top 1%, {pool.name}", share, "higher", least=1)


def _top_50(pool, number):
    """Each model is trained on other stars than the other is, and neither on those that they rank."""
    ranked, *halves = np.array_split(pool.shuffled(catalina(), np.random.default_rng(0))[:15_000], [5000, 8700])
    model = pcad.fit(catalina().take(halves[number]), seed=number)
    return np.argsort(pcad.score(model, catalina().take(ranked)).p_value)[:50]


def agreement(pools):
    for pool in pools:
        share = np.isin(*on_all_cores(_top_50, [(pool, 0), (pool, 1)])).mean()
        yield Target(f"Top 50 that two models share, {pool.name}", share, "higher", least=0.75)


def _new_kind_told(pool, seed, largest_error):
    """Whether eight altered RRab make one group; and the share of them that is in the top 1%."""
    rng = np.random.default_rng(seed)
    ordinary, lyrae = with_spares(pool.shuffled(catalina(), rng), "RRab")
    lyrae = [star for star in lyrae if np.median(star.err) < largest_error][:8]
    planted = [_NEW_KINDS[seed % len(_NEW_KINDS)](star, rng) for star in lyrae]
    model, ids = pcad.fit(ordinary + planted, seed=seed), {star.id for star in planted}
    sizes = [len(ids.intersection(kind.ids)) for kind in model.engine.new_kinds]
    is_one_group = np.count_nonzero(sizes) == 1 and max(sizes) >= 6
    return is_one_group, np.mean(pcad.score(model, planted).p_value < 0.01), sizes.count(0)


def new_kinds(pools):
    for pool, (which, error) in product(pools, _PLANTED_IN.items()):
        found = on_all_cores(_new_kind_told, [(pool, seed, error) for seed in range(4)])
        told, strange, others = np.mean(found, axis=0)
        name, detail = f"{which}, {pool.name}", f"beside {others:.1f} other groups"
        yield Target(f"Planted kinds that make one group, {name}", told, "higher", least=1, detail=detail)
        yield Target(f"Their stars in the top 1%, {name}", strange, "higher", least=1)


def _new_shapes_that_alert(pool):
    """The share of each kind that alerts at the default rate, under a model that saw none of them."""
    rng = np.random.default_rng(0)
    ordinary, lyrae = with_spares(pool.shuffled(catalina(), rng), "RRab")
    model = pcad.fit(ordinary)
    planted = ([fault(star, rng) for star in lyrae[:100]] for fault in _UNSEEN)
    return [np.mean(pcad.score(model, stars).p_value < _DEFAULT_RATE) for stars in planted]


def new_shapes(pools):
    for pool, shares in zip(pools, on_all_cores(_new_shapes_that_alert, [(pool,) for pool in pools]), strict=True):
        for fault, share in zip(_UNSEEN, shares, strict=True):
            yield Target(f"Unseen shapes that alert, {fault.__name__}, {pool.name}", share, "higher")


PARTS = {
    "rare-classes": rare_classes,
    "fades": fades,
    "short-folds": short_folds,
    "purity": purity,
    "far-periods": far_periods,
    "agreement": agreement,
    "new-kinds": new_kinds,
    "new-shapes": new_shapes,
}
