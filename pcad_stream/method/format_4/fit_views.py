"""Fitting the views: what is usual, from the whole curves; and calibrations, from those and from their beginnings."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, cast

import numpy as np

from pcad_stream.method.evidence.views import MIN_STARS, members_of
from pcad_stream.method.fold.rarity import Landmarks, places_of
from pcad_stream.method.format_4.preparation import Preparation4, PreparedStars
from pcad_stream.method.format_4.rung import Rung
from pcad_stream.method.format_4.strangeness import FoldMeasures, Scales, fold_of, weigh
from pcad_stream.method.format_4.views import TimeView, View
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.cores import in_parallel
from pcad_stream.method.points.curve import Curve, has_points, points_in
from pcad_stream.method.points.shorter import first_points
from pcad_stream.method.population.ladder import Ladder, StrangenessSample
from pcad_stream.method.population.twins import Census
from pcad_stream.method.time_order.peers import Peers, Traits, known_of

_ENOUGH_TIMED = 500
_RUNG_STARS = 6000


class Judges(NamedTuple):
    """Functions that give what the fitted centroids and mixture say of some training stars.

    `odds` takes the stars, the bits of a view, and the stars' indices among all the training stars.
    """

    global_scores: Callable[[PreparedStars], Array]
    odds: Callable[[PreparedStars, int, Array], Array]


class FittedViews(NamedTuple):
    views: dict[int, View]
    time_views: dict[int, TimeView]
    census: Census
    groups: list[Array]  # The rows of each group of twins near the top.


def fit_views(
    stars: PreparedStars,
    curves: Sequence[Curve] | None,
    judges: Judges,
    preparation: Preparation4,
    rng: np.random.Generator,
) -> FittedViews:
    """Fit the views and the census to stars in random order. Without `curves` there is one rung and no closer look."""
    whole = Rung(stars, curves or (), np.arange(len(stars)), preparation)
    rungs = [whole, *_shorter(stars, curves or (), preparation)]
    global_scores = [judges.global_scores(rung.stars) for rung in rungs]
    folds = {known: _weigh_folds(known, rungs, global_scores, judges) for known in members_of(stars.known(), MIN_STARS)}
    # A few stars with times among many without, as just after an upgrade, would calibrate worse than the folds do.
    least = max(MIN_STARS, min(len(stars) // 4, _ENOUGH_TIMED))
    peers = {
        known: Peers.of(
            Traits.of(stars.timing[rows], stars.period[rows], known, preparation.tuning), preparation.tuning, rng
        )
        for known, rows in members_of(known_of(stars.timing, stars.rms), least).items()
    }
    suspect = whole.suspect_levels(peers)
    whole.look_closer(peers, suspect, least, None)
    examined = whole.examined()
    census = examined.census()
    for rung in rungs[1:]:
        rung.look_closer(peers, suspect, least, census)
    views = {
        known: View(*folds[known], *_ladders(rung.samples_of_folds(known, census) for rung in rungs)) for known in folds
    }
    time_views = {
        known: TimeView(peers[known], suspect[known], *_ladders(rung.samples_in_time(known, census) for rung in rungs))
        for known in peers
    }
    return FittedViews(views, time_views, census, examined.groups_near_the_top(census))


def _ladders(samples: Iterable[tuple[StrangenessSample, StrangenessSample] | None]) -> tuple[Ladder, Ladder]:
    """Build two ladders from the rungs' samples: one for a half of the evidence, and one for `p_value`."""
    of_half, overall = zip(*filter(None, samples), strict=True)
    return Ladder.of(of_half), Ladder.of(overall)


def _shorter(stars: PreparedStars, curves: Sequence[Curve], preparation: Preparation4) -> Iterator[Rung]:
    """Yield a rung for each halving of the curves, down to the fewest points that are scored."""
    numbers = np.flatnonzero([has_points(curve) for curve in curves[:_RUNG_STARS]])
    if len(numbers) < min(len(stars), _RUNG_STARS) / 2:
        return
    whole = preparation.as_judged([curves[number] for number in numbers.tolist()])
    lengths, fewest = np.array([points_in(curve) for curve in whole]), preparation.min_points + 1
    while np.median(lengths) > fewest:
        lengths = np.maximum(lengths // 2, fewest)
        cut = [first_points(curve, length) for curve, length in zip(whole, lengths.tolist(), strict=True)]
        prepared = cast(PreparedStars, preparation.prepare(cut))
        if len(rows := np.flatnonzero(prepared.usable)) >= MIN_STARS:
            yield Rung(prepared.take(rows), [cut[row] for row in rows], numbers[rows], preparation)


def _weigh_folds(known: int, rungs: list[Rung], global_scores: list[Array], judges: Judges) -> tuple[Scales, Landmarks]:
    """Give each rung the evidence of its folds in this view, and return the view's scales and landmarks."""
    preparation = rungs[0].preparation
    whole = rungs[0].stars.take(rungs[0].stars.known() & known == known)
    landmarks = Landmarks.of(places_of(whole, known, preparation.rarity), whole.noise, preparation.rarity)

    def measure(number: int) -> tuple[Array, FoldMeasures]:
        rung = rungs[number]
        rows = np.flatnonzero(rung.stars.known() & known == known)
        members, n_landmarks = rung.stars.take(rows), 0 if number else len(landmarks.places)
        odds = judges.odds(members, known, rung.numbers[rows])
        return rows, fold_of(members, known, odds, global_scores[number][rows], landmarks, preparation, n_landmarks)

    measured = list(in_parallel(measure, range(len(rungs))))
    scales = Scales.of(measured[0][1])
    for rung, (rows, fold) in zip(rungs, measured, strict=True):
        rung.add_folds(known, rows, weigh(fold, scales, preparation.numbers), scales.edge)
    return scales, landmarks
