"""Finding periods among real objects that mostly have none: in files, and as a stream brings their nights."""

from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import compress

import numpy as np

from benchmarks.data import catalina, in_bands
from benchmarks.processes import on_all_cores
from benchmarks.table import show
from benchmarks.targets import NOTHING, Target
from pcad_stream.formats.epochs import NIGHT_POINTS
from pcad_stream.method.periods.confirming import followed
from pcad_stream.method.periods.schedule import PERIOD_RANGE, is_search_due
from pcad_stream.method.periods.search import search
from pcad_stream.method.points.bands import band_of_each_point, split_bands
from pcad_stream.method.points.curve import with_points
from pcad_stream.method.points.series import nights_of

_SHUFFLES, _CATALINA_STARS, _OF_A_CLASS = 5, 600, 40
_NIGHTS = 60
_RIGHT = 1e-3
_SHARES = 16  # Of the work, for the cores.


def _own(pool, stars):
    return list(compress(stars, pool.has(stars)))


def quasars():
    survey = in_bands("rubin_alerts")
    return survey.take(survey.rows("QSO", "Sy1", "AGN"))


def transients():
    return in_bands("catalina_transients").curves


def in_time_order(star):
    return with_points(star, np.argsort(star.time, kind="stable"))


def first_nights(star, count):
    star = in_time_order(star)
    return with_points(star, np.flatnonzero(nights_of(star.time) < count))


def _of_each(function, stars):
    return [function(star) for star in stars]


def _on_all_cores(function, stars):
    size = max(len(stars) // _SHARES, 1)
    shares = [(function, stars[start : start + size]) for start in range(0, len(stars), size)]
    return [result for share in on_all_cores(_of_each, shares) for result in share]


def _period(star):
    return search(star).period or np.nan


def _given_a_period(name, stars, most):
    given = np.isfinite(_on_all_cores(_period, stars))
    return Target(name, given.mean(), "lower", most=most, detail=f"({given.sum()} of {len(stars):,})")


def _is_right(found, true, factors=(1,), within=_RIGHT):
    return np.any([np.abs(np.divide(found, true) / factor - 1) < within for factor in factors], axis=0)


def in_files(pools):
    for pool in pools:
        rng, field = np.random.default_rng(0), _own(pool, in_bands("ztf_field").curves)
        yield _given_a_period(f"Rubin's quasars given a period, {pool.name}", _own(pool, quasars()), 0.06)
        alone = [band for star in _own(pool, quasars()) for band in split_bands(star)]
        yield _given_a_period(f"Their single bands given a period, {pool.name}", alone, 0.06)
        yield _given_a_period(f"Catalina's transients given a period, {pool.name}", _own(pool, transients()), 0.01)
        shuffled = [replace(star, mag=rng.permutation(star.mag)) for star in field * _SHUFFLES]
        yield _given_a_period(f"A shuffled ZTF field given a period, {pool.name}", shuffled, 0.0005)._replace(
            allowance=NOTHING._replace(size=0.0005)
        )
        stars = [first_nights(star, 40) for star in pool.draw(catalina(), rng, _CATALINA_STARS)]
        right = _is_right(_on_all_cores(_period, stars), [star.period for star in stars]).mean()
        yield Target(f"Catalina's periods from 40 nights, {pool.name}", right, "higher", least=0.75)


def history_of(star):
    """After each search that a stream would ask for: the count of nights, and the period if it is confirmed."""
    star, proposed, asked, searched, history = in_time_order(star), None, (0, 0.0), 0, []
    night, bands, points = nights_of(star.time), band_of_each_point(star), 0
    for nights in range(1, night[-1] + 2):
        points += np.unique(bands[night == nights - 1], return_counts=True)[1].clip(max=NIGHT_POINTS).sum()
        rows = np.flatnonzero(night < nights)
        if is_search_due(nights, now := (points, np.ptp(star.time[rows])), asked):
            proposed = followed(proposed, searched, with_points(star, rows), PERIOD_RANGE)
            asked, searched = now, nights
            history.append((nights, proposed.period if proposed and proposed.is_confirmed else np.nan))
    return np.reshape(history, (-1, 2))


@cache
def _listed_in_ztf():
    survey = in_bands("ztf")
    return {star: str(label) for star, label in zip(survey.curves, survey.labels, strict=True) if star.period}


def _at_the_end(histories):
    return np.array([history[-1, 1] if len(history) else np.nan for history in histories])


def _aperiodic(pool):
    stars = _own(pool, [*quasars(), *transients()])
    fooled = [np.isfinite(history[:, 1]).any() for history in _on_all_cores(history_of, stars)]
    detail = f"({', '.join(star.id for star in compress(stars, fooled)) or 'none'}, of {len(stars)})"
    yield Target(f"Aperiodic objects ever confirmed, {pool.name}", np.mean(fooled), "lower", most=0.005, detail=detail)


def _variables(pool):
    stars = _own(pool, list(_listed_in_ztf()))
    true, is_lyrae = [star.period for star in stars], [_listed_in_ztf()[star].startswith("RR") for star in stars]
    found = _at_the_end(_on_all_cores(history_of, [first_nights(star, _NIGHTS) for star in stars]))
    right, is_confirmed = _is_right(found, true), np.isfinite(found)
    yield Target(f"ZTF's variables confirmed rightly by night 60, {pool.name}", right.mean(), "higher", least=0.82)
    yield Target(f"Its RR Lyrae, {pool.name}", right[is_lyrae].mean(), "higher", least=0.92)
    yield Target(f"Its confirmed periods that are right, {pool.name}", right[is_confirmed].mean(), "higher", least=0.90)
    nearly = _is_right(found, true, (0.5, 1, 2))[is_confirmed].mean()
    yield Target(f"Those right but for a factor of two, {pool.name}", nearly, "higher", least=0.97)
    for name, factors in ("right", (1,)), ("right but for a factor of two", (0.5, 1, 2)):
        # Sixty nights do not fix a Cepheid's period to 0.1%.
        yield Target(
            f"Those {name}, to 1%, {pool.name}", _is_right(found, true, factors, 0.01)[is_confirmed].mean(), "higher"
        )


def live(pools):
    return [target for pool in pools for measure in (_aperiodic, _variables) for target in measure(pool)]


def nights_needed(pools):
    """For each class: the nights by which half of its stars are confirmed, and what the last search leaves."""
    pool, rng, classes = pools[0], np.random.default_rng(0), defaultdict(list)
    for label in np.unique(catalina().labels):
        classes["Catalina", label] = pool.draw_within(catalina(), rng, _OF_A_CLASS, label)
    for star in _own(pool, list(_listed_in_ztf())):
        classes["ZTF", _listed_in_ztf()[star]].append(first_nights(star, 100))
    rows = []
    for (survey, label), stars in classes.items():
        if len(stars) >= 10:
            histories, true = _on_all_cores(history_of, stars), [star.period for star in stars]
            first = [column[np.isfinite(column[:, 1]), 0].min(initial=np.inf) for column in histories]
            found = _at_the_end(histories)
            shares = (
                column.mean()
                for column in (np.isfinite(found), _is_right(found, true), _is_right(found, true, (0.5, 1, 2)))
            )
            nights = np.quantile(first, [0.5, 0.8], method="lower")
            rows.append((survey, label, len(stars), *nights, *shares, np.mean(list(map(len, histories)))))
    header = ("Survey", "Class", "Stars", "Half by", "80% by", "Confirmed", "Right", "Or by 2", "Searches")
    show(f"Nights to confirm a period, {pool.name}", header, rows)
    return []


PARTS = {"search-files": in_files, "search-live": live, "search-nights": nights_needed}
