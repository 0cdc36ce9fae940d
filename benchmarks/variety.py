"""Whether one phenomenon owns the top of the list."""

from collections import Counter

import numpy as np

import pcad_stream as pcad
from benchmarks import faults
from benchmarks.data import SURVEYS, asas, catalina, with_spares
from benchmarks.processes import on_all_cores
from benchmarks.table import show
from benchmarks.targets import QUOTIENT, Target
from pcad_stream.method.population.form import secondary_minima

_DOUBLE_MODE, _PLANTED, _DRAWS = 200, 25, 4
_KINDS = (faults.faded, faults.jumped, faults.slowed, faults.amplified, faults.reversed_in_time)


def _with_double_modes(pool, count, seed):
    """RRd's share of the top 50, and the share of the planted stars that is in the top 50 and the top 100."""
    rng, labels = np.random.default_rng(seed), catalina().labels
    rows = pool.shuffled(catalina(), rng)
    ordinary, lyrae = with_spares(rows[labels[rows] != "RRd"], "RRab")
    planted = [_KINDS[n % len(_KINDS)](star, rng) for n, star in enumerate(lyrae[:_PLANTED])]
    stars = catalina().take(rows[labels[rows] == "RRd"][:count]) + ordinary[count:] + planted
    order = np.argsort(pcad.score(pcad.fit(stars, seed=seed), stars).p_value)
    return np.mean(order[:50] < count), *(np.sum(order[:top] >= len(stars) - _PLANTED) / _PLANTED for top in (50, 100))


def _eccentric_in_asas(seed):
    """Detached binaries whose second minimum is off centre, whatever family the star was given."""
    stars = asas().curves
    model = pcad.fit(stars, seed=seed)
    top = np.argsort(pcad.score(model, stars).p_value)[:30]
    is_off_centre = np.abs(secondary_minima(model.preparation.prepare(asas().take(top))) - 0.5) > 0.02
    return np.mean(is_off_centre & (asas().labels[top] == "ED"))


def _top_families(survey):
    stars = SURVEYS[survey]().curves
    families = Counter(star.family for star in pcad.score(pcad.fit(stars), stars).top(30))
    return survey, "; ".join(f"{count} {family}" for family, count in families.most_common())


def at_the_top(pools):
    rows, targets = [], []
    for pool in pools:
        jobs = [(pool, count, seed) for count in (0, _DOUBLE_MODE) for seed in range(_DRAWS)]
        without, (share, *found) = np.reshape(on_all_cores(_with_double_modes, jobs), (2, _DRAWS, 3)).mean(axis=1)
        rows.append((pool.name, share, found[0], without[1], found[1], without[2]))
        kept = found[0] / without[1]
        targets.append(Target(f"RRd in the top 50, {pool.name}", share, "lower", most=1 / 3))
        targets.append(Target(f"Planted stars in the top 50 with RRd, {pool.name}", found[0], "higher"))
        targets.append(Target(f"Planted stars in the top 50 with no RRd, {pool.name}", without[1], "higher"))
        name = f"Planted stars found beside RRd, {pool.name}"
        targets.append(Target(name, kept, "higher", least=0.9, allowance=QUOTIENT))
    header = ("Stars", "RRd in the top 50", "Planted in the top 50", "With no RRd", "In the top 100", "With no RRd")
    show("Catalina with 4% of RRd", header, rows)
    show("Families of the top 30", ("Survey", "Families"), on_all_cores(_top_families, [(name,) for name in SURVEYS]))
    eccentric = np.mean(on_all_cores(_eccentric_in_asas, [(0,), (1,)]))
    return [*targets, Target("Eccentric binaries in ASAS's top 30", eccentric, "lower", most=0.5)]
