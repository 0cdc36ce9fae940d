"""Fitting the views: what is usual, from the whole curves; and calibrations, from those and from their beginnings."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np

from pcad_stream.method.calibration.ladder import Ladder, Sample
from pcad_stream.method.fold.prepared import HAS_AMPLITUDE, HAS_PERIOD
from pcad_stream.method.fold.rarity import Landmarks, places_of
from pcad_stream.method.format_3.families import CROWDS, N_FOLD, groups_of
from pcad_stream.method.format_3.numbers import KINDS
from pcad_stream.method.format_3.preparation import Preparation3, Stars
from pcad_stream.method.format_3.strangeness import N_WEIGHED, Fold, Scales, fold_of, in_time_order, weigh
from pcad_stream.method.format_3.views import TimeView, View
from pcad_stream.method.looks.views import MIN_STARS, members_of
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.cores import in_parallel
from pcad_stream.method.points.curve import Curve, has_points, has_times, points_in
from pcad_stream.method.points.shorter import first_points
from pcad_stream.method.time_order.peers import IN_MAGNITUDES, Peers, Traits, known_of
from pcad_stream.method.time_order.second_look import SecondLook
from pcad_stream.method.time_order.weighing import of_both

_ENOUGH_TIMED = 500
_RUNG_STARS = 6000
_LOOKS_AT_ONCE = 64


class Judges(NamedTuple):
    """What the fitted centroids and mixture say of some training stars, whose numbers `odds` is also given."""

    global_scores: Callable[[Stars], Array]
    odds: Callable[[Stars, int, Array], Array]


class _Rung(NamedTuple):
    """The training stars, whole or each cut to the same share of its points."""

    stars: Stars
    curves: Sequence[Curve] | None
    numbers: Array
    evidence: dict[int, Array]  # Of their folds, by view. It is filled in as the views are fitted.


def fit_views(
    stars: Stars, curves: Sequence[Curve] | None, judges: Judges, preparation: Preparation3, rng: np.random.Generator
) -> tuple[dict[int, View], dict[int, TimeView]]:
    """The stars are in random order. Without `curves` there is one rung, and no second look."""
    rungs = [_Rung(stars, curves, np.arange(len(stars)), {}), *_shorter(stars, curves or (), preparation)]
    global_scores = [judges.global_scores(rung.stars) for rung in rungs]
    views = {
        known: _view(known, rungs, global_scores, judges, preparation) for known in members_of(stars.known(), MIN_STARS)
    }
    return views, _time_views(rungs, preparation, rng)


def _shorter(stars: Stars, curves: Sequence[Curve], preparation: Preparation3) -> Iterator[_Rung]:
    """Halve the curves again and again, down to the fewest points that are scored."""
    numbers = np.flatnonzero([has_points(curve) for curve in curves[:_RUNG_STARS]])
    if len(numbers) < min(len(stars), _RUNG_STARS) / 2:
        return
    whole = preparation.as_judged([curves[number] for number in numbers.tolist()])
    lengths, fewest = np.array([points_in(curve) for curve in whole]), preparation.min_points + 1
    while np.median(lengths) > fewest:
        lengths = np.maximum(lengths // 2, fewest)
        cut = [first_points(curve, length) for curve, length in zip(whole, lengths.tolist(), strict=True)]
        prepared = cast(Stars, preparation.prepare(cut))
        if len(rows := np.flatnonzero(prepared.usable)) >= MIN_STARS:
            yield _Rung(prepared.take(rows), [cut[row] for row in rows], numbers[rows], {})


def _view(
    known: int, rungs: list[_Rung], global_scores: list[Array], judges: Judges, preparation: Preparation3
) -> View:
    whole = rungs[0].stars.take(rungs[0].stars.known() & known == known)
    landmarks = Landmarks.of(places_of(whole, known, preparation.rarity), whole.noise, preparation.rarity)

    def measure(number: int) -> tuple[Array, Stars, Fold]:
        rung = rungs[number]
        rows = np.flatnonzero(rung.stars.known() & known == known)
        own, count = rung.stars.take(rows), 0 if number else len(landmarks.places)
        odds = judges.odds(own, known, rung.numbers[rows])
        return rows, own, fold_of(own, known, odds, global_scores[number][rows], landmarks, preparation, count)

    measured = list(in_parallel(measure, range(len(rungs))))
    scales, samples = Scales.of(measured[0][2]), []
    for rung, (rows, own, fold) in zip(rungs, measured, strict=True):
        evidence = rung.evidence[known] = np.zeros((len(rung.stars), N_FOLD + 1 + len(KINDS)))
        evidence[rows, :N_WEIGHED] = weigh(fold, scales, preparation.numbers)
        if len(rows) >= MIN_STARS:
            group = groups_of(own, evidence[rows], np.full(len(rows), np.nan))
            samples.append(Sample(evidence[rows].sum(axis=1), own.points, group))
    return View(scales, landmarks, Ladder.of(samples), Ladder.of(samples, CROWDS))


def _time_views(rungs: list[_Rung], preparation: Preparation3, rng: np.random.Generator) -> dict[int, TimeView]:
    stars, tuning = rungs[0].stars, preparation.tuning
    # A few stars with times among many without, as just after an upgrade, would calibrate worse than the folds do.
    least = max(MIN_STARS, min(len(stars) // 4, _ENOUGH_TIMED))
    members = [members_of(known_of(rung.stars.timing, rung.stars.rms), least) for rung in rungs]
    peers = {
        known: Peers.of(Traits.of(stars.timing[rows], stars.period[rows], known, tuning), tuning, rng)
        for known, rows in members[0].items()
    }

    def weighed(rung: _Rung, rows: Array, known: int, look: SecondLook | None = None) -> tuple[Array, Array]:
        look = look or SecondLook.not_taken(len(rows), KINDS)
        return in_time_order(rung.stars, rows, look, peers[known], known, preparation)

    suspect = {
        known: float(np.quantile(weighed(rungs[0], rows, known)[0], 1 - tuning.suspect_share))
        for known, rows in members[0].items()
    }
    alone: dict[int, list[Sample]] = {known: [] for known in peers}
    both: dict[int, list[Sample]] = {known: [] for known in peers}
    for rung, own in zip(rungs, members, strict=True):
        suspects = {known: weighed(rung, own[known], known)[0] > suspect[known] for known in own.keys() & peers.keys()}
        wanted = np.array(sorted({row for known, mask in suspects.items() for row in own[known][mask].tolist()}), int)
        looks = SecondLook.not_taken(len(rung.stars), KINDS).with_rows(
            wanted, _second_looks(rung.curves, wanted, preparation)
        )
        for known, mask in suspects.items():
            rows = own[known]
            look = SecondLook.not_taken(len(rows), KINDS).with_rows(np.flatnonzero(mask), looks.take(rows[mask]))
            evidence = rung.evidence[HAS_PERIOD | (HAS_AMPLITUDE if known & IN_MAGNITUDES else 0)][rows]
            in_time, evidence[:, N_FOLD:] = weighed(rung, rows, known, look)
            group, points = groups_of(rung.stars.take(rows), evidence, look.period), rung.stars.points[rows]
            alone[known].append(Sample(in_time, points, group))
            both[known].append(Sample(of_both(evidence[:, :N_FOLD].sum(axis=1), in_time), points, group))
    return {
        known: TimeView(peers[known], suspect[known], Ladder.of(alone[known]), Ladder.of(both[known], CROWDS))
        for known in peers
    }


def _second_looks(curves: Sequence[Curve] | None, rows: Array, preparation: Preparation3) -> SecondLook:
    looks = SecondLook.not_taken(len(rows), KINDS)
    timed = [n for n, row in enumerate(rows.tolist()) if curves and has_times(curves[row])]
    if not (curves and timed):
        return looks

    def look_at(start: int) -> SecondLook:
        pooled = preparation.pooled([curves[rows[n]] for n in timed[start : start + _LOOKS_AT_ONCE]])
        return SecondLook.at(pooled, KINDS, preparation.tuning)

    return looks.with_rows(
        np.array(timed), SecondLook.join(list(in_parallel(look_at, range(0, len(timed), _LOOKS_AT_ONCE))))
    )
