"""Fitting the views: what is usual, from the whole curves; and calibrations, from those and from their beginnings."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from pcad_stream.method.calibration.ladder import Ladder, Sample
from pcad_stream.method.fold.prepared import HAS_AMPLITUDE, HAS_PERIOD
from pcad_stream.method.fold.rarity import Landmarks, places_of
from pcad_stream.method.format_4.closer import descriptions_of, may_reach_top, waves_of
from pcad_stream.method.format_4.families import CROWDS, N_FOLD, groups_of
from pcad_stream.method.format_4.findings import Findings
from pcad_stream.method.format_4.numbers import KINDS
from pcad_stream.method.format_4.preparation import Preparation4, Stars
from pcad_stream.method.format_4.strangeness import N_WEIGHED, Fold, Scales, fold_of, in_time_order, weigh
from pcad_stream.method.format_4.views import TimeView, View
from pcad_stream.method.looks.views import MIN_STARS, members_of
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.cores import in_parallel
from pcad_stream.method.points.curve import Curve, has_points, has_times, points_in
from pcad_stream.method.points.shorter import first_points
from pcad_stream.method.time_order.peers import IN_MAGNITUDES, Peers, Traits, known_of
from pcad_stream.method.time_order.weighing import Waves, of_both

_ENOUGH_TIMED = 500
_RUNG_STARS = 6000
_AT_ONCE = 64
_TURNS = 2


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
    stars: Stars, curves: Sequence[Curve] | None, judges: Judges, preparation: Preparation4, rng: np.random.Generator
) -> tuple[dict[int, View], dict[int, TimeView]]:
    """The stars are in random order. Without `curves` there is one rung, and no closer look."""
    rungs = [_Rung(stars, curves, np.arange(len(stars)), {}), *_shorter(stars, curves or (), preparation)]
    global_scores = [judges.global_scores(rung.stars) for rung in rungs]
    views = {
        known: _view(known, rungs, global_scores, judges, preparation) for known in members_of(stars.known(), MIN_STARS)
    }
    return views, _time_views(rungs, preparation, rng)


def _shorter(stars: Stars, curves: Sequence[Curve], preparation: Preparation4) -> Iterator[_Rung]:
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
    known: int, rungs: list[_Rung], global_scores: list[Array], judges: Judges, preparation: Preparation4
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


def _time_views(rungs: list[_Rung], preparation: Preparation4, rng: np.random.Generator) -> dict[int, TimeView]:
    stars, tuning = rungs[0].stars, preparation.tuning
    # A few stars with times among many without, as just after an upgrade, would calibrate worse than the folds do.
    least = max(MIN_STARS, min(len(stars) // 4, _ENOUGH_TIMED))
    members = [members_of(known_of(rung.stars.timing, rung.stars.rms), least) for rung in rungs]
    peers = {
        known: Peers.of(Traits.of(stars.timing[rows], stars.period[rows], known, tuning), tuning, rng)
        for known, rows in members[0].items()
    }

    def first_look(rung: _Rung, rows: Array, known: int) -> Array:
        return in_time_order(rung.stars, rows, Waves.none(len(rows)), peers[known], known, preparation)[0]

    suspect = {
        known: float(np.quantile(first_look(rungs[0], rows, known), 1 - tuning.suspect_share))
        for known, rows in members[0].items()
    }
    alone: dict[int, list[Sample]] = {known: [] for known in peers}
    both: dict[int, list[Sample]] = {known: [] for known in peers}
    for rung, own in zip(rungs, members, strict=True):
        own = {known: rows for known, rows in own.items() if known in peers}
        is_suspect = {known: first_look(rung, rows, known) > suspect[known] for known, rows in own.items()}
        for known, samples in _samples(rung, own, is_suspect, peers, preparation).items():
            alone[known].append(samples[0])
            both[known].append(samples[1])
    return {
        known: TimeView(peers[known], suspect[known], Ladder.of(alone[known]), Ladder.of(both[known], CROWDS))
        for known in peers
    }


def _samples(
    rung: _Rung,
    members: dict[int, Array],
    is_suspect: dict[int, Array],
    peers: dict[int, Peers],
    preparation: Preparation4,
) -> dict[int, tuple[Sample, Sample]]:
    """By view, the strangeness in time order and in all. Each star is looked at as closely as scoring would.

    Scoring describes whatever the calibration puts near the top, and the calibration moves as stars are described. So
    the two take turns.
    """
    stars, curves, tuning = rung.stars, rung.curves or (), preparation.tuning
    suspects = sorted({row for known, rows in members.items() for row in rows[is_suspect[known]].tolist()})
    found, closer = Findings.undescribed(_waves(rung, suspects, preparation)), preparation.closer
    is_described = np.zeros(len(stars), bool)

    def weighed(known: int) -> tuple[Sample, Sample, Array]:
        rows = members[known]
        is_seen, own = is_suspect[known] | is_described[rows], found.take(rows)
        own = replace(own, period=np.where(is_seen, own.period, np.nan), gain=own.gain * is_seen)
        evidence = rung.evidence[HAS_PERIOD | (HAS_AMPLITUDE if known & IN_MAGNITUDES else 0)][rows]
        in_time, evidence[:, N_FOLD:] = in_time_order(stars, rows, own, peers[known], known, preparation)
        group, points = groups_of(stars.take(rows), evidence, own.period), stars.points[rows]
        in_all = of_both(evidence[:, :N_FOLD].sum(axis=1), in_time)
        return Sample(in_time, points, group), Sample(in_all, points, group), evidence

    for _ in range(_TURNS if curves and 0 in members else 0):
        known = max(own for own in members if len(members[own]) == len(members[0]))  # The fullest view of them all.
        alone, both, evidence = weighed(known)
        time_p_value = Ladder.of([alone]).p_values(alone, tuning.tail_shape)
        p_value = Ladder.of([both], CROWDS).p_values(both, tuning.tail_shape)
        rows = members[known]
        signs = evidence, found.gain[rows] * is_suspect[known], (time_p_value, p_value)
        rows = rows[may_reach_top((curves[row] for row in rows), *signs, closer)]
        # Only its findings are kept of each, since a description is larger than its curve.
        described = descriptions_of(curves, rows[~is_described[rows]], preparation)
        if findings := {row: Findings.of([star], closer, tuning) for row, star in described}:
            rows = np.array(list(findings))
            found, is_described[rows] = found.with_rows(rows, Findings.join(list(findings.values()))), True
    return {known: weighed(known)[:2] for known in members}


def _waves(rung: _Rung, suspects: list[int], preparation: Preparation4) -> Waves:
    """Of all its stars. Only the suspects are searched."""
    curves, waves = rung.curves or (), Waves.none(len(rung.stars))
    rows = [row for row in suspects if curves and has_times(curves[row])]

    def search(start: int) -> Waves:
        return waves_of([curves[row] for row in rows[start : start + _AT_ONCE]], preparation)

    parts = list(in_parallel(search, range(0, len(rows), _AT_ONCE)))
    return waves.with_rows(np.array(rows), Waves.join(parts)) if rows else waves
